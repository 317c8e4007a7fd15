//! The clocks and the fate of the process, as this thread's simulation has them.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::time::{Duration, Instant};

use lionrock_proto::Timestamp;

thread_local! {
    static CLOCKS: Cell<Option<(Instant, Timestamp)>> = const { Cell::new(None) };
    /// How many more writes, to a journal or to the network, the process lives for.
    static FUSE: Cell<Option<u32>> = const { Cell::new(None) };
}

struct Killed;

pub(crate) fn clocks() -> Option<(Instant, Timestamp)> {
    CLOCKS.get()
}

/// Called before each write, and in the middle of each record. Nothing else outlives a process.
pub(crate) fn may_crash() {
    if FUSE.replace(FUSE.get().and_then(|left| left.checked_sub(1))) == Some(0) {
        panic::resume_unwind(Box::new(Killed));
    }
}

/// Virtual time starts well ahead of the host's, so any reading of that is long past.
pub(super) fn reset() {
    let ahead = Instant::now() + Duration::from_secs(86_400);
    CLOCKS.set(Some((ahead, Timestamp(1_790_000_000_000_000_000))));
    FUSE.set(None);
}

pub(super) fn advance(time: Duration) {
    CLOCKS.set(CLOCKS.get().map(|(now, wall)| (now + time, wall + time)));
}

pub(super) fn set_fuse(writes: Option<u32>) {
    FUSE.set(writes);
}

/// Runs a part of the exchange's life. If it is killed, what `work` owns goes without tidying up.
pub(super) fn survive<T>(work: impl FnOnce() -> T) -> Option<T> {
    match panic::catch_unwind(AssertUnwindSafe(work)) {
        Ok(result) => Some(result),
        Err(cause) if cause.is::<Killed>() => None,
        Err(cause) => panic::resume_unwind(cause),
    }
}
