//! A limit on the rate of packets.

use std::num::NonZeroU32;
use std::time::{Duration, Instant};

use crate::runtime::clock;

/// After a delay at most this many packets go out together.
const MAX_BURST: u32 = 24;

/// Spaces out packets that nobody is waiting for, so that an ordinary socket buffer takes them.
pub(crate) struct Pacer {
    interval: Duration,
    due: Instant,
}

impl Pacer {
    pub(crate) fn new(packets_per_second: NonZeroU32) -> Self {
        Self {
            interval: Duration::from_secs(1) / packets_per_second.get(),
            due: clock::now(),
        }
    }

    /// Whether a packet may go now. If so, it is counted.
    #[inline]
    pub(crate) fn try_acquire(&mut self, now: Instant) -> bool {
        let is_due = now >= self.due;
        if is_due {
            // The later of one interval on and a burst ago, with no instant before `due`.
            let burst = self.interval * MAX_BURST;
            self.due = (self.due + self.interval + burst).max(now) - burst;
        }
        is_due
    }
}
