//! A small file that holds one changing value. Two slots are written in turn, so that one is always
//! whole.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use memmap2::MmapMut;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::damage::{damaged, read_up_to};
use super::mapping::map;
use super::record::{self, ALIGNMENT, Record};

use crate::runtime::Error;

const SLOT_SIZE: usize = 1024;
pub(crate) const FILE_SIZE: usize = 2 * SLOT_SIZE;
const TAG: u8 = 1;

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Head {
    version: u64,
    position: u64,
}

/// What one slot holds. A blank file holds the default.
#[derive(Default)]
pub(crate) struct Slot {
    /// Counts the writes, so the higher is the newer slot.
    pub(super) version: u64,
    /// How far the file's owner has got.
    pub(crate) position: u64,
    /// Whatever else the owner keeps, in entries of eight bytes.
    pub(crate) entries: Vec<u8>,
}

impl Slot {
    /// The newer of the sound slots.
    pub(crate) fn read_latest(path: &Path) -> Result<Self, Error> {
        let bytes = read_up_to(path, FILE_SIZE).map_err(|cause| damaged(path, cause))?;
        let sound = bytes.chunks(SLOT_SIZE).filter_map(Self::parse);
        // The second slot is written first, so while the first is blank nothing may have been sent.
        let is_blank = bytes.iter().take(SLOT_SIZE).all(|&byte| byte == 0);
        sound
            .max_by_key(|slot| slot.version)
            .or_else(|| is_blank.then(Self::default))
            .filter(|_| bytes.len() == FILE_SIZE)
            .ok_or_else(|| damaged(path, "neither slot is sound"))
    }

    /// Whether a slot has been written and is not sound. It may have been the newer.
    pub(super) fn has_unsound(path: &Path) -> Result<bool, Error> {
        let bytes = read_up_to(path, FILE_SIZE).map_err(|cause| damaged(path, cause))?;
        let is_unsound =
            |slot: &[u8]| Self::parse(slot).is_none() && slot.iter().any(|&byte| byte != 0);
        Ok(bytes.chunks(SLOT_SIZE).any(is_unsound))
    }

    /// Both slots, the older first. One that is not sound counts as blank.
    pub(crate) fn read_both(path: &Path) -> Result<[Self; 2], Error> {
        let bytes = read_up_to(path, FILE_SIZE).map_err(|cause| damaged(path, cause))?;
        let slot_at = |offset| {
            bytes
                .get(offset..)
                .and_then(Self::parse)
                .unwrap_or_default()
        };
        let mut slots = [slot_at(0), slot_at(SLOT_SIZE)];
        slots.sort_by_key(|slot| slot.version);
        Ok(slots)
    }

    fn parse(bytes: &[u8]) -> Option<Self> {
        let (head, entries) = Head::read_from_prefix(Record::parse(bytes, 0)?.payload).ok()?;
        entries.len().is_multiple_of(ALIGNMENT).then(|| Self {
            version: head.version,
            position: head.position,
            entries: entries.into(),
        })
    }
}

pub(super) struct SlotWriter {
    slots: MmapMut,
    version: u64,
}

impl SlotWriter {
    /// `version` is that of the file's latest slot.
    pub(super) fn open(file: &File, version: u64) -> io::Result<Self> {
        Ok(Self {
            slots: map(file, FILE_SIZE)?,
            version,
        })
    }

    pub(super) fn version(&self) -> u64 {
        self.version
    }

    /// A crash may leave the slot half written, and so not sound.
    #[inline]
    pub(super) fn write(&mut self, position: u64, entries: &[u8]) {
        #[cfg(test)]
        crate::runtime::simulated::may_crash();
        self.version += 1;
        let head = Head {
            version: self.version,
            position,
        };
        let offset = self.version as usize % 2 * SLOT_SIZE;
        record::write(
            &mut self.slots[offset..][..SLOT_SIZE],
            TAG,
            head.as_bytes(),
            entries,
            0,
        );
    }
}

/// Makes a file whose newer slot holds this.
pub(super) fn create(path: &Path, position: u64, entries: &[u8]) -> io::Result<()> {
    let mut bytes = [0; FILE_SIZE];
    let head = Head {
        version: 1,
        position,
    };
    record::write(&mut bytes[SLOT_SIZE..], TAG, head.as_bytes(), entries, 0);
    let mut file = File::create(path)?;
    file.write_all(&bytes)?;
    file.sync_all()
}
