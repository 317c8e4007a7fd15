//! The pace of reference data and snapshots.

use std::time::{Duration, Instant};

use crate::config::FeedConfig;
use crate::runtime::clock;

/// Spaces out packets that nobody is waiting for, so that an ordinary socket buffer takes them.
pub(super) struct Pace {
    interval: Duration,
    due: Instant,
}

impl Pace {
    /// After a delay at most this many packets go out together.
    const MAX_BURST: u32 = 24;

    pub(super) fn new(config: &FeedConfig) -> Self {
        Self {
            interval: Duration::from_secs(1) / config.packets_per_second.get(),
            due: clock::now(),
        }
    }

    /// Whether a packet may go now. If so, it is counted.
    #[inline]
    pub(super) fn allows(&mut self, now: Instant) -> bool {
        let allowed = now >= self.due;
        if allowed {
            self.due = (self.due + self.interval * (Self::MAX_BURST + 1)).max(now)
                - self.interval * Self::MAX_BURST;
        }
        allowed
    }
}
