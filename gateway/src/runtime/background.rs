//! Lets an unpinned thread work in the gaps between orders, where it must share a busy core.
//!
//! Linux shares a core fairly among the threads that can run, however often one of them yields. So
//! on a host with no spare core, background work moves to the pinned thread's core and sleeps every
//! few microseconds, until that thread is idle and wakes it. Urgent work moves away from there.
//! Elsewhere background work only yields, which on a core of its own returns at once.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rustix::thread::{CpuSet, sched_setaffinity};

const TIME_SLICE: Duration = Duration::from_micros(10);
/// [`yield_now_and_then`] reads the clock once in so many calls.
const CALLS_PER_CHECK: u32 = 32;

/// How many threads wait for the pinned thread to be idle.
static WAITING: AtomicU32 = AtomicU32::new(0);
static IDLE: Condvar = Condvar::new();
/// Present while a pinned thread shares its CPU.
static SHARED: Mutex<Option<SharedCpu>> = Mutex::new(None);

#[derive(Clone, Copy)]
struct SharedCpu {
    pinned: usize,
    other: usize,
}

/// Until this is dropped, background work runs on the pinned CPU and urgent work on the other.
pub(super) struct SharingGuard(());

impl SharingGuard {
    pub(super) fn new(pinned: usize, other: usize) -> Self {
        set_shared(Some(SharedCpu { pinned, other }));
        Self(())
    }
}

impl Drop for SharingGuard {
    fn drop(&mut self) {
        set_shared(None);
        IDLE.notify_all();
    }
}

fn set_shared(shared: Option<SharedCpu>) {
    *SHARED.lock().unwrap_or_else(PoisonError::into_inner) = shared;
}

/// Moves this thread to one of the two CPUs, if one is shared.
fn move_to(choose: impl FnOnce(SharedCpu) -> usize) {
    let cpu = SHARED
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .map(choose);
    if let Some(cpu) = cpu
        && CHOSEN_CPU.replace(Some(cpu)) != Some(cpu)
    {
        let mut set = CpuSet::new();
        set.set(cpu);
        // If this fails, the work is done where the kernel puts it.
        _ = sched_setaffinity(None, &set);
    }
}

#[derive(Clone, Copy)]
struct Work {
    /// From then on it no longer yields.
    urgent_at: Instant,
    last_yield: Instant,
}

thread_local! {
    static CURRENT: Cell<Option<Work>> = const { Cell::new(None) };
    static CHOSEN_CPU: Cell<Option<usize>> = const { Cell::new(None) };
    static CALLS: Cell<u32> = const { Cell::new(0) };
}

/// Does some work, yielding for at most so long, so that it cannot be starved.
pub(crate) fn run<T>(max_delay: Duration, work: impl FnOnce() -> T) -> T {
    #[cfg(test)]
    if super::simulated::is_on() {
        return work();
    }
    if max_delay.is_zero() {
        move_to(|shared| shared.other);
        return work();
    }
    move_to(|shared| shared.pinned);
    let now = Instant::now();
    CURRENT.set(Some(Work {
        urgent_at: now + max_delay,
        last_yield: now,
    }));
    let _guard = WorkGuard;
    wait_for_idle(max_delay);
    work()
}

/// Does work that orders are making faster than it is done. Where a CPU is shared it takes its time
/// from the pinned thread, which slows the orders until it has caught up.
pub(crate) fn run_in_place_of_orders<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(test)]
    if super::simulated::is_on() {
        return work();
    }
    move_to(|shared| shared.pinned);
    work()
}

/// Ends background work however that ends.
struct WorkGuard;

impl Drop for WorkGuard {
    fn drop(&mut self) {
        CURRENT.set(None);
    }
}

/// Does the rest of this thread's background work at full speed.
fn make_urgent() {
    CURRENT.set(None);
    move_to(|shared| shared.other);
}

/// Sleeps until the pinned thread is idle, but no longer than this. If none shares its CPU, yields.
fn wait_for_idle(timeout: Duration) {
    let shared = SHARED.lock().unwrap_or_else(PoisonError::into_inner);
    if shared.is_none() {
        drop(shared);
        return std::thread::yield_now();
    }
    WAITING.fetch_add(1, Ordering::Relaxed);
    drop(IDLE.wait_timeout(shared, timeout));
    WAITING.fetch_sub(1, Ordering::Relaxed);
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
        wait_for_idle(work.urgent_at.saturating_duration_since(Instant::now()));
        work.last_yield = Instant::now();
        CURRENT.set(Some(work));
        if work.last_yield >= work.urgent_at {
            make_urgent();
        }
    }
}

/// As [`yield_if_due`], for a loop whose turns take less time than reading the clock.
#[inline]
pub(crate) fn yield_now_and_then() {
    let calls = CALLS.get().wrapping_add(1);
    CALLS.set(calls);
    if calls.is_multiple_of(CALLS_PER_CHECK) {
        yield_if_due();
    }
}

/// Called by a spinning thread that has nothing to do. Gives any work that waits one time slice.
#[inline]
pub(super) fn spin_or_give_turn() {
    if WAITING.load(Ordering::Relaxed) == 0 {
        return std::hint::spin_loop();
    }
    IDLE.notify_one();
    std::thread::yield_now();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urgent_work_does_not_yield_and_background_work_does_so_only_for_a_while() {
        assert!(!run(Duration::ZERO, is_current));
        run(TIME_SLICE, || {
            assert!(is_current());
            std::thread::sleep(TIME_SLICE);
            yield_if_due();
            assert!(!is_current());
        });
    }
}
