//! Lets an unpinned thread work in the gaps between orders, where it must share a busy core.
//!
//! Linux runs a thread that wakes until it sleeps again, and every order that comes meanwhile
//! waits. So background work yields every few microseconds, and while any is under way an idle
//! step yields in place of spinning, which hands the core back. On a core of its own a yield
//! returns at once.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

const TIME_SLICE: Duration = Duration::from_micros(5);

/// How many threads are doing background work.
static UNDER_WAY: AtomicU32 = AtomicU32::new(0);

#[derive(Clone, Copy)]
struct Work {
    /// From then on it no longer yields.
    urgent_at: Instant,
    last_yield: Instant,
}

thread_local! {
    static CURRENT: Cell<Option<Work>> = const { Cell::new(None) };
}

/// Does some work, yielding for at most so long, so that it cannot be starved.
pub(crate) fn run<T>(max_delay: Duration, work: impl FnOnce() -> T) -> T {
    if max_delay.is_zero() {
        return work();
    }
    UNDER_WAY.fetch_add(1, Ordering::Relaxed);
    let now = Instant::now();
    CURRENT.set(Some(Work {
        urgent_at: now + max_delay,
        last_yield: now,
    }));
    let result = work();
    CURRENT.set(None);
    UNDER_WAY.fetch_sub(1, Ordering::Relaxed);
    result
}

/// Whether this thread is doing background work, and so should do it in small pieces.
#[inline]
pub(crate) fn is_current() -> bool {
    CURRENT.get().is_some()
}

/// Lets others have the core, if this thread's background work has had it for a time slice.
#[inline]
pub(crate) fn yield_if_due() {
    if let Some(mut work) = CURRENT.get()
        && work.last_yield.elapsed() >= TIME_SLICE
    {
        std::thread::yield_now();
        work.last_yield = Instant::now();
        CURRENT.set((work.last_yield < work.urgent_at).then_some(work));
    }
}

/// Whether any thread is doing background work.
#[inline]
pub(super) fn is_under_way() -> bool {
    UNDER_WAY.load(Ordering::Relaxed) > 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urgent_work_does_not_yield_and_background_work_does_so_only_for_a_while() {
        assert!(!run(Duration::ZERO, is_current));
        run(TIME_SLICE, || {
            assert!(is_current() && is_under_way());
            std::thread::sleep(TIME_SLICE);
            yield_if_due();
            assert!(!is_current());
        });
    }
}
