//! Logging every client out, for a stop or a change of day.
//!
//! No further request is taken. First the engine finishes with all sessions, since one's order can
//! fill another's. Then each client has a while to read its messages, and then comes its Logout.

use std::time::{Duration, Instant};

use lionrock_proto::record::SessionId;

use super::session::{PendingReplies, SessionTable};
use crate::sequencer::Sequencer;

/// How long a Logout waits for a client to take the messages before it.
const READING_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(super) struct LogoutAll {
    /// Whether a barrier is to follow the last time that the engine was told.
    covers_clock: bool,
    /// Set once the engine has finished.
    reading_deadline: Option<Instant>,
}

impl LogoutAll {
    /// Whether the engine has given all its reports. The sequencer is draining.
    pub(super) fn await_engine(
        &mut self,
        sessions: &mut SessionTable,
        sequencer: &mut Sequencer,
    ) -> bool {
        // What has fallen due by the clock brings reports too. Any session's barrier will follow
        // them, but for one that is already under way.
        let (first, _) = sessions.get_mut(SessionId(0));
        if !self.covers_clock && first.pending_replies() != PendingReplies::BehindBarrier {
            first.expect_replies();
            self.covers_clock = true;
        }
        let mut is_finished = true;
        for id in sessions.ids() {
            is_finished &= sessions.await_replies(id, sequencer);
        }
        if is_finished && self.reading_deadline.is_none() {
            self.reading_deadline = Some(sessions.now() + READING_TIMEOUT);
        }
        is_finished
    }

    /// Whether a session's client has read everything, or has had its time to.
    pub(super) fn may_log_out(&self, sessions: &SessionTable, id: SessionId) -> bool {
        let session = sessions.get(id);
        let has_read_all = !session.is_behind() && !session.has_output();
        self.reading_deadline
            .is_some_and(|deadline| has_read_all || sessions.now() >= deadline)
    }
}
