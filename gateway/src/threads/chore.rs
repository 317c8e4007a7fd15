//! Lets an unpinned thread work in the gaps between orders, where it must share a busy core.
//!
//! Linux runs a thread that wakes until it sleeps again, and every order that comes meanwhile waits.
//! So a chore gives way every few microseconds, and while one is under way an idle step yields in
//! place of spinning, which hands the core back. On a core of its own a yield returns at once.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

const SLICE: Duration = Duration::from_micros(5);
/// A chore that has lasted this long gives way no more, so that it cannot be starved.
const PATIENCE: Duration = Duration::from_millis(10);

static UNDER_WAY: AtomicU32 = AtomicU32::new(0);

thread_local! {
    /// When this thread's chore began, and when it last gave way.
    static TIMES: Cell<Option<[Instant; 2]>> = const { Cell::new(None) };
}

/// Does some work: as a chore, unless it is `urgent`.
pub(crate) fn run<T>(urgent: bool, work: impl FnOnce() -> T) -> T {
    if urgent {
        return work();
    }
    UNDER_WAY.fetch_add(1, Ordering::Relaxed);
    TIMES.set(Some([Instant::now(); 2]));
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
    if let Some([began, last]) = TIMES.get()
        && last.elapsed() >= SLICE
    {
        std::thread::yield_now();
        let now = Instant::now();
        TIMES.set((now < began + PATIENCE).then_some([began, now]));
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
        assert!(!run(true, is_current));
        run(false, || {
            assert!(is_current() && is_under_way());
            std::thread::sleep(PATIENCE);
            give_way();
            assert!(!is_current());
        });
    }
}
