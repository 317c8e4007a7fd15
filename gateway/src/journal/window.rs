//! The mapped windows through which a journal is written.
//!
//! An unpinned thread allocates and touches the next windows ahead of time. A full disk then shows
//! as an error there, not as SIGBUS in the writer, and the writer takes no page faults.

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

use super::disk_failure::DiskFailure;
use crate::runtime::background;

pub(super) const WINDOW_SIZE: usize = 512 << 10;
/// Windows that wait ready. They are also the room that is left to stop in when the disk is full.
const WINDOWS_AHEAD: usize = 4;
/// How long the next may yield to orders, while all the others are ready.
const MAX_DELAY: Duration = Duration::from_millis(10);
/// How much of a window is prepared in one system call. Ext4 can take three times as long over a
/// whole one.
const PIECE_SIZE: usize = 128 << 10;
/// The same in background work, where a piece takes about ten microseconds.
const BACKGROUND_PIECE_SIZE: usize = 32 << 10;

/// The writer's end of that thread.
pub(super) struct WindowAllocator {
    ready: Receiver<MmapMut>,
    /// Full windows go back to be unmapped.
    spent: Sender<MmapMut>,
    thread: JoinHandle<()>,
}

impl WindowAllocator {
    /// Prepares the windows from offset `first` on. `path` is for messages.
    pub(super) fn start(
        file: File,
        path: PathBuf,
        first: u64,
        disk_failure: DiskFailure,
    ) -> io::Result<Self> {
        let (to_writer, ready) = bounded(WINDOWS_AHEAD);
        let (spent, from_writer) = bounded(2 * WINDOWS_AHEAD);
        let thread = thread::Builder::new()
            .name("journal".into())
            .spawn(move || {
                if let Err(cause) = allocate(&file, first, &to_writer, &from_writer) {
                    disk_failure.report(&path, &cause);
                }
            })?;
        Ok(Self {
            ready,
            spent,
            thread,
        })
    }

    /// Waits for the next window. There is none if the disk is full.
    pub(super) fn next(&self) -> Option<MmapMut> {
        self.ready.recv().ok()
    }

    /// If too many wait already, the window is unmapped here.
    pub(super) fn release(&self, window: MmapMut) {
        _ = self.spent.try_send(window);
    }

    pub(super) fn stop(self) {
        drop(self.ready);
        _ = self.thread.join();
    }
}

/// Runs until the writer has gone, or the disk is full.
fn allocate(
    file: &File,
    first: u64,
    ready: &Sender<MmapMut>,
    spent: &Receiver<MmapMut>,
) -> io::Result<()> {
    for base in (first..).step_by(WINDOW_SIZE) {
        let is_behind = ready.len() + 1 < WINDOWS_AHEAD;
        let max_delay = if is_behind { Duration::ZERO } else { MAX_DELAY };
        let window = background::run(max_delay, || {
            while let Ok(window) = spent.try_recv() {
                drop(window);
            }
            prepare(file, base, base)
        })?;
        if ready.send(window).is_err() {
            break;
        }
    }
    Ok(())
}

/// Maps the window at `base`, of which all from `unused` on is new.
pub(super) fn prepare(file: &File, base: u64, unused: u64) -> io::Result<MmapMut> {
    // Writing the zeros takes a fifth of the time that the kernel needs to fault them in.
    static ZEROS: LazyLock<Vec<u8>> = LazyLock::new(|| vec![0; PIECE_SIZE]);
    let piece = if background::is_current() {
        BACKGROUND_PIECE_SIZE
    } else {
        PIECE_SIZE
    };
    background::yield_if_due();
    match fallocate(file, FallocateFlags::empty(), base, WINDOW_SIZE as u64) {
        Ok(()) | Err(Errno::OPNOTSUPP) => {}
        Err(cause) => return Err(cause.into()),
    }
    let end = base + WINDOW_SIZE as u64;
    for offset in (unused..end).step_by(piece) {
        background::yield_if_due();
        file.write_all_at(&ZEROS[..piece.min((end - offset) as usize)], offset)?;
    }
    let window = map(file, base, WINDOW_SIZE)?;
    for offset in (0..WINDOW_SIZE).step_by(piece) {
        background::yield_if_due();
        // Before Linux 5.14 this fails, and the writer touches the pages itself.
        _ = window.advise_range(Advice::PopulateWrite, offset, piece);
    }
    Ok(window)
}

/// Maps a part of a file that is already allocated.
#[expect(unsafe_code, reason = "mmap is a system call with no safe wrapper")]
pub(super) fn map(file: &File, offset: u64, length: usize) -> io::Result<MmapMut> {
    // SAFETY: the mapping is sound while nobody else changes or shortens that part of the file. A
    // temporary file has no name, a state folder is locked, and no two of our own mappings overlap.
    unsafe { MmapOptions::new().offset(offset).len(length).map_mut(file) }
}
