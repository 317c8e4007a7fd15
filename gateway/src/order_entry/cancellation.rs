//! Cancel on disconnect.

use lionrock_proto::ocgc::MassCancelScope;
use lionrock_proto::record::{Command, MassCancel, Party, SessionId};

use super::OrderEntry;
use super::session::{Cancellation, Owed};

impl OrderEntry {
    /// Starts the delay after which a session's orders are cancelled, if it has one.
    pub(super) fn arm_cancellation(&mut self, id: usize) {
        let session = &mut self.register.sessions[id];
        let delay = session.account.cancel_on_disconnect;
        let state = if delay.is_some() {
            Cancellation::Armed
        } else {
            Cancellation::None
        };
        session.set_cancellation(&mut self.cx, state);
        self.cancellations
            .extend(delay.map(|delay| (id, self.cx.now + delay)));
    }

    /// A delay that a restart interrupted starts again, since the client could not log on meanwhile.
    pub(super) fn resume_cancellations(&mut self) {
        for id in 0..self.register.sessions.len() {
            if self.register.sessions[id].cancellation() == Cancellation::Armed {
                self.arm_cancellation(id);
            }
        }
    }

    /// Cancels the orders of each broker of a session whose delay has run out.
    pub(super) fn cancel_on_disconnect(&mut self) {
        let (now, time) = (self.cx.now, self.sequencer.market_time());
        while let Some(at) = self.cancellations.iter().position(|&(_, due)| due <= now) {
            let id = self.cancellations[at].0;
            let session = &self.register.sessions[id];
            // A barrier that is already under way would not cover these commands.
            if session.owed() == Owed::Barrier
                || !self.sequencer.has_room(session.account.brokers.len() + 1)
            {
                return;
            }
            for &broker in &session.account.brokers {
                let mut request = MassCancel::default();
                (request.time, request.scope) = (time, MassCancelScope::ALL);
                request.sender = Party::new(broker, SessionId(id as u16), session.account.firm);
                self.sequencer.push(Command::MassCancel(request).into());
            }
            self.register.sessions[id].set_cancellation(&mut self.cx, Cancellation::Sent);
            self.register.sessions[id].expect_answers();
            self.settle(id);
            self.cancellations.swap_remove(at);
        }
    }
}
