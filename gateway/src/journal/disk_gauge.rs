//! How much of the disk the journals take, and how much is left.

use std::collections::HashSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::day_folder::DayFolder;
use super::files::JournalFiles;

/// The unit of `st_blocks`.
const BLOCK_SIZE: u64 = 512;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub(crate) struct DiskUse {
    /// By the state folder; without one, by the day's messages.
    pub(crate) used_bytes: u64,
    /// On that file system, for an ordinary user.
    pub(crate) free_bytes: u64,
    pub(crate) total_bytes: u64,
    /// How many trading days the state folder holds.
    pub(crate) days: usize,
}

/// Holds for one trading day. Earlier days no longer change, so they are measured once.
#[derive(Debug)]
pub(crate) enum DiskGauge {
    Folder {
        today: PathBuf,
        days: usize,
        earlier_bytes: u64,
        /// The inodes of earlier days' files that may be today's too.
        shared: HashSet<u64>,
    },
    Temporary([JournalFiles; 2]),
}

impl DiskGauge {
    pub(crate) fn of_days(earlier: &[DayFolder], today: &DayFolder) -> Self {
        let mut shared = HashSet::new();
        let earlier_bytes = earlier
            .iter()
            .map(|day| size_of_files(day.path(), &mut shared))
            .sum();
        Self::Folder {
            today: today.path().into(),
            days: earlier.len() + 1,
            earlier_bytes,
            shared,
        }
    }

    /// Where the journals are.
    pub(crate) fn path(&self) -> &Path {
        match self {
            Self::Folder { today, .. } => today.parent().unwrap_or(today),
            Self::Temporary([files, _]) => files.path(),
        }
    }

    pub(crate) fn measure(&self) -> DiskUse {
        let mut measured = DiskUse::default();
        match self {
            Self::Folder {
                today,
                days,
                earlier_bytes,
                shared,
            } => {
                measured.used_bytes = earlier_bytes + size_of_files(today, &mut shared.clone());
                measured.days = *days;
            }
            Self::Temporary(journals) => {
                measured.used_bytes = journals.iter().map(JournalFiles::flushed).sum()
            }
        }
        if let Ok(system) = rustix::fs::statvfs(self.path()) {
            measured.free_bytes = system.f_bavail.saturating_mul(system.f_frsize);
            measured.total_bytes = system.f_blocks.saturating_mul(system.f_frsize);
        }
        measured
    }
}

/// A file with several names counts unless its inode is among those `counted`.
fn size_of_files(folder: &Path, counted: &mut HashSet<u64>) -> u64 {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .filter_map(|entry| entry.metadata().ok())
        .filter(|file| file.nlink() == 1 || counted.insert(file.ino()))
        .map(|file| file.blocks() * BLOCK_SIZE)
        .sum()
}
