//! Counts a session's business messages in windows of a second. Each window is opened by its first
//! message (an assumption).

use std::num::NonZeroU32;
use std::time::{Duration, Instant};

const WINDOW: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Throttle {
    window: Option<Window>,
}

struct Window {
    end: Instant,
    messages: u32,
}

impl Throttle {
    /// How long until a message is let through, if it would not be now.
    #[inline]
    pub(super) fn wait(&self, limit: NonZeroU32, now: Instant) -> Option<Duration> {
        let window = self.window.as_ref()?;
        let is_full = now < window.end && window.messages >= limit.get();
        is_full.then(|| window.end - now)
    }

    /// Counts a message that has been let through.
    #[inline]
    pub(super) fn count(&mut self, now: Instant) {
        match &mut self.window {
            Some(window) if now < window.end => window.messages += 1,
            _ => {
                self.window = Some(Window {
                    end: now + WINDOW,
                    messages: 1,
                });
            }
        }
    }
}
