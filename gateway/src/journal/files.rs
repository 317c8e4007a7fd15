//! The two files of one journal, which any number of threads may read while it is written.

use std::fs::{File, OpenOptions};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{env, io};

use rustix::fs::{MemfdFlags, memfd_create};

use super::damage::damaged;
use super::record::{self, MAX_SIZE, Record};
use super::tail::{self, Mark};
use crate::runtime::Error;

/// Most records are read back with one call of this size.
const USUAL_RECORD_SIZE: usize = 512;

#[derive(Clone, Debug)]
pub(crate) struct JournalFiles(Arc<Files>);

#[derive(Debug)]
struct Files {
    journal: File,
    tail: File,
    /// The journal's, for messages.
    path: PathBuf,
}

/// Which of the two files is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Journal,
    /// With the size of its ring.
    Tail(usize),
}

impl JournalFiles {
    /// Makes the files of an empty journal.
    pub(super) fn create(path: &Path) -> io::Result<()> {
        File::create(path)?;
        let tail = File::create(tail_path(path))?;
        tail.write_all_at(&Mark::default().to_bytes(), 0)?;
        tail.sync_all()
    }

    pub(crate) fn open(path: &Path, may_write: bool) -> Result<Self, Error> {
        let open = |path: &Path| {
            let file = OpenOptions::new().read(true).write(may_write).open(path);
            file.map_err(|cause| match cause.kind() {
                io::ErrorKind::NotFound => damaged(path, "it is missing"),
                _ => Error::file(path, cause),
            })
        };
        Ok(Self(Arc::new(Files {
            journal: open(path)?,
            tail: open(&tail_path(path))?,
            path: path.into(),
        })))
    }

    /// Files with no name, which hold sent messages when there is no state folder.
    pub(super) fn temporary() -> io::Result<Self> {
        Ok(Self(Arc::new(Files {
            journal: tempfile::tempfile()?,
            tail: memfd_create("lionrock-tail", MemfdFlags::CLOEXEC)?.into(),
            path: env::temp_dir(),
        })))
    }

    /// Whether both are clones of one.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0.path
    }

    pub(super) fn journal(&self) -> &File {
        &self.0.journal
    }

    pub(super) fn tail(&self) -> &File {
        &self.0.tail
    }

    /// How many bytes have reached the journal itself.
    pub(crate) fn flushed(&self) -> u64 {
        self.journal()
            .metadata()
            .map_or(0, |metadata| metadata.len())
    }

    /// The most bytes that can be written and not flushed.
    pub(crate) fn ring_size(&self) -> u64 {
        match self.ring() {
            Some(Source::Tail(size)) => size as u64,
            _ => 0,
        }
    }

    /// The tail as a source, unless a clean stop has taken its ring away.
    pub(super) fn ring(&self) -> Option<Source> {
        let size = usize::try_from(self.tail().metadata().ok()?.len()).ok()?;
        let ring_size = size.checked_sub(tail::HEADER_SIZE)?;
        (ring_size.is_power_of_two() && ring_size >= MAX_SIZE).then_some(Source::Tail(ring_size))
    }

    pub(super) fn mark(&self) -> Result<Mark, Error> {
        let mut bytes = [0; Mark::SIZE];
        let read = self.tail().read_exact_at(&mut bytes, 0);
        let mark = read.ok().and_then(|()| Mark::from_bytes(bytes));
        mark.ok_or_else(|| damaged(&tail_path(self.path()), "its header is not sound"))
    }

    /// Reads the journal's bytes from an offset on, and returns how many there were.
    pub(super) fn read(&self, source: Source, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let Source::Tail(ring_size) = source else {
            return read_at(self.journal(), buffer, offset);
        };
        let mut count = 0;
        for range in tail::ranges(ring_size, offset, buffer.len().min(ring_size)) {
            count += read_at(
                self.tail(),
                &mut buffer[count..][..range.len()],
                range.start as u64,
            )?;
        }
        Ok(count)
    }

    /// Reads back the record at an offset.
    pub(crate) fn read_record<'a>(
        &self,
        offset: u64,
        buffer: &'a mut [u8; MAX_SIZE],
    ) -> io::Result<Record<'a>> {
        // The record may move from the ring to the journal at any moment.
        let is_found = self.has_record(Source::Journal, offset, buffer)?
            || self
                .ring()
                .map_or(Ok(false), |ring| self.has_record(ring, offset, buffer))?
            || self.has_record(Source::Journal, offset, buffer)?;
        if !is_found {
            return Err(io::ErrorKind::InvalidData.into());
        }
        Ok(Record::of_sound(buffer))
    }

    fn has_record(&self, source: Source, offset: u64, buffer: &mut [u8]) -> io::Result<bool> {
        let mut count = self.read(source, offset, &mut buffer[..USUAL_RECORD_SIZE])?;
        if let Some(size) = record::claimed_size(&buffer[..count])
            && size > count
        {
            count += self.read(source, offset + count as u64, &mut buffer[count..size])?;
        }
        Ok(Record::parse(&buffer[..count], offset).is_some())
    }
}

fn tail_path(journal: &Path) -> PathBuf {
    journal.with_extension("tail")
}

/// Fills the buffer, or reads to the end of the file.
fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    let mut count = 0;
    while count < buffer.len() {
        match file.read_at(&mut buffer[count..], offset + count as u64) {
            Ok(0) => break,
            Ok(size) => count += size,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(cause),
        }
    }
    Ok(count)
}
