//! Appends records to a file through a sliding mapped window.
//!
//! A record is a copy into memory that the kernel owns, so it survives `kill -9` with no system
//! call.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::{env, io, thread};

use memmap2::MmapMut;
use rustix::fs::{FallocateFlags, fallocate};

use super::disk_failure::DiskFailure;
use super::record::{self, HEADER_SIZE, MAX_SIZE, PADDING, Record};
use super::window::{self, WINDOW_SIZE, WindowAllocator};
use crate::runtime::Error;

/// Most records are read back with one call of this size.
const USUAL_RECORD_SIZE: usize = 256;

pub(crate) struct Writer {
    file: File,
    window: MmapMut,
    /// Where the window lies in the file.
    base: u64,
    /// How much of it is used.
    used: usize,
    /// Where the last record that it appended starts, or 0.
    latest: u64,
    /// `None` only while dropping.
    allocator: Option<WindowAllocator>,
    disk_failure: DiskFailure,
}

impl Writer {
    /// Appends from `end`, dropping whatever lies beyond it. `path` is for messages.
    pub(super) fn open(
        file: File,
        path: PathBuf,
        end: u64,
        disk_failure: &DiskFailure,
    ) -> io::Result<Self> {
        file.set_len(end)?;
        let base = end - end % WINDOW_SIZE as u64;
        let window = window::prepare(&file, base, end)?;
        let next = base + WINDOW_SIZE as u64;
        let allocator =
            WindowAllocator::start(file.try_clone()?, path, next, disk_failure.clone())?;
        Ok(Self {
            file,
            window,
            base,
            used: (end - base) as usize,
            latest: 0,
            allocator: Some(allocator),
            disk_failure: disk_failure.clone(),
        })
    }

    /// Appends to a file with no name, which holds sent messages when there is no state folder.
    pub(crate) fn temporary(disk_failure: &DiskFailure) -> Result<Self, Error> {
        let folder = env::temp_dir();
        tempfile::tempfile()
            .and_then(|file| Self::open(file, folder.clone(), 0, disk_failure))
            .map_err(|cause| {
                let remedy = "Set TMPDIR, or give --state";
                Error::file(
                    folder,
                    format!("cannot keep sent messages here: {cause}. {remedy}"),
                )
            })
    }

    /// Appends a record whose payload is `head` and then `body`. Returns its offset, or `None` if
    /// the disk is full. If the disk is slow it waits.
    #[inline]
    pub(crate) fn append(&mut self, tag: u8, head: &[u8], body: &[u8]) -> Option<u64> {
        let size = record::size(head.len() + body.len());
        assert!(size <= MAX_SIZE, "every record's size is bounded");
        if self.used + size > WINDOW_SIZE {
            self.slide()?;
        }
        record::write(&mut self.window[self.used..], tag, head, body);
        self.latest = self.end();
        self.used += size;
        Some(self.latest)
    }

    pub(super) fn latest(&self) -> u64 {
        self.latest
    }

    /// Reads back the record at an offset that [`append`](Self::append) returned.
    pub(crate) fn read<'a>(&self, offset: u64, buffer: &'a mut Vec<u8>) -> io::Result<Record<'a>> {
        for size in [USUAL_RECORD_SIZE, MAX_SIZE] {
            buffer.resize(size.min((self.end() - offset) as usize), 0);
            self.file.read_exact_at(buffer, offset)?;
            if Record::parse(buffer).is_some() {
                break;
            }
        }
        Record::parse(buffer).ok_or_else(|| io::ErrorKind::InvalidData.into())
    }

    /// Gives the space of all earlier windows back to the disk, where the file system can.
    pub(crate) fn discard_past(&self) {
        let flags = FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE;
        _ = fallocate(&self.file, flags, 0, self.base);
    }

    #[inline]
    fn end(&self) -> u64 {
        self.base + self.used as u64
    }

    /// Pads this window and moves to the next, if there is one.
    #[cold]
    fn slide(&mut self) -> Option<()> {
        if let Some(gap) = (WINDOW_SIZE - self.used).checked_sub(HEADER_SIZE) {
            record::write(
                &mut self.window[self.used..],
                PADDING,
                &[],
                &[0; MAX_SIZE][..gap],
            );
            self.used = WINDOW_SIZE;
        }
        let allocator = self.allocator.as_ref()?;
        let Some(next) = allocator.next() else {
            self.disk_failure.note_lost_record();
            return None;
        };
        let full = std::mem::replace(&mut self.window, next);
        allocator.release(full);
        self.base = self.end();
        self.used = 0;
        Some(())
    }
}

/// After a clean stop the file ends with its last record.
impl Drop for Writer {
    fn drop(&mut self) {
        if let Some(allocator) = self.allocator.take() {
            allocator.stop();
        }
        if !thread::panicking() {
            _ = self.file.set_len(self.end());
        }
    }
}
