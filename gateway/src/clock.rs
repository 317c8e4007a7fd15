//! The market's clock. Times in messages are market time, except the feed's SendTime; passwords and
//! heartbeats use real time.

use std::time::Instant;

use lionrock_proto::Timestamp;

/// Market time, as a function of the host's monotonic clock.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MarketClock {
    start: Timestamp,
    started: Instant,
}

impl MarketClock {
    pub(crate) fn new(start: Timestamp, now: Instant) -> Self {
        Self { start, started: now }
    }

    #[inline]
    pub(crate) fn at(&self, now: Instant) -> Timestamp {
        self.start + now.saturating_duration_since(self.started)
    }
}
