//! What follows when a journal cannot be written: the exchange stops, and says why.

use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use crate::runtime::stop_signal::StopSignal;

/// Shared by all of an exchange's journals and steps.
#[derive(Clone, Debug, Default)]
pub(crate) struct DiskFailure(Arc<State>);

#[derive(Debug, Default)]
struct State {
    stop: StopSignal,
    has_lost_record: AtomicBool,
    message: OnceLock<String>,
}

impl DiskFailure {
    pub(crate) fn new(stop: StopSignal) -> Self {
        Self(Arc::new(State {
            stop,
            ..State::default()
        }))
    }

    pub(super) fn stop_signal(&self) -> &StopSignal {
        &self.0.stop
    }

    /// What could not be written, if anything.
    pub(crate) fn cause(&self) -> Option<&str> {
        self.0.message.get().map(String::as_str)
    }

    /// Whether a record could not be written. Then nothing more may be sent, not even a Logout.
    #[inline]
    pub(crate) fn has_lost_record(&self) -> bool {
        self.0.has_lost_record.load(Ordering::Relaxed)
    }

    /// Stops the exchange in good order, in the room that the journals have left.
    pub(super) fn report(&self, path: &Path, cause: &io::Error) {
        self.stop_because(format!("{} cannot be written: {cause}", path.display()));
    }

    /// The same, for any other failure of the disk.
    pub(crate) fn stop_because(&self, cause: impl std::fmt::Display) {
        self.0.message.get_or_init(|| cause.to_string());
        self.0.stop.raise();
    }

    pub(super) fn note_lost_record(&self) {
        self.0.has_lost_record.store(true, Ordering::Relaxed);
    }
}
