//! Virtual clocks and planned crashes, for a thread that runs a simulation.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::time::{Duration, Instant};

use lionrock_proto::Timestamp;

#[derive(Clone, Copy)]
pub(super) struct Clocks {
    pub(super) now: Instant,
    pub(super) wall: Timestamp,
}

thread_local! {
    static CLOCKS: Cell<Option<Clocks>> = const { Cell::new(None) };
    /// How many more writes, to a journal or to the network, the process lives for.
    static WRITES_LEFT: Cell<Option<u32>> = const { Cell::new(None) };
}

struct Killed;

pub(super) fn clocks() -> Option<Clocks> {
    CLOCKS.get()
}

/// Whether this thread runs a simulation.
pub(crate) fn is_on() -> bool {
    clocks().is_some()
}

/// Called before each write, and in the middle of each record. Nothing else outlives a process.
pub(crate) fn may_crash() {
    let Some(left) = WRITES_LEFT.get() else {
        return;
    };
    WRITES_LEFT.set(left.checked_sub(1));
    if left == 0 {
        panic::resume_unwind(Box::new(Killed));
    }
}

/// Virtual time starts well ahead of the host's, so any reading of that is long past.
pub(crate) fn reset() {
    CLOCKS.set(Some(Clocks {
        now: Instant::now() + Duration::from_secs(86_400),
        wall: Timestamp(1_790_000_000_000_000_000),
    }));
    WRITES_LEFT.set(None);
}

pub(crate) fn advance(time: Duration) {
    let later = CLOCKS.get().map(|clocks| Clocks {
        now: clocks.now + time,
        wall: clocks.wall + time,
    });
    CLOCKS.set(later);
}

/// Has the process killed after so many more writes, or never.
pub(crate) fn crash_after(writes: Option<u32>) {
    WRITES_LEFT.set(writes);
}

/// Runs a part of the exchange's life. If it is killed, what `work` owns goes without tidying up.
pub(crate) fn catch_crash<T>(work: impl FnOnce() -> T) -> Option<T> {
    match panic::catch_unwind(AssertUnwindSafe(work)) {
        Ok(result) => Some(result),
        Err(cause) if cause.is::<Killed>() => None,
        Err(cause) => panic::resume_unwind(cause),
    }
}
