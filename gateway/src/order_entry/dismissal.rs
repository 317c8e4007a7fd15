//! Logging every client out, for a stop or a change of day.
//!
//! No further request is taken. First the engine finishes with all sessions, since one's order can
//! fill another's. Then each client has a while to read what it is owed, and then comes its Logout.

use std::time::{Duration, Instant};

use super::session::Owed;
use super::{Ending, OrderEntry};

/// How long a Logout waits for a client to take the messages before it.
const READING_TIME: Duration = Duration::from_secs(5);

#[derive(Clone, Copy)]
pub(super) struct Dismissal {
    pub(super) ending: Ending,
    /// Whether a barrier is to follow the last time that the engine was told.
    covers_clock: bool,
    /// Set once the engine owes nothing.
    deadline: Option<Instant>,
}

impl OrderEntry {
    /// Closes the ports, and logs each client out once it has had its answers. Returns whether all
    /// have gone; until then the polling must go on.
    pub(crate) fn stop(&mut self) -> bool {
        self.listeners = None;
        let Some(deadline) = self.settle_all(Ending::Stopping) else {
            return false;
        };
        for id in 0..self.connection_of.len() {
            if self.may_dismiss(id, deadline) {
                self.dismiss(id, Ending::Stopping, "The exchange is stopping");
            }
        }
        if self.connections.is_empty() {
            self.cx.spool.note_length(&self.syncer);
        }
        self.connections.is_empty()
    }

    /// Starts the next day, if the old one is finished with. The Logouts and the new day are
    /// recorded in one step, so a client that has its Logout finds the new day, even after a crash.
    pub(super) fn change_day(&mut self) {
        let Some(deadline) = self.settle_all(Ending::DayOver) else {
            return;
        };
        let mut sessions = 0..self.connection_of.len();
        if !sessions.all(|id| self.may_dismiss(id, deadline)) || !self.sequencer.has_room(1) {
            return;
        }
        for id in 0..self.connection_of.len() {
            self.dismiss(id, Ending::DayOver, "The trading day has ended");
        }
        self.sequencer.start_next_day(|day| {
            self.cx.spool.start_day(day.start());
            self.register.start_day(day);
        });
        // A site failover ends with the day, as its signal on the feed does.
        self.outages[1] = None;

        (self.dismissal, self.cancellations) = (None, Vec::new());
    }

    /// Stops taking requests. Once the engine owes nothing, returns until when clients may read.
    fn settle_all(&mut self, ending: Ending) -> Option<Instant> {
        if self.dismissal.is_none_or(|it| it.ending != ending) {
            self.dismissal = Some(Dismissal {
                ending,
                covers_clock: false,
                deadline: None,
            });
            self.sequencer.drain();
            for (index, connection) in &mut self.connections {
                connection.enqueue(index, &mut self.queue);
            }
        }
        // What has fallen due by now is owed too. Any session's barrier will follow it, but for
        // one that is already under way.
        let (dismissal, first) = (self.dismissal.as_mut()?, &mut self.register.sessions[0]);
        if !dismissal.covers_clock && first.owed() != Owed::Barrier {
            first.expect_answers();
            dismissal.covers_clock = true;
        }
        if (0..self.connection_of.len())
            .filter(|&id| !self.settle(id))
            .count()
            > 0
        {
            return None;
        }
        Some(
            *self
                .dismissal
                .as_mut()?
                .deadline
                .get_or_insert(self.cx.now + READING_TIME),
        )
    }

    fn may_dismiss(&self, id: usize, deadline: Instant) -> bool {
        let session = &self.register.sessions[id];
        self.cx.now >= deadline || !session.is_behind() && session.outbox.is_empty()
    }

    fn dismiss(&mut self, id: usize, ending: Ending, text: &str) {
        if let Some(index) = self.connection_of[id] {
            self.register.sessions[id].dismiss(&mut self.cx, ending, text);
            self.end(index, ending);
        }
    }
}
