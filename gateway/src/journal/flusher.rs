//! Appends what a step has put in the ring to the journal, and under `--sync` waits for the disk.

use std::io;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use super::disk_failure::DiskFailure;
use super::files::{JournalFiles, Source};
use super::tail::Mark;
use super::worker::Job;
use crate::runtime::background;

/// How much is written in one system call; and in background work, where a piece takes about five
/// microseconds.
const PIECE_SIZE: usize = 128 << 10;
const BACKGROUND_PIECE_SIZE: usize = 16 << 10;
/// How long one flush may yield to orders. One that comes sooner than this after the last does not.
const MAX_DELAY: Duration = Duration::from_millis(10);

/// How far the flusher has got.
#[derive(Default)]
pub(super) struct Progress {
    /// The ring's bytes before this offset may be overwritten.
    pub(super) flushed: AtomicU64,
    /// Under `--sync`, the bytes before this offset are on the disk.
    pub(super) synced: AtomicU64,
    /// The journal takes no more. What is in the ring stays there for the next start.
    pub(super) has_failed: AtomicBool,
}

pub(super) struct Flusher {
    files: JournalFiles,
    ring: Source,
    syncs: bool,
    progress: Arc<Progress>,
    buffer: Vec<u8>,
    last_flush: Option<Instant>,
    failure: DiskFailure,
}

impl Flusher {
    pub(super) fn new(
        files: JournalFiles,
        ring: Source,
        syncs: bool,
        progress: Arc<Progress>,
        failure: DiskFailure,
    ) -> Self {
        Self {
            files,
            ring,
            syncs,
            progress,
            buffer: Vec::new(),
            last_flush: None,
            failure,
        }
    }

    pub(super) fn flush_to(&mut self, end: u64) -> io::Result<()> {
        let mut offset = self.progress.flushed.load(Ordering::Relaxed);
        while offset < end {
            background::yield_if_due();
            let piece = if background::is_current() {
                BACKGROUND_PIECE_SIZE
            } else {
                PIECE_SIZE
            };
            // Pieces that end on their own multiples give the kernel whole pages.
            let size = (piece - offset as usize % piece).min((end - offset) as usize);
            if self.buffer.len() < size {
                self.buffer.resize(size, 0);
            }
            let bytes = &mut self.buffer[..size];
            if self.files.read(self.ring, offset, bytes)? < size {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            #[cfg(test)]
            crate::runtime::simulated::may_crash();
            self.files.journal().write_all_at(bytes, offset)?;
            offset += size as u64;
            self.progress.flushed.store(offset, Ordering::Release);
        }
        Ok(())
    }

    /// Once the journal takes no more, the ring is what must reach the disk.
    fn sync_to(&self, end: u64) -> io::Result<()> {
        self.files.journal().sync_data()?;
        if self.progress.has_failed.load(Ordering::Relaxed) {
            self.files.tail().sync_data()?;
        }
        self.progress.synced.store(end, Ordering::Release);
        let mark = Mark {
            offset: end,
            is_synced: true,
        };
        self.files.tail().write_all_at(&mark.to_bytes(), 0)
    }
}

impl Job for Flusher {
    fn run_to(&mut self, end: u64) {
        let now = Instant::now();
        let is_busy = self
            .last_flush
            .replace(now)
            .is_some_and(|last| now < last + MAX_DELAY);
        let max_delay = if self.syncs || is_busy {
            Duration::ZERO
        } else {
            MAX_DELAY
        };
        if !self.progress.has_failed.load(Ordering::Relaxed)
            && let Err(cause) = background::run(max_delay, || self.flush_to(end))
        {
            self.failure.report(self.files.path(), &cause);
            self.progress.has_failed.store(true, Ordering::Release);
        }
        if self.syncs
            && let Err(cause) = self.sync_to(end)
        {
            self.failure.report(self.files.path(), &cause);
            self.failure.note_lost_record();
        }
    }
}
