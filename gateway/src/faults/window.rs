//! How long a fault lasts.

use std::time::{Duration, Instant};

use lionrock_proto::record::Injection;

/// It ends after some packets or requests, or some time, whichever comes first; or never.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FaultWindow {
    hits_left: Option<u32>,
    until: Option<Instant>,
}

impl FaultWindow {
    pub(crate) const OVER: Self = Self {
        hits_left: Some(0),
        until: None,
    };

    pub(crate) fn new(fault: &Injection, now: Instant) -> Self {
        let duration = Duration::from_millis(fault.duration_ms.into());
        Self {
            hits_left: (fault.count > 0).then_some(fault.count),
            until: (!duration.is_zero()).then(|| now + duration),
        }
    }

    pub(crate) fn is_open(&self, now: Instant) -> bool {
        self.hits_left != Some(0) && self.until.is_none_or(|until| now < until)
    }

    /// Counts one more packet or request, and returns whether the fault hits it.
    pub(crate) fn hit(&mut self, now: Instant) -> bool {
        let is_hit = self.is_open(now);
        self.hits_left = self.hits_left.map(|left| left.saturating_sub(1));
        is_hit
    }
}
