//! When a quiet connection needs a Heartbeat, a Test Request or a Logout.

use std::time::{Duration, Instant};

/// Heartbeat intervals of silence before a Test Request, and again before giving up.
const SILENT_INTERVALS: u32 = 3;

pub(super) enum Due {
    Heartbeat,
    TestRequest,
    Logout,
}

/// It lasts for one logon.
pub(super) struct HeartbeatTimer {
    interval: Duration,
    last_heard: Instant,
    is_test_request_out: bool,
}

impl HeartbeatTimer {
    pub(super) fn new(interval: Duration, now: Instant) -> Self {
        Self {
            interval,
            last_heard: now,
            is_test_request_out: false,
        }
    }

    /// Any frame answers a Test Request.
    #[inline]
    pub(super) fn note_heard(&mut self, now: Instant) {
        self.last_heard = now;
        self.is_test_request_out = false;
    }

    /// What must be sent now. It is taken to have been.
    pub(super) fn poll(&mut self, now: Instant, last_sent: Instant) -> Option<Due> {
        let silence = now.saturating_duration_since(self.last_heard);
        if silence <= SILENT_INTERVALS * self.interval {
            let is_due = now.saturating_duration_since(last_sent) >= self.interval;
            return is_due.then_some(Due::Heartbeat);
        }
        if self.is_test_request_out {
            return Some(Due::Logout);
        }
        // The second wait starts now, however late this call is.
        self.last_heard = now;
        self.is_test_request_out = true;
        Some(Due::TestRequest)
    }
}
