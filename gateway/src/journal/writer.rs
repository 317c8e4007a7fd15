//! Appends records to a file through a sliding mapped window.
//!
//! A record is a copy into memory that the kernel owns, so it survives `kill -9` with no system
//! call. An unpinned thread allocates and touches the next windows ahead of time: a full disk then
//! shows as an error there, not as SIGBUS here, and the writer takes no page faults.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::LazyLock;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam::channel::{Receiver, Sender, bounded};
use memmap2::{Advice, MmapMut, MmapOptions};
use rustix::fs::{FallocateFlags, fallocate};
use rustix::io::Errno;

use super::DiskFailure;
use super::record::{self, MAX_SIZE, PADDING, Record};
use crate::runtime::background;

pub(super) const WINDOW: usize = 512 << 10;
/// Windows that wait ready. They are also the room that is left to stop in when the disk is full.
const AHEAD: usize = 4;
/// How long the next may give way to orders, while all the others are ready.
const PATIENCE: Duration = Duration::from_millis(10);
/// How much of a window is prepared in one system call. Ext4 can take three times as long over a
/// whole one. A chore's piece takes about ten microseconds.
const PIECE: usize = 128 << 10;
const CHORE_PIECE: usize = 32 << 10;

pub(crate) struct Writer {
    file: File,
    window: MmapMut,
    /// Where the window lies in the file, and how much of it is used.
    base: u64,
    used: usize,
    /// Where the last record that it appended starts, or 0.
    latest: u64,
    /// Fresh windows come, and spent ones go back to be unmapped. `None` only while dropping.
    preparer: Option<(Receiver<MmapMut>, Sender<MmapMut>, JoinHandle<()>)>,
    disk_failure: DiskFailure,
}

impl Writer {
    /// Appends from `end`, dropping whatever lies beyond it. `path` is for messages.
    pub(crate) fn open(
        file: File,
        path: PathBuf,
        end: u64,
        disk_failure: &DiskFailure,
    ) -> io::Result<Self> {
        file.set_len(end)?;
        let base = end - end % WINDOW as u64;
        let window = prepare(&file, base, end)?;
        let ((fresh, ready), (spent, returned)) = (bounded(AHEAD), bounded::<MmapMut>(2 * AHEAD));
        let (own_file, own_failure) = (file.try_clone()?, disk_failure.clone());
        let thread = thread::Builder::new()
            .name("journal".into())
            .spawn(move || {
                for base in (base..).step_by(WINDOW).skip(1) {
                    let patience = if fresh.len() + 1 < AHEAD {
                        Duration::ZERO
                    } else {
                        PATIENCE
                    };
                    let window = background::run(patience, || {
                        returned.try_iter().for_each(drop);
                        prepare(&own_file, base, base)
                    });
                    match window.map(|window| fresh.send(window)) {
                        Ok(Ok(())) => {}
                        Ok(Err(_)) => return,
                        Err(cause) => return own_failure.report(&path, &cause),
                    }
                }
            })?;
        let preparer = Some((ready, spent, thread));
        Ok(Self {
            file,
            window,
            base,
            used: (end - base) as usize,
            latest: 0,
            preparer,
            disk_failure: disk_failure.clone(),
        })
    }

    /// Returns the record's offset, or `None` if the disk is full. If the disk is slow it waits.
    #[inline]
    pub(crate) fn append(&mut self, tag: u8, parts: [&[u8]; 2]) -> Option<u64> {
        let size = record::size(parts[0].len() + parts[1].len());
        assert!(size <= MAX_SIZE, "every record's size is bounded");
        if self.used + size > WINDOW {
            self.slide()?;
        }
        record::write(&mut self.window[self.used..], tag, parts);
        self.latest = self.end();
        self.used += size;
        Some(self.latest)
    }

    pub(super) fn latest(&self) -> u64 {
        self.latest
    }

    /// Reads back the record at an offset that [`append`](Self::append) returned.
    pub(crate) fn read<'a>(&self, offset: u64, buffer: &'a mut Vec<u8>) -> io::Result<Record<'a>> {
        for size in [256, MAX_SIZE] {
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
        _ = fallocate(
            &self.file,
            FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE,
            0,
            self.base,
        );
    }

    #[inline]
    fn end(&self) -> u64 {
        self.base + self.used as u64
    }

    #[cold]
    fn slide(&mut self) -> Option<()> {
        if let Some(gap) = (WINDOW - self.used).checked_sub(record::HEADER) {
            record::write(
                &mut self.window[self.used..],
                PADDING,
                [&[0; MAX_SIZE][..gap], &[]],
            );
            self.used = WINDOW;
        }
        let (ready, spent, _) = self.preparer.as_ref()?;
        let fresh = ready
            .recv()
            .inspect_err(|_| self.disk_failure.note_lost_record())
            .ok()?;
        _ = spent.try_send(std::mem::replace(&mut self.window, fresh));
        (self.base, self.used) = (self.end(), 0);
        Some(())
    }
}

/// After a clean stop the file ends with its last record.
impl Drop for Writer {
    fn drop(&mut self) {
        if let Some((ready, _, thread)) = self.preparer.take() {
            drop(ready);
            _ = thread.join();
        }
        if !thread::panicking() {
            _ = self.file.set_len(self.end());
        }
    }
}

/// Maps the window at `base`, of which all from `unused` on is new.
fn prepare(file: &File, base: u64, unused: u64) -> io::Result<MmapMut> {
    // Writing the zeros takes a fifth of the time that the kernel needs to fault them in.
    static ZEROS: LazyLock<Vec<u8>> = LazyLock::new(|| vec![0; PIECE]);
    let piece = if background::is_current() {
        CHORE_PIECE
    } else {
        PIECE
    };
    background::yield_if_due();
    match fallocate(file, FallocateFlags::empty(), base, WINDOW as u64) {
        Ok(()) | Err(Errno::OPNOTSUPP) => {}
        Err(cause) => return Err(cause.into()),
    }
    for at in (unused..base + WINDOW as u64).step_by(piece) {
        background::yield_if_due();
        file.write_all_at(
            &ZEROS[..piece.min((base + WINDOW as u64 - at) as usize)],
            at,
        )?;
    }
    let window = map(file, base, WINDOW)?;
    for at in (0..WINDOW).step_by(piece) {
        background::yield_if_due();
        // Before Linux 5.14 this fails, and the writer touches the pages itself.
        _ = window.advise_range(Advice::PopulateWrite, at, piece);
    }
    Ok(window)
}

/// Maps a part of a file that is already allocated.
#[expect(unsafe_code, reason = "mmap is a system call with no safe wrapper")]
pub(super) fn map(file: &File, offset: u64, length: usize) -> io::Result<MmapMut> {
    // SAFETY: the mapping is sound while nobody else changes or shortens that part of the file. A
    // spool has no name, a state folder is locked, and no two of our own mappings overlap.
    unsafe { MmapOptions::new().offset(offset).len(length).map_mut(file) }
}
