//! What all sessions share.

use std::time::{Duration, Instant};

use super::directory::Directory;
use super::resend_store::ResendStore;
use crate::order_entry::statistics::Statistics;
use crate::runtime::clock;

/// It is lent to a session for each call.
pub(crate) struct Context {
    /// The real time of the current poll.
    pub(super) now: Instant,
    /// The heartbeat interval of a session that has none of its own.
    pub(super) default_heartbeat: Duration,
    pub(super) store: ResendStore,
    pub(super) directory: Directory,
    pub(super) statistics: Statistics,
}

impl Context {
    pub(crate) fn new(
        store: ResendStore,
        directory: Directory,
        default_heartbeat: Duration,
    ) -> Self {
        Self {
            now: clock::now(),
            default_heartbeat,
            store,
            directory,
            statistics: Statistics::default(),
        }
    }

    #[inline]
    pub(crate) fn now(&self) -> Instant {
        self.now
    }

    #[inline]
    pub(crate) fn set_now(&mut self, now: Instant) {
        self.now = now;
    }
}
