//! Lets an unpinned thread work in the gaps between orders, where it must share a busy core.
//!
//! Linux runs a thread that wakes until it sleeps again, and every order that comes meanwhile waits.
//! So a chore gives way every few microseconds, and while one is under way an idle step yields in
//! place of spinning, which hands the core back. On a core of its own a yield returns at once.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

const SLICE: Duration = Duration::from_micros(5);

static UNDER_WAY: AtomicU32 = AtomicU32::new(0);

thread_local! {
    /// When this thread's chore becomes urgent, and when it last gave way.
    static TIMES: Cell<Option<[Instant; 2]>> = const { Cell::new(None) };
}

/// Does some work, giving way for at most so long, so that it cannot be starved.
pub(crate) fn run<T>(patience: Duration, work: impl FnOnce() -> T) -> T {
    if patience.is_zero() {
        return work();
    }
    UNDER_WAY.fetch_add(1, Ordering::Relaxed);
    let now = Instant::now();
    TIMES.set(Some([now + patience, now]));
    let result = work();
    TIMES.set(None);
    UNDER_WAY.fetch_sub(1, Ordering::Relaxed);
    result
}

/// Whether this thread is in a chore, and so should work in small pieces.
#[inline]
pub(crate) fn is_current() -> bool {
    TIMES.get().is_some()
}

/// Lets others have the core, if this thread is in a chore and has had it for a slice.
#[inline]
pub(crate) fn give_way() {
    if let Some([urgent, last]) = TIMES.get()
        && last.elapsed() >= SLICE
    {
        std::thread::yield_now();
        let now = Instant::now();
        TIMES.set((now < urgent).then_some([urgent, now]));
    }
}

/// Whether any thread is in one.
#[inline]
pub(super) fn is_under_way() -> bool {
    UNDER_WAY.load(Ordering::Relaxed) > 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urgent_work_does_not_give_way_and_a_chore_does_so_only_for_a_while() {
        assert!(!run(Duration::ZERO, is_current));
        run(SLICE, || {
            assert!(is_current() && is_under_way());
            std::thread::sleep(SLICE);
            give_way();
            assert!(!is_current());
        });
    }
}
