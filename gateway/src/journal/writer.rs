//! Appends records to a journal, through the ring in its tail file.
//!
//! A record is a copy into memory that the kernel owns, so it survives `kill -9` with no system
//! call.

use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::{env, io, thread};

use memmap2::{Advice, MmapMut};

use super::disk_failure::DiskFailure;
use super::files::{JournalFiles, Source};
use super::flusher::{Flusher, Progress};
use super::mapping::map;
use super::reader::End;
use super::record::{self, MAX_SIZE};
use super::tail::{self, Mark};
use super::worker::{RETRY_INTERVAL, Safety, Worker};
use crate::runtime::Error;

/// Flat out it holds 20 ms of records. It is also the room that is left to stop in when the disk
/// is full. Tests have a small one, so that they pass its end.
const RING_SIZE: usize = if cfg!(any(test, feature = "fuzzing")) {
    64 << 10
} else {
    4 << 20
};
/// A flush may stop inside a record, which is then whole only in the ring and must stay there.
const RING_ROOM: u64 = (RING_SIZE - MAX_SIZE) as u64;
/// The flusher is woken each time so many bytes have been added.
const FLUSH_SIZE: u64 = RING_SIZE as u64 / 16;

/// What must have happened to a record before anything that follows from it is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Durability {
    /// It is with the kernel.
    Written,
    /// It is on the disk.
    Synced,
}

pub(crate) struct Writer {
    files: JournalFiles,
    tail: MmapMut,
    end: u64,
    /// The ring has room up to this offset, at least.
    limit: u64,
    durability: Durability,
    progress: Arc<Progress>,
    flusher: Worker,
    failure: DiskFailure,
}

impl Writer {
    /// Appends from `end`, dropping whatever lies beyond it.
    pub(crate) fn open(
        files: &JournalFiles,
        end: &End,
        durability: Durability,
        failure: &DiskFailure,
    ) -> Result<Self, Error> {
        Self::start(files, end, durability, failure)
            .map_err(|cause| Error::file(files.path(), format!("cannot be written: {cause}")))
    }

    /// Appends to a file with no name, which holds sent messages when there is no state folder.
    pub(crate) fn temporary(failure: &DiskFailure) -> Result<Self, Error> {
        JournalFiles::temporary()
            .and_then(|files| Self::start(&files, &End::default(), Durability::Written, failure))
            .map_err(|cause| {
                let remedy = "Set TMPDIR, or give --state";
                Error::file(
                    env::temp_dir(),
                    format!("cannot keep sent messages here: {cause}. {remedy}"),
                )
            })
    }

    fn start(
        files: &JournalFiles,
        end: &End,
        durability: Durability,
        failure: &DiskFailure,
    ) -> io::Result<Self> {
        let syncs = durability == Durability::Synced;
        let progress = Arc::<Progress>::default();
        let flusher_from = |ring| {
            Flusher::new(
                files.clone(),
                ring,
                syncs,
                Arc::clone(&progress),
                failure.clone(),
            )
        };
        if let Some(old_ring) = files.ring() {
            progress.flushed.store(end.flushed, Ordering::Relaxed);
            flusher_from(old_ring).flush_to(end.offset)?;
        }
        files.journal().set_len(end.offset)?;
        if syncs {
            files.journal().sync_data()?;
        }
        let tail = blank_tail(
            files,
            Mark {
                offset: end.offset,
                is_synced: syncs,
            },
        )?;
        check_room(files, end.offset)?;
        progress.flushed.store(end.offset, Ordering::Relaxed);
        progress.synced.store(end.offset, Ordering::Relaxed);
        let flusher = Worker::start(flusher_from(Source::Tail(RING_SIZE)), end.offset, failure)?;
        Ok(Self {
            files: files.clone(),
            tail,
            end: end.offset,
            limit: end.offset,
            durability,
            progress,
            flusher,
            failure: failure.clone(),
        })
    }

    pub(crate) fn files(&self) -> &JournalFiles {
        &self.files
    }

    /// The offset of the next record.
    #[inline]
    pub(crate) fn end(&self) -> u64 {
        self.end
    }

    /// Appends a record whose payload is `head` and then `body`. Returns its offset, or `None` if
    /// the disk is full. If the disk is slow it waits.
    pub(crate) fn append(
        &mut self,
        buffer: &mut [u8; MAX_SIZE],
        tag: u8,
        head: &[u8],
        body: &[u8],
    ) -> Option<u64> {
        self.append_framed(record::write(buffer, tag, head, body, self.end))
    }

    /// As [`append`](Self::append), for a record that has been framed for [`end`](Self::end).
    #[inline]
    pub(super) fn append_framed(&mut self, record: &[u8]) -> Option<u64> {
        let offset = self.end;
        let end = offset + record.len() as u64;
        if end > self.limit {
            self.await_room(end)?;
        }
        let [before_wrap, after_wrap] = tail::ranges(RING_SIZE, offset, record.len());
        let (first, second) = record.split_at(before_wrap.len());
        #[cfg(test)]
        self.may_crash_while_copying(before_wrap.start, first);
        self.tail[before_wrap].copy_from_slice(first);
        if !second.is_empty() {
            self.tail[after_wrap].copy_from_slice(second);
        }
        if self.durability == Durability::Written {
            let mark = Mark {
                offset,
                is_synced: false,
            };
            self.tail[..Mark::SIZE].copy_from_slice(&mark.to_bytes());
        }
        self.end = end;
        self.flusher.want(end);
        if offset / FLUSH_SIZE != end / FLUSH_SIZE {
            self.flusher.wake();
        }
        Some(offset)
    }

    /// Has the records so far go to the disk now, if they must before anything is sent. Those that
    /// come while a sync is under way share the next.
    #[inline]
    pub(crate) fn request_sync(&mut self) {
        if self.durability == Durability::Synced {
            self.flusher.wake();
        }
    }

    /// Whether what follows from the records before this offset may be sent.
    #[inline]
    pub(crate) fn safety_of(&self, end: u64) -> Safety {
        if self.failure.has_lost_record() {
            Safety::Lost
        } else if self.durability == Durability::Written
            || self.progress.synced.load(Ordering::Acquire) >= end
        {
            Safety::Safe
        } else {
            Safety::Pending
        }
    }

    /// Sleeps while the records before this offset are on their way to the disk.
    pub(crate) fn await_safety(&self, end: u64) -> Safety {
        loop {
            match self.safety_of(end) {
                Safety::Pending if self.failure.stop_signal().has_panic() => return Safety::Lost,
                Safety::Pending => thread::sleep(RETRY_INTERVAL),
                known => return known,
            }
        }
    }

    /// Waits for the ring to have room up to `end`. Returns `None` if it never will, and then for
    /// every later record too: one that did fit would hide the gap.
    #[cold]
    fn await_room(&mut self, end: u64) -> Option<()> {
        loop {
            if self.failure.has_lost_record() {
                self.limit = 0;
                return None;
            }
            let has_failed = self.progress.has_failed.load(Ordering::Acquire);
            self.limit = self.progress.flushed.load(Ordering::Acquire) + RING_ROOM;
            if end <= self.limit {
                return Some(());
            }
            if has_failed || self.failure.stop_signal().has_panic() {
                self.failure.note_lost_record();
                continue;
            }
            self.flusher.wake();
            thread::sleep(RETRY_INTERVAL);
        }
    }

    /// Has the journal take no more, as after a full disk that stopped a flush at this offset.
    #[cfg(test)]
    pub(super) fn fill_disk_at(&self, offset: u64) {
        self.files.journal().set_len(offset).unwrap();
        self.progress.flushed.store(offset, Ordering::Release);
        self.progress.has_failed.store(true, Ordering::Release);
    }

    #[cfg(test)]
    fn may_crash_while_copying(&mut self, start: usize, bytes: &[u8]) {
        crate::runtime::simulated::may_crash();
        let half = &bytes[..bytes.len() / 2];
        self.tail[start..][..half.len()].copy_from_slice(half);
        crate::runtime::simulated::may_crash();
    }
}

/// After a clean stop the journal has every record, and the tail file only its mark. That is at the
/// end, since nothing can have been torn.
impl Drop for Writer {
    fn drop(&mut self) {
        if thread::panicking() {
            return;
        }
        self.flusher.stop();
        if self.progress.flushed.load(Ordering::Acquire) == self.end {
            if self.durability == Durability::Written {
                let mark = Mark {
                    offset: self.end,
                    is_synced: false,
                };
                self.tail[..Mark::SIZE].copy_from_slice(&mark.to_bytes());
            }
            _ = self.files.tail().set_len(Mark::SIZE as u64);
        }
    }
}

/// Fails if the journal cannot grow, so that an exchange does not start only to stop again.
fn check_room(files: &JournalFiles, end: u64) -> io::Result<()> {
    const ROOM: usize = 64 << 10;
    let written = files.journal().write_all_at(&vec![0; ROOM], end);
    files.journal().set_len(end)?;
    written
}

/// Gives a journal an empty ring. An old one may hold records that have been dropped, and that
/// would be sound again once the journal had grown to them.
fn blank_tail(files: &JournalFiles, mark: Mark) -> io::Result<MmapMut> {
    const SIZE: usize = tail::HEADER_SIZE + RING_SIZE;
    let file = files.tail();
    file.write_all_at(&mark.to_bytes(), 0)?;
    file.set_len(Mark::SIZE as u64)?;
    let zeros = vec![0; tail::HEADER_SIZE];
    if mark.is_synced {
        file.sync_data()?;
    }
    for offset in (tail::HEADER_SIZE..SIZE).step_by(zeros.len()) {
        file.write_all_at(&zeros, offset as u64)?;
    }
    let tail = map(file, SIZE)?;
    // Before Linux 5.14 this fails, and the writer touches the pages itself.
    _ = tail.advise(Advice::PopulateWrite);
    Ok(tail)
}
