//! The last check before anything is sent.

use std::fs::File;
use std::path::PathBuf;

use super::disk_failure::DiskFailure;

/// Stands between the journals and the network.
pub(crate) struct Syncer {
    /// The files that must reach the disk before anything is sent, if the user asked for that.
    files: Vec<SyncedFile>,
    disk_failure: DiskFailure,
}

struct SyncedFile {
    file: File,
    path: PathBuf,
}

impl Syncer {
    /// One that waits for no file.
    pub(crate) fn new(disk_failure: &DiskFailure) -> Self {
        Self {
            files: Vec::new(),
            disk_failure: disk_failure.clone(),
        }
    }

    pub(super) fn add(&mut self, file: File, path: PathBuf) {
        self.files.push(SyncedFile { file, path });
    }

    /// Syncs its files. Returns whether all so far is safely written, and so may be sent.
    #[inline]
    pub(crate) fn commit(&self) -> bool {
        for SyncedFile { file, path } in &self.files {
            if let Err(cause) = file.sync_data() {
                self.disk_failure.report(path, &cause);
                self.disk_failure.note_lost_record();
            }
        }
        !self.disk_failure.has_lost_record()
    }
}
