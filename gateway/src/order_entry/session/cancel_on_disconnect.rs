//! The delays after which the orders of disconnected sessions are cancelled.

use std::time::Instant;

use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::MassCancelScope;
use lionrock_proto::record::{Command, MassCancel, Party, SessionId};

use crate::config::Account;

/// It holds at most one delay for each session.
#[derive(Default)]
pub(super) struct CancelOnDisconnect {
    delays: Vec<Delay>,
}

struct Delay {
    session: SessionId,
    until: Instant,
}

impl CancelOnDisconnect {
    pub(super) fn start(&mut self, session: SessionId, until: Instant) {
        self.delays.push(Delay { session, until });
    }

    pub(super) fn stop(&mut self, session: SessionId) {
        self.delays.retain(|delay| delay.session != session);
    }

    pub(super) fn stop_all(&mut self) {
        self.delays.clear();
    }

    /// The sessions whose delay has run out.
    pub(super) fn due(&self, now: Instant) -> impl Iterator<Item = SessionId> {
        let due = self.delays.iter().filter(move |delay| delay.until <= now);
        due.map(|delay| delay.session)
    }
}

/// The commands that cancel a session's orders: one for each of its brokers.
pub(super) fn mass_cancels(
    session: SessionId,
    account: &Account,
    time: Timestamp,
) -> impl ExactSizeIterator<Item = Command> {
    account.brokers.iter().map(move |&broker| {
        let mut request = MassCancel::default();
        request.time = time;
        request.scope = MassCancelScope::ALL;
        request.sender = Party::new(broker, session, account.firm);
        Command::MassCancel(request)
    })
}
