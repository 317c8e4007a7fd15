//! The host's clocks, which a simulation replaces with virtual ones.

use std::time::{Duration, Instant};

use lionrock_proto::Timestamp;

/// The monotonic clock.
#[inline]
pub(crate) fn now() -> Instant {
    #[cfg(test)]
    if let Some(clocks) = super::simulated::clocks() {
        return clocks.now;
    }
    Instant::now()
}

/// The time of day.
#[inline]
pub(crate) fn wall() -> Timestamp {
    #[cfg(test)]
    if let Some(clocks) = super::simulated::clocks() {
        return clocks.wall;
    }
    Timestamp::now()
}

/// Keeps some work from being done more often than once in a period.
pub(crate) struct Interval {
    period: Duration,
    due: Instant,
}

impl Interval {
    /// One that is due at once.
    pub(crate) fn new(period: Duration) -> Self {
        Self { period, due: now() }
    }

    /// Whether the work is due. If so, the next period starts now.
    #[inline]
    pub(crate) fn tick(&mut self, now: Instant) -> bool {
        let is_due = now >= self.due;
        if is_due {
            self.due = now + self.period;
        }
        is_due
    }
}
