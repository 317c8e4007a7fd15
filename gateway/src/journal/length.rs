//! How far the sessions' journal is known to go. Most of its records have no trace in the
//! engine's, so without this a file that has lost its end would look like one that is complete.

use super::folder::{ENGINE, FEED, Folder, LENGTH, SESSIONS};
use super::slots::{Slot, SlotWriter};
use super::syncer::Syncer;
use super::writer::Writer;
use crate::runtime::Error;

/// A slot's only entry while the folder is written with `--sync`. Otherwise it has none.
const SYNCED_ENTRY: [u8; 8] = [1, 0, 0, 0, 0, 0, 0, 0];

#[derive(Clone, Copy, Default)]
pub(crate) struct Length {
    /// The start of a record. That may be torn, but all before it must be there.
    pub(crate) offset: u64,
    /// Whether the folder was written with `--sync`.
    pub(crate) is_synced: bool,
}

impl Length {
    pub(crate) fn read(folder: &Folder) -> Result<Self, Error> {
        let path = folder.path(LENGTH);
        if !path.exists() {
            return Ok(Self::default());
        }
        Ok(Self::of(&Slot::read_latest(&path)?))
    }

    fn of(slot: &Slot) -> Self {
        Self {
            offset: slot.position,
            is_synced: slot.entries == SYNCED_ENTRY,
        }
    }
}

pub(crate) struct LengthFile {
    slots: SlotWriter,
    length: Length,
}

impl LengthFile {
    pub(crate) fn open(folder: &Folder, sync: bool) -> Result<Self, Error> {
        folder.ensure_slot_file(LENGTH)?;
        let slot = Slot::read_latest(&folder.path(LENGTH))?;
        let mut file = Self {
            slots: SlotWriter::open(&folder.file(LENGTH)?, slot.version)?,
            length: Length::of(&slot),
        };
        if file.length.is_synced != sync {
            // The disk must never say `--sync` of anything that was sent without it.
            for name in [ENGINE, SESSIONS, FEED] {
                folder.file(name)?.sync_data()?;
            }
            file.length.is_synced = sync;
            file.write();
            folder.file(LENGTH)?.sync_data()?;
        }
        Ok(file)
    }

    /// With `--sync` the journals reach the disk first, so a power cut cannot leave this ahead.
    pub(crate) fn update(&mut self, journal: &Writer, syncer: &Syncer) {
        if journal.latest() > self.length.offset && syncer.commit() {
            self.length.offset = journal.latest();
            self.write();
        }
    }

    fn write(&mut self) {
        let entries: &[u8] = if self.length.is_synced {
            &SYNCED_ENTRY
        } else {
            &[]
        };
        self.slots.write(self.length.offset, entries);
    }
}
