//! How the exchange's threads learn that it is to stop, or that one of them has panicked.

use std::any::Any;
use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle};

#[derive(Clone, Debug, Default)]
pub(crate) struct StopSignal(Arc<StopState>);

#[derive(Debug, Default)]
struct StopState {
    is_raised: AtomicBool,
    /// What the first thread to panic said.
    panic: OnceLock<String>,
}

impl StopSignal {
    pub(crate) fn raise(&self) {
        self.0.is_raised.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub(crate) fn is_raised(&self) -> bool {
        self.0.is_raised.load(Ordering::Relaxed)
    }

    /// After a panic no step waits for another, since that may be the one that has gone.
    pub(crate) fn has_panic(&self) -> bool {
        self.panic().is_some()
    }

    pub(crate) fn panic(&self) -> Option<&str> {
        self.0.panic.get().map(String::as_str)
    }

    /// Starts a thread whose panic stops the exchange.
    pub(crate) fn spawn(
        &self,
        name: &'static str,
        work: impl FnOnce() + Send + 'static,
    ) -> io::Result<JoinHandle<()>> {
        let stop = self.clone();
        thread::Builder::new().name(name.into()).spawn(move || {
            // Nothing that the thread owned is used again.
            if let Err(cause) = panic::catch_unwind(AssertUnwindSafe(work)) {
                stop.note_panic(name, &*cause);
            }
        })
    }

    pub(super) fn note_panic(&self, thread: &str, cause: &dyn Any) {
        let text = cause.downcast_ref::<String>().map(String::as_str);
        let text = text
            .or(cause.downcast_ref::<&str>().copied())
            .unwrap_or("no message");
        self.0.panic.get_or_init(|| {
            format!("the exchange has stopped, because its {thread} thread panicked: {text}")
        });
        self.raise();
    }
}
