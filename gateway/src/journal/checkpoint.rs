//! The file of a checkpoint within a day: a version, values in the order in which they were put,
//! and a CRC-32C of both.
//!
//! Such a checkpoint only saves time. One that is damaged, or of another version, is passed over,
//! and more of the journal is read in its place.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use crc_fast::{CrcAlgorithm, Digest};
use zerocopy::{Immutable, IntoBytes, TryFromBytes};

use super::day_folder::DayFolder;
use crate::runtime::background;

/// Its last byte goes up whenever what is put in a checkpoint changes.
const VERSION: &[u8; 8] = b"LRCHECK\x03";
const PREFIX: &str = "checkpoint-";
const DRAFT: &str = "checkpoint.new";
/// Small enough for one read or write to be a piece of background work.
const PIECE_SIZE: usize = 16 << 10;

/// A day's checkpoints, the latest first.
pub(crate) fn list(day: &DayFolder) -> Vec<PathBuf> {
    let entries = fs::read_dir(day.path()).into_iter().flatten().flatten();
    let checkpoints =
        entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(PREFIX));
    let mut paths: Vec<_> = checkpoints.map(|entry| entry.path()).collect();
    paths.sort_by(|a, b| b.cmp(a));
    paths
}

/// Removes a day's checkpoints but for the latest so many, and any that a crash left unfinished.
pub(crate) fn keep_latest(day: &DayFolder, count: usize) {
    for path in list(day).into_iter().skip(count).chain([day.file(DRAFT)]) {
        #[cfg(test)]
        crate::runtime::simulated::may_crash();
        // One that stays only takes room.
        _ = fs::remove_file(path);
    }
}

/// Writes a checkpoint. Its first failure comes out of [`finish`](Self::finish).
pub(crate) struct Saver {
    file: File,
    draft: PathBuf,
    buffer: Vec<u8>,
    digest: Digest,
    result: io::Result<()>,
}

impl Saver {
    pub(crate) fn create(day: &DayFolder) -> io::Result<Self> {
        let draft = day.file(DRAFT);
        Ok(Self {
            file: File::create(&draft)?,
            draft,
            buffer: VERSION.into(),
            digest: Digest::new(CrcAlgorithm::Crc32Iscsi),
            result: Ok(()),
        })
    }

    #[inline]
    pub(crate) fn put(&mut self, value: &(impl IntoBytes + Immutable + ?Sized)) {
        for piece in value.as_bytes().chunks(PIECE_SIZE) {
            self.buffer.extend_from_slice(piece);
            if self.buffer.len() >= PIECE_SIZE {
                self.write_buffer();
            }
            background::yield_now_and_then();
        }
    }

    /// Says how many of something follow.
    pub(crate) fn put_count(&mut self, count: usize) {
        self.put(&(count as u32));
    }

    pub(crate) fn put_list<T: IntoBytes + Immutable>(&mut self, values: &[T]) {
        self.put_count(values.len());
        self.put(values);
    }

    /// Gives the file its name, from the offset in the engine's journal that it has reached.
    pub(crate) fn finish(mut self, offset: u64) -> io::Result<()> {
        self.write_buffer();
        self.result?;
        self.file
            .write_all(&(self.digest.finalize() as u32).to_le_bytes())?;
        #[cfg(test)]
        crate::runtime::simulated::may_crash();
        fs::rename(
            &self.draft,
            self.draft.with_file_name(format!("{PREFIX}{offset:015}")),
        )
    }

    fn write_buffer(&mut self) {
        #[cfg(test)]
        crate::runtime::simulated::may_crash();
        background::yield_if_due();
        self.digest.update(&self.buffer);
        if self.result.is_ok() {
            self.result = self.file.write_all(&self.buffer);
        }
        self.buffer.clear();
    }
}

impl Write for Saver {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.put(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Why a checkpoint cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unusable {
    Damaged,
    /// It is of another release, or for other products.
    Incompatible,
}

/// A checkpoint's values, if it is sound.
pub(crate) fn read(path: &Path) -> Result<Vec<u8>, Unusable> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|mut file| file.read_to_end(&mut bytes))
        .map_err(|_| Unusable::Damaged)?;
    let (covered, &checksum) = bytes.split_last_chunk().ok_or(Unusable::Damaged)?;
    if crc_fast::crc32_iscsi(covered) != u32::from_le_bytes(checksum) {
        return Err(Unusable::Damaged);
    }
    if !covered.starts_with(VERSION) {
        return Err(Unusable::Incompatible);
    }
    bytes.truncate(covered.len());
    bytes.drain(..VERSION.len());
    Ok(bytes)
}

/// Takes values in the order in which they were put. Each method gives `None` if they are not
/// there.
pub(crate) struct Loader<'a>(pub(crate) &'a [u8]);

impl<'a> Loader<'a> {
    #[inline]
    pub(crate) fn take<T: TryFromBytes>(&mut self) -> Option<T> {
        T::try_read_from_bytes(self.0.split_off(..size_of::<T>())?).ok()
    }

    pub(crate) fn take_count(&mut self) -> Option<usize> {
        let count = self.take::<u32>()? as usize;
        (count <= self.0.len()).then_some(count)
    }

    pub(crate) fn take_bytes(&mut self) -> Option<&'a [u8]> {
        let count = self.take_count()?;
        self.0.split_off(..count)
    }

    pub(crate) fn take_list<T: TryFromBytes>(&mut self) -> Option<Vec<T>> {
        (0..self.take_count()?).map(|_| self.take()).collect()
    }
}
