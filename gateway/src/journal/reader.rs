//! Reads a journal's records in order, and tells a torn last record from damage.

use std::io;

use super::damage::damaged;
use super::files::{JournalFiles, Source};
use super::record::{self, Record};
use crate::runtime::{Error, background};

/// Small enough for one read to be a piece of background work.
const READ_SIZE: usize = 32 << 10;

pub(crate) struct Reader {
    files: JournalFiles,
    /// Present if records that have not reached the journal itself are read too.
    ring: Option<Source>,
    buffer: Box<[u8]>,
    /// The part of the buffer that has yet to be taken.
    taken: usize,
    filled: usize,
    /// Where in the journal that starts.
    offset: u64,
    /// The first record that was found in the ring alone.
    first_from_ring: Option<u64>,
}

/// How a journal ends.
#[derive(Clone, Debug, Default)]
pub(crate) struct End {
    /// The offset just past its last sound record.
    pub(crate) offset: u64,
    /// From here on the records are in the ring, and may be nowhere else.
    pub(super) flushed: u64,
    /// Present if a torn record follows.
    pub(crate) warning: Option<String>,
}

impl Reader {
    /// Reads all that there is, from the record at this offset.
    pub(crate) fn new(files: &JournalFiles, offset: u64) -> Self {
        Self {
            ring: files.ring(),
            ..Self::of_flushed(files, offset)
        }
    }

    /// Reads only what has been flushed.
    pub(crate) fn of_flushed(files: &JournalFiles, offset: u64) -> Self {
        Self {
            files: files.clone(),
            ring: None,
            buffer: vec![0; READ_SIZE].into(),
            taken: 0,
            filled: 0,
            offset,
            first_from_ring: None,
        }
    }

    /// That of the next record.
    pub(crate) fn offset(&self) -> u64 {
        self.offset
    }

    /// Says what is wrong with the record at an offset.
    pub(crate) fn damage_at(&self, offset: u64, problem: impl std::fmt::Display) -> Error {
        damaged(self.files.path(), format!("at byte {offset}, {problem}"))
    }

    /// The next record, if there is a sound one. While the journal is written there may be later.
    #[inline]
    pub(crate) fn next_record(&mut self) -> Result<Option<Record<'_>>, Error> {
        let is_found = self.has_record()
            || self
                .refill()
                .map_err(|cause| Error::file(self.files.path(), cause))?;
        if !is_found {
            return Ok(None);
        }
        let record = Record::of_sound(&self.buffer[self.taken..]);
        let size = record::size(record.payload.len());
        self.taken = self.filled.min(self.taken + size);
        self.offset += size as u64;
        Ok(Some(record))
    }

    /// Judges what follows the records, all of which have been read.
    pub(crate) fn end(&self) -> Result<End, Error> {
        let offset = self.offset;
        let path = self.files.path();
        let mark = self.files.mark()?;
        let length = self.files.flushed();
        if offset < mark.offset {
            return Err(if length < mark.offset {
                damaged(path, "it ends before records that were sent")
            } else {
                damaged(
                    path,
                    format!("the record at byte {offset} fails its checksum"),
                )
            });
        }
        let path = path.display();
        let warning = if mark.is_synced {
            format!("{path}: dropped an end that had not been synced")
        } else {
            format!("{path}: dropped a torn last record at byte {offset}")
        };
        Ok(End {
            offset,
            flushed: self.first_from_ring.unwrap_or(offset),
            warning: (length > offset).then_some(warning),
        })
    }

    #[inline]
    fn has_record(&self) -> bool {
        Record::parse(&self.buffer[self.taken..self.filled], self.offset).is_some()
    }

    /// Returns whether the buffer now starts with a record. That may move from the ring to the
    /// journal at any moment.
    fn refill(&mut self) -> io::Result<bool> {
        if self.refill_from(Source::Journal)? {
            return Ok(true);
        }
        let Some(ring) = self.ring else {
            return Ok(false);
        };
        if self.refill_from(ring)? {
            self.first_from_ring.get_or_insert(self.offset);
            return Ok(true);
        }
        self.refill_from(Source::Journal)
    }

    fn refill_from(&mut self, source: Source) -> io::Result<bool> {
        background::yield_if_due();
        self.taken = 0;
        self.filled = self.files.read(source, self.offset, &mut self.buffer)?;
        Ok(self.has_record())
    }
}
