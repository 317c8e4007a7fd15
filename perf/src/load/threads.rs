//! Pinned threads that begin their work at a given time.

use std::io;
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::Instant;

use core_affinity::CoreId;

/// Of the CPUs that this process may use, starting again from the first if there are too few.
pub(super) fn nth_cpu(n: usize) -> Option<CoreId> {
    core_affinity::get_core_ids()?.into_iter().cycle().nth(n)
}

pub(super) fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    cpu: Option<CoreId>,
    start: Instant,
    work: impl FnOnce() -> T + Send + 'scope,
) -> io::Result<ScopedJoinHandle<'scope, T>> {
    thread::Builder::new()
        .name("load".into())
        .spawn_scoped(scope, move || {
            if let Some(cpu) = cpu {
                // If this fails the thread measures the same thing, with more jitter.
                _ = core_affinity::set_for_current(cpu);
            }
            while Instant::now() < start {
                thread::yield_now();
            }
            work()
        })
}

/// The thread's panic becomes the caller's.
pub(super) fn join<T>(thread: ScopedJoinHandle<'_, T>) -> T {
    thread
        .join()
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
