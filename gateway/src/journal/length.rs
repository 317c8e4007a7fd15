//! How far order entry's journal is known to go. Most of its records have no trace in the
//! engine's, so without this a file that has lost its end would look like one that is complete.

use super::Syncer;
use super::folder::{ENGINE, FEED, Folder, LENGTH, SESSIONS};
use super::numbers::{FeedNumbers, NumbersFile};
use super::writer::Writer;
use crate::runtime::Error;

/// Stands in place of the feed's channels while the folder is written with `--sync`.
const SYNCED: [u32; 2] = [1, 0];

pub(crate) struct Length {
    file: NumbersFile,
    /// Its `events` is the start of a record. That may be torn, but all before it must be there.
    numbers: FeedNumbers,
}

impl Length {
    /// The offset up to which the journal must be sound, and whether it was written with `--sync`.
    pub(super) fn read(folder: &Folder) -> Result<(u64, bool), Error> {
        let (_, numbers) = folder.numbers(LENGTH)?;
        Ok((numbers.events, numbers.channels == [SYNCED]))
    }

    pub(super) fn open(folder: &Folder, sync: bool) -> Result<Self, Error> {
        folder.create_numbers(LENGTH)?;
        let (version, mut numbers) = folder.numbers(LENGTH)?;
        let mut file = NumbersFile::open(&folder.file(LENGTH)?, version)?;
        let channels = Vec::from_iter(sync.then_some(SYNCED));
        if numbers.channels != channels {
            // The disk must never say `--sync` of anything that was sent without it.
            for name in [ENGINE, SESSIONS, FEED] {
                folder.file(name)?.sync_data()?;
            }
            numbers.channels = channels;
            file.write(&numbers);
            folder.file(LENGTH)?.sync_data()?;
        }
        Ok(Self { file, numbers })
    }

    /// With `--sync` the journals reach the disk first, so a power cut cannot leave this ahead.
    pub(crate) fn note(&mut self, journal: &Writer, syncer: &Syncer) {
        if journal.latest() > self.numbers.events && syncer.may_send() {
            self.numbers.events = journal.latest();
            self.file.write(&self.numbers);
        }
    }
}
