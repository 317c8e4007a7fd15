//! The feed's sequence numbers, which are recorded before their packets are sent.

use std::fs::{File, OpenOptions};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::{io, thread};

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::disk_failure::DiskFailure;
use super::slots::{self, Slot, SlotWriter};
use super::worker::{Job, RETRY_INTERVAL, Safety, Worker};
use super::writer::Durability;
use crate::runtime::Error;

/// More messages than the feed queues between two writes of its numbers.
const LOST_SLOT_LEAP: u32 = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct ChannelNumber {
    pub(crate) channel_id: u32,
    /// The last number that the channel has given to a message.
    pub(crate) last: u32,
}

/// How far some channels had got when they last sent anything.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct FeedNumbers {
    /// How many of the engine's events the feed had taken.
    pub(crate) events: u64,
    pub(crate) channels: Vec<ChannelNumber>,
}

impl FeedNumbers {
    pub(crate) fn read(path: &Path) -> Result<Self, Error> {
        let slot = Slot::read_latest(path)?;
        let entries = slot.entries.chunks(size_of::<ChannelNumber>());
        Ok(Self {
            events: slot.position,
            channels: entries.flat_map(ChannelNumber::read_from_bytes).collect(),
        })
    }

    /// The numbers from which to go on after a restart, and a warning if a slot is lost. Then they
    /// leap past all that it can have held, so that none is used twice.
    pub(crate) fn read_to_resume(path: &Path) -> Result<(Self, Option<String>), Error> {
        let mut numbers = Self::read(path)?;
        if !Slot::has_unsound(path)? {
            return Ok((numbers, None));
        }
        for channel in &mut numbers.channels {
            channel.last = channel.last.wrapping_add(LOST_SLOT_LEAP);
        }
        let warning = format!(
            "{}: a slot is torn or damaged, so each channel skips {LOST_SLOT_LEAP} numbers; \
             receivers recover by refresh",
            path.display()
        );
        Ok((numbers, Some(warning)))
    }

    /// Makes a file that holds them.
    pub(crate) fn create(&self, path: &Path) -> io::Result<()> {
        slots::create(path, self.events, self.channels.as_bytes())
    }

    /// A channel's last number, which is 0 if it has sent nothing.
    pub(crate) fn last_of(&self, channel_id: u16) -> u32 {
        let mut channels = self.channels.iter();
        let channel = channels.find(|channel| channel.channel_id == u32::from(channel_id));
        channel.map_or(0, |channel| channel.last)
    }
}

/// Where a set of channels has its numbers recorded.
pub(crate) struct NumbersFile {
    slots: SlotWriter,
    /// Present under `--sync`.
    syncer: Option<Worker>,
    /// The latest version of the slots that is on the disk.
    synced: Arc<AtomicU64>,
    failure: DiskFailure,
}

impl NumbersFile {
    pub(super) fn open(
        path: &Path,
        durability: Durability,
        failure: &DiskFailure,
    ) -> Result<Self, Error> {
        let version = Slot::read_latest(path)?.version;
        let file = OpenOptions::new().read(true).write(true).open(path);
        let file = file.map_err(|cause| Error::file(path, cause))?;
        let slots = SlotWriter::open(&file, version)?;
        let synced = Arc::new(AtomicU64::new(version));
        let job = SyncJob {
            file,
            path: path.into(),
            synced: Arc::clone(&synced),
            failure: failure.clone(),
        };
        let syncer = match durability {
            Durability::Written => None,
            Durability::Synced => Some(Worker::start(job, version, failure)?),
        };
        Ok(Self {
            slots,
            syncer,
            synced,
            failure: failure.clone(),
        })
    }

    /// The last write is safe by now, so one slot is always whole on the disk.
    #[inline]
    pub(crate) fn write(&mut self, numbers: &FeedNumbers) {
        self.slots
            .write(numbers.events, numbers.channels.as_bytes());
        if let Some(syncer) = &mut self.syncer {
            syncer.want(self.slots.version());
            syncer.wake();
        }
    }

    /// Whether the packets with the numbers that were written last may be sent.
    #[inline]
    pub(crate) fn safety(&self) -> Safety {
        if self.failure.has_lost_record() {
            Safety::Lost
        } else if self.syncer.is_none()
            || self.synced.load(Ordering::Acquire) == self.slots.version()
        {
            Safety::Safe
        } else if self.failure.stop_signal().has_panic() {
            Safety::Lost
        } else {
            Safety::Pending
        }
    }

    pub(crate) fn await_sync(&self) {
        while self.safety() == Safety::Pending {
            thread::sleep(RETRY_INTERVAL);
        }
    }
}

struct SyncJob {
    file: File,
    path: PathBuf,
    synced: Arc<AtomicU64>,
    failure: DiskFailure,
}

impl Job for SyncJob {
    fn run_to(&mut self, version: u64) {
        match self.file.sync_data() {
            Ok(()) => self.synced.store(version, Ordering::Release),
            Err(cause) => {
                self.failure.report(&self.path, &cause);
                self.failure.note_lost_record();
            }
        }
    }
}
