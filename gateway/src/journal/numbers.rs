//! The feed's sequence numbers. Two slots are written in turn, so that one is always whole.

use std::fs::File;
use std::io;
use std::path::Path;

use memmap2::MmapMut;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::reader::{damaged, read_up_to};
use super::record::{self, Record};
use super::writer::map;
use crate::runtime::Error;

const SLOT: usize = 1024;
pub(super) const FILE_SIZE: usize = 2 * SLOT;
const TAG: u8 = 1;

/// How far the feed had got when it last sent anything.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct FeedNumbers {
    /// How many of the engine's events it had taken.
    pub(crate) events: u64,
    /// Each channel's ID, and the last number that it had given out.
    pub(crate) channels: Vec<[u32; 2]>,
}

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Head {
    /// Counts the writes, so the higher is the newer slot.
    version: u64,
    events: u64,
}

pub(crate) struct NumbersFile {
    slots: MmapMut,
    version: u64,
}

impl NumbersFile {
    pub(super) fn open(file: &File, version: u64) -> io::Result<Self> {
        Ok(Self {
            slots: map(file, 0, FILE_SIZE)?,
            version,
        })
    }

    #[inline]
    pub(crate) fn write(&mut self, numbers: &FeedNumbers) {
        self.version += 1;
        let head = Head {
            version: self.version,
            events: numbers.events,
        };
        let slot = &mut self.slots[self.version as usize % 2 * SLOT..][..SLOT];
        record::write(slot, TAG, [head.as_bytes(), numbers.channels.as_bytes()]);
    }
}

/// The newest numbers, and their version.
pub(super) fn read(path: &Path) -> Result<(u64, FeedNumbers), Error> {
    let bytes = read_up_to(path, FILE_SIZE).map_err(|cause| damaged(path, cause))?;
    // The second slot is written first, so while the first is blank nothing may have been sent.
    let blank = bytes
        .iter()
        .take(SLOT)
        .all(|&byte| byte == 0)
        .then(Default::default);
    let newest = bytes
        .chunks(SLOT)
        .filter_map(slot)
        .max_by_key(|&(version, _)| version);
    newest
        .or(blank)
        .filter(|_| bytes.len() == FILE_SIZE)
        .ok_or_else(|| damaged(path, "neither slot is sound"))
}

/// How many events the older and the newer slot count. A slot that is not sound counts none.
pub(super) fn events(path: &Path) -> Result<[u64; 2], Error> {
    let bytes = read_up_to(path, FILE_SIZE).map_err(|cause| damaged(path, cause))?;
    let mut slots = [0, SLOT].map(|at| bytes.get(at..).and_then(slot).unwrap_or_default());
    slots.sort_by_key(|&(version, _)| version);
    Ok(slots.map(|(_, numbers)| numbers.events))
}

fn slot(bytes: &[u8]) -> Option<(u64, FeedNumbers)> {
    let (head, channels) = Head::read_from_prefix(Record::parse(bytes)?.payload).ok()?;
    let channels = channels
        .chunks(8)
        .map(|pair| FromBytes::read_from_bytes(pair).ok());
    let channels = channels.collect::<Option<_>>()?;
    Some((
        head.version,
        FeedNumbers {
            events: head.events,
            channels,
        },
    ))
}
