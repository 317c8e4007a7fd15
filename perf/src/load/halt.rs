//! What ends a run early, and the waits that an interruption shortens.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use crate::Error;

/// After an interruption, each wait for the exchange lasts at most this much longer.
const WAIT_AFTER_INTERRUPTION: Duration = Duration::from_secs(1);
const GIVE_UP_CHECK_INTERVAL: Duration = Duration::from_millis(20);

/// Shared by all threads of one run.
pub(super) struct Halt {
    /// The caller's.
    stop: Arc<AtomicBool>,
    has_failed: AtomicBool,
}

impl Halt {
    pub(super) fn new(stop: &Arc<AtomicBool>) -> Self {
        Self {
            stop: Arc::clone(stop),
            has_failed: AtomicBool::new(false),
        }
    }

    /// One worker cannot go on, so none does.
    pub(super) fn fail(&self) {
        self.has_failed.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub(super) fn is_interrupted(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Whether sending is to end.
    #[inline]
    pub(super) fn is_set(&self) -> bool {
        self.is_interrupted() || self.has_failed.load(Ordering::Relaxed)
    }

    /// Begins a wait for the exchange.
    pub(super) fn wait(&self) -> Wait<'_> {
        Wait {
            halt: self,
            began: Instant::now(),
            interrupted_at: None,
        }
    }
}

/// One wait for the exchange.
pub(super) struct Wait<'a> {
    halt: &'a Halt,
    began: Instant,
    /// When this wait first saw the interruption.
    interrupted_at: Option<Instant>,
}

impl Wait<'_> {
    /// Whether it has lasted for `timeout`, or for as long as an interruption allows.
    pub(super) fn is_over(&mut self, timeout: Duration) -> bool {
        if self.halt.is_interrupted() {
            let interrupted_at = self.interrupted_at.get_or_insert_with(Instant::now);
            if interrupted_at.elapsed() >= WAIT_AFTER_INTERRUPTION {
                return true;
            }
        }
        self.began.elapsed() >= timeout
    }
}

/// Does work that blocks, or returns `None` as soon as `gives_up` says so. The work then goes on to
/// its own timeout on another thread, and its result is dropped.
pub(super) fn abandonable<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
    mut gives_up: impl FnMut() -> bool,
) -> Result<Option<T>, Error> {
    // Nothing is sent. The channel closes when the work ends.
    let (working, ended) = mpsc::sync_channel::<()>(0);
    let thread = thread::Builder::new().name("load".into()).spawn(move || {
        let _working = working;
        work()
    })?;
    while !gives_up() {
        if ended.recv_timeout(GIVE_UP_CHECK_INTERVAL) != Err(RecvTimeoutError::Timeout) {
            let result = thread.join().unwrap_or_else(|panic| resume_unwind(panic));
            return result.map(Some);
        }
    }
    Ok(None)
}
