//! How far order entry's journal is known to go. Most of its records have no trace in the
//! engine's, so without this a file that has lost its end would look like one that is complete.

use super::folder::{Folder, LENGTH, Syncer};
use super::numbers::{FeedNumbers, NumbersFile};
use super::writer::Writer;
use crate::Error;

pub(crate) struct Length {
    file: NumbersFile,
    /// The start of a record. That one may be torn, but all before it must be there.
    offset: u64,
}

impl Length {
    /// The offset up to which the journal must be sound.
    pub(super) fn read(folder: &Folder) -> Result<u64, Error> {
        Ok(folder.numbers(LENGTH)?.1.events)
    }

    pub(super) fn open(folder: &Folder) -> Result<Self, Error> {
        folder.create_numbers(LENGTH)?;
        let (version, numbers) = folder.numbers(LENGTH)?;
        let file = NumbersFile::open(&folder.file(LENGTH)?, version)?;
        Ok(Self { file, offset: numbers.events })
    }

    /// With `--sync` the journal reaches the disk first, so a power cut cannot leave this ahead.
    pub(crate) fn note(&mut self, journal: &Writer, syncer: &Syncer) {
        if journal.latest() > self.offset && syncer.may_send() {
            self.offset = journal.latest();
            self.file.write(&FeedNumbers { events: self.offset, ..FeedNumbers::default() });
        }
    }
}
