//! The last check before anything is sent.

use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;

use super::Alarm;

/// Stands between the journals and the network.
pub(crate) struct Syncer {
    /// The files that must reach the disk before anything is sent, if the user asked for that.
    files: Vec<(File, PathBuf)>,
    alarm: Arc<Alarm>,
}

impl Syncer {
    pub(super) fn new(files: Vec<(File, PathBuf)>, alarm: &Arc<Alarm>) -> Self {
        Self {
            files,
            alarm: Arc::clone(alarm),
        }
    }

    pub(crate) fn none(alarm: &Arc<Alarm>) -> Self {
        Self::new(Vec::new(), alarm)
    }

    /// Whether all that has been said so far is safely written, and so may be sent.
    #[inline]
    pub(crate) fn may_send(&self) -> bool {
        for (file, path) in &self.files {
            if let Err(cause) = file.sync_data() {
                self.alarm.raise(path, &cause);
                self.alarm.exhaust();
            }
        }
        !self.alarm.is_exhausted()
    }
}
