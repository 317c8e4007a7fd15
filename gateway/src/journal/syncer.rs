//! The last check before anything is sent.

use std::fs::File;
use std::path::PathBuf;

use super::DiskFailure;

/// Stands between the journals and the network.
pub(crate) struct Syncer {
    /// The files that must reach the disk before anything is sent, if the user asked for that.
    files: Vec<(File, PathBuf)>,
    disk_failure: DiskFailure,
}

impl Syncer {
    pub(super) fn new(files: Vec<(File, PathBuf)>, disk_failure: &DiskFailure) -> Self {
        Self {
            files,
            disk_failure: disk_failure.clone(),
        }
    }

    pub(crate) fn none(disk_failure: &DiskFailure) -> Self {
        Self::new(Vec::new(), disk_failure)
    }

    /// Whether all that has been said so far is safely written, and so may be sent.
    #[inline]
    pub(crate) fn may_send(&self) -> bool {
        for (file, path) in &self.files {
            if let Err(cause) = file.sync_data() {
                self.disk_failure.report(path, &cause);
                self.disk_failure.note_lost_record();
            }
        }
        !self.disk_failure.has_lost_record()
    }
}
