//! The files of format 1, beside its manifest.

use std::path::Path;

use crate::journal::slots::Slot;
use crate::runtime::Error;

pub(super) const ENGINE: &str = "engine.journal";
pub(super) const SESSIONS: &str = "sessions.journal";
pub(super) const FEED: &str = "feed.numbers";
/// These two may be absent.
pub(super) const REFRESH: &str = "refresh.numbers";
pub(super) const LENGTH: &str = "sessions.length";

/// A journal grew by so many bytes at a time, and a clean stop cut it to its last record.
const WINDOW_SIZE: u64 = 512 << 10;
/// A slot's only entry in `sessions.length` under `--sync`. Otherwise it has none.
const SYNCED_ENTRY: [u8; 8] = [1, 0, 0, 0, 0, 0, 0, 0];

/// How far the sessions' journal is known to go.
#[derive(Clone, Copy, Default)]
pub(super) struct Length {
    /// The start of a record. That may be torn, but all before it must be there.
    pub(super) offset: u64,
    /// Whether the folder was written with `--sync`.
    pub(super) is_synced: bool,
}

impl Length {
    pub(super) fn read(folder: &Path) -> Result<Self, Error> {
        let path = folder.join(LENGTH);
        if !path.exists() {
            return Ok(Self::default());
        }
        let slot = Slot::read_latest(&path)?;
        Ok(Self {
            offset: slot.position,
            is_synced: slot.entries == SYNCED_ENTRY,
        })
    }
}

/// Whether a journal is as a crash leaves it. Any other was closed, or cut.
pub(super) fn was_left_open(journal: &Path) -> bool {
    let size = journal.metadata().map_or(0, |metadata| metadata.len());
    size > 0 && size.is_multiple_of(WINDOW_SIZE)
}
