//! The signal to stop, which a journal that cannot be written gives too.

use std::io;
use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

/// Tells every thread that the exchange is to stop, and why if that is a fault.
#[derive(Debug, Default)]
pub(crate) struct Alarm {
    stop: AtomicBool,
    /// A record could not be written, so nothing more may be sent.
    exhausted: AtomicBool,
    fault: OnceLock<String>,
}

impl Alarm {
    pub(crate) fn stop(&self) {
        self.stop.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub(crate) fn is_stopping(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    #[inline]
    pub(crate) fn is_exhausted(&self) -> bool {
        self.exhausted.load(Ordering::Relaxed)
    }

    pub(crate) fn fault(&self) -> Option<&str> {
        self.fault.get().map(String::as_str)
    }

    pub(super) fn raise(&self, path: &Path, cause: &io::Error) {
        let path = path.display();
        _ = self.fault.set(format!(
            "order entry has stopped, because {path} cannot be written: {cause}"
        ));
        self.stop();
    }

    pub(super) fn exhaust(&self) {
        self.exhausted.store(true, Ordering::Relaxed);
    }
}
