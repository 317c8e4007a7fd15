//! What the passing of time brings: heartbeats, deadlines, cancel on disconnect, the next day.

use std::time::Duration;

use lionrock_proto::ocgc::MassCancelScope;
use lionrock_proto::record::{Command, MassCancel, Party, SessionId};

use super::connection::State;
use super::session::{Cancellation, Owed};
use super::{Ending, OrderEntry};

/// How often timers are looked at.
const TICK: Duration = Duration::from_millis(20);
/// A change of day takes several looks, and a fast market clock runs on meanwhile.
const QUICK_TICK: Duration = Duration::from_millis(1);
/// A client is cut off if it takes nothing for a second while this much waits for it.
const MAX_BACKLOG: usize = 8 << 20;
const BIG_STALL: Duration = Duration::from_secs(1);
/// It is cut off too if it takes nothing for this long, however little waits.
const LONG_STALL: Duration = Duration::from_secs(120);

impl OrderEntry {
    #[cold]
    pub(super) fn tick(&mut self) {
        self.cancel_on_disconnect();
        if self.listeners.is_some() && self.timekeeper.is_day_over(self.cx.now) {
            self.change_day();
        }
        self.next_tick = self.cx.now + if self.dismissal.is_some() { QUICK_TICK } else { TICK };
        self.cx.spool.note_length(&self.syncer);
        self.cx.statistics.tick(self.cx.now);
        _ = self.keep_outages();
        if self.accept_blocked {
            self.accept();
        }
        for index in 0..self.connections.capacity() {
            if let Err(ending) = self.wake(index) {
                self.end(index, ending);
            }
        }
    }

    fn wake(&mut self, index: usize) -> Result<(), Ending> {
        let (Some(connection), now) = (self.connections.get_mut(index), self.cx.now) else {
            return Ok(());
        };
        match connection.state {
            State::LoggedOn(session) => {
                let session = &mut self.register.sessions[usize::from(session.0)];
                if session.outbox.is_empty() {
                    connection.last_progress = now;
                }
                let (backlog, stall) = (session.backlog(), now - connection.last_progress);
                if stall >= if backlog >= MAX_BACKLOG { BIG_STALL } else { LONG_STALL } {
                    return Err(Ending::Backlog(backlog));
                }
                if self.dismissal.is_some() {
                    session.excuse_silence(now);
                }
                session.wake(&mut self.cx)?;
                if !session.outbox.is_empty() {
                    connection.mark_unflushed(index, &mut self.unflushed);
                }
            }
            _ if now < connection.deadline => {}
            State::Closing(_) | State::Abandoned => self.remove(index),
            State::LoggingOn(..) => return Err(Ending::LogonsWaiting),
            _ => return Err(Ending::NeverSpoke),
        }
        Ok(())
    }

    /// Starts the delay after which a session's orders are cancelled, if it has one.
    pub(super) fn arm_cancellation(&mut self, id: usize) {
        let session = &mut self.register.sessions[id];
        let delay = session.account.cancel_on_disconnect;
        let state = if delay.is_some() { Cancellation::Armed } else { Cancellation::None };
        session.set_cancellation(&mut self.cx, state);
        self.cancellations.extend(delay.map(|delay| (id, self.cx.now + delay)));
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
    fn cancel_on_disconnect(&mut self) {
        let (now, time) = (self.cx.now, self.timekeeper.at(self.cx.now));
        while let Some(at) = self.cancellations.iter().position(|&(_, due)| due <= now) {
            let id = self.cancellations[at].0;
            let session = &self.register.sessions[id];
            // A barrier that is already under way would not cover these commands.
            if session.owed() == Owed::Barrier
                || !self.commands.has_room(session.account.brokers.len() + 1)
            {
                return;
            }
            for &broker in &session.account.brokers {
                let mut request = MassCancel::default();
                (request.time, request.scope) = (time, MassCancelScope::ALL);
                request.sender = Party::new(broker, SessionId(id as u16), session.account.firm);
                self.commands.push(Command::MassCancel(request).into());
            }
            self.register.sessions[id].set_cancellation(&mut self.cx, Cancellation::Sent);
            self.register.sessions[id].expect_answers();
            self.settle(id);
            self.cancellations.swap_remove(at);
        }
    }
}
