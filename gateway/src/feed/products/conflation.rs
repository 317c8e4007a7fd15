//! When the conflated products, Standard and the broker queue, next speak of each security.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use lionrock_proto::Security;

use super::market::{PerSecurity, SecurityIndex};
use crate::config::FeedConfig;

/// Under load, securities are taken in so many batches an interval, so that they share packets.
const BATCHES_PER_INTERVAL: u32 = 64;

struct Pending {
    index: SecurityIndex,
    due: Instant,
}

/// The securities that have changed since they were last conflated, each at most once.
pub(super) struct Conflation {
    interval: Duration,
    /// The one that has waited longest is first.
    queue: VecDeque<Pending>,
    is_queued: PerSecurity<bool>,
    /// The latest batch has the securities that were due by then.
    batch_time: Option<Instant>,
}

impl Conflation {
    pub(super) fn new(securities: &[Security], config: &FeedConfig) -> Self {
        Self {
            interval: Duration::from_millis(config.conflation_ms.get().into()),
            queue: VecDeque::with_capacity(securities.len()),
            is_queued: PerSecurity::with_defaults(securities),
            batch_time: None,
        }
    }

    pub(super) fn clear(&mut self) {
        self.queue.clear();
        self.is_queued.reset();
    }

    /// Makes a security due an interval from now, unless it is due sooner.
    #[inline]
    pub(super) fn schedule(&mut self, index: SecurityIndex, now: Instant) {
        if !self.is_queued[index] {
            self.is_queued[index] = true;
            let due = now + self.interval;
            self.queue.push_back(Pending { index, due });
        }
    }

    #[inline]
    pub(super) fn pop_due(&mut self, now: Instant) -> Option<SecurityIndex> {
        let due = self.queue.front()?.due;
        if due > now {
            return None;
        }
        match self.batch_time {
            Some(time) if due <= time => {}
            Some(time) if now < time + self.interval / BATCHES_PER_INTERVAL => return None,
            _ => self.batch_time = Some(now),
        }
        self.pop()
    }

    /// Takes the next security, whether or not it is due.
    #[inline]
    pub(super) fn pop(&mut self) -> Option<SecurityIndex> {
        let index = self.queue.pop_front()?.index;
        self.is_queued[index] = false;
        Some(index)
    }
}
