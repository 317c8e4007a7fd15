//! An unpinned thread that waits for the disk, so that a step need not.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam::utils::CachePadded;

use super::disk_failure::DiskFailure;

/// How long a step sleeps at a time, when it cannot go on without the disk.
pub(super) const RETRY_INTERVAL: Duration = Duration::from_micros(50);
/// The thread does what has been asked for at least this often, though nobody wakes it.
const MAX_SLEEP: Duration = Duration::from_millis(250);

/// Whether what follows from some records may be sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Safety {
    Safe,
    /// They are on their way to the disk.
    Pending,
    /// They never will be.
    Lost,
}

/// Work that is done up to a position, which only grows.
pub(super) trait Job: Send + 'static {
    fn run_to(&mut self, position: u64);
}

/// Dropping it lets the thread finish what has been asked for.
pub(super) struct Worker {
    shared: Arc<Shared>,
    runner: Runner,
}

enum Runner {
    /// `None` only while dropping.
    Thread(Option<JoinHandle<()>>),
    /// A simulation has no other thread, so the job is done when it is woken.
    #[cfg(test)]
    Caller(Box<dyn Job>),
}

#[derive(Default)]
struct Shared {
    wanted: CachePadded<AtomicU64>,
    is_stopping: AtomicBool,
}

impl Worker {
    /// `done` is how far the job has got already.
    pub(super) fn start(job: impl Job, done: u64, failure: &DiskFailure) -> io::Result<Self> {
        let shared = Arc::<Shared>::default();
        shared.wanted.store(done, Ordering::Relaxed);
        #[cfg(test)]
        if crate::runtime::simulated::is_on() {
            return Ok(Self {
                shared,
                runner: Runner::Caller(Box::new(job)),
            });
        }
        let own = Arc::clone(&shared);
        let thread = failure
            .stop_signal()
            .spawn("journal", move || run(job, done, &own))?;
        Ok(Self {
            shared,
            runner: Runner::Thread(Some(thread)),
        })
    }

    /// Asks for the job to be done up to here, in time.
    #[inline]
    pub(super) fn want(&self, position: u64) {
        self.shared.wanted.store(position, Ordering::Release);
    }

    /// Has it start now. That is a system call only if it sleeps.
    pub(super) fn wake(&mut self) {
        match &mut self.runner {
            Runner::Thread(thread) => {
                if let Some(handle) = thread {
                    handle.thread().unpark();
                }
            }
            #[cfg(test)]
            Runner::Caller(job) => job.run_to(self.shared.wanted.load(Ordering::Relaxed)),
        }
    }

    /// Does what has been asked for, and ends the thread.
    pub(super) fn stop(&mut self) {
        self.shared.is_stopping.store(true, Ordering::Release);
        self.wake();
        if let Some(handle) = self.runner.take_thread() {
            // A panic has been reported through the stop signal.
            _ = handle.join();
        }
    }
}

impl Runner {
    fn take_thread(&mut self) -> Option<JoinHandle<()>> {
        match self {
            Self::Thread(thread) => thread.take(),
            #[cfg(test)]
            Self::Caller(_) => None,
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        if matches!(self.runner, Runner::Thread(Some(_))) {
            self.stop();
        }
    }
}

fn run(mut job: impl Job, mut done: u64, shared: &Shared) {
    loop {
        let is_stopping = shared.is_stopping.load(Ordering::Acquire);
        let wanted = shared.wanted.load(Ordering::Acquire);
        if wanted > done {
            job.run_to(wanted);
            done = wanted;
        }
        if is_stopping {
            return;
        }
        thread::park_timeout(MAX_SLEEP);
    }
}
