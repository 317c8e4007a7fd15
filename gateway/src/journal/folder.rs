//! The state folder and its lock.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::disk_failure::DiskFailure;
use super::manifest::Manifest;
use super::reader::damaged;
use super::slots;
use super::syncer::Syncer;
use super::window::WINDOW_SIZE;
use super::writer::Writer;
use crate::runtime::Error;

pub(crate) const MANIFEST: &str = "market.json";
pub(crate) const ENGINE: &str = "engine.journal";
pub(crate) const SESSIONS: &str = "sessions.journal";
pub(crate) const FEED: &str = "feed.numbers";
/// These two are made when they are first needed.
pub(crate) const REFRESH: &str = "refresh.numbers";
pub(super) const LENGTH: &str = "sessions.length";

const BLANK_SLOTS: &[u8] = &[0; slots::FILE_SIZE];

/// A folder that this process alone may write, until this is dropped.
#[derive(Debug)]
pub(crate) struct Folder {
    path: PathBuf,
    _lock: File,
}

impl Folder {
    /// Locks a folder, first making it if need be.
    pub(crate) fn open(path: &Path) -> Result<Self, Error> {
        let failed = |cause| unusable(path, &cause);
        if path.exists() && !path.is_dir() {
            return Err(Error::file(
                path,
                "--state needs a folder, and this is a file",
            ));
        }
        fs::create_dir_all(path).map_err(failed)?;
        let lock = File::open(path).map_err(failed)?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Error::file(
                path,
                "in use by another Lionrock process. Stop that, or give --state another folder",
            ),
            TryLockError::Error(cause) => failed(cause),
        })?;
        Ok(Self {
            path: path.into(),
            _lock: lock,
        })
    }

    /// The market that the folder holds, or `None` if it is new. One that differs from `wanted` is
    /// an error.
    pub(crate) fn stored_market(&self, wanted: &Manifest) -> Result<Option<Manifest>, Error> {
        let path = self.path(MANIFEST);
        if !path.exists() {
            if self.size_of(ENGINE) > 0 || self.size_of(SESSIONS) > 0 {
                return Err(damaged(&path, "it is missing, though there are journals"));
            }
            return Ok(None);
        }
        let stored = Manifest::read(&path)?;
        if let Some(difference) = wanted.difference(&stored) {
            let remedy = "Start with the same as then, or give --state a new folder";
            let problem = format!("this state was made with {difference}. {remedy}");
            return Err(Error::file(&self.path, problem));
        }
        Ok(Some(stored))
    }

    /// Binds a new folder to a market, for good.
    pub(crate) fn create(&self, market: &Manifest) -> Result<(), Error> {
        self.write_files(market)
            .map_err(|cause| unusable(&self.path, &cause))
    }

    /// The manifest comes last and whole, so a folder that has one has everything.
    fn write_files(&self, market: &Manifest) -> io::Result<()> {
        write_synced(&self.path(ENGINE), &[])?;
        write_synced(&self.path(SESSIONS), &[])?;
        write_synced(&self.path(FEED), BLANK_SLOTS)?;
        write_synced(&self.path(LENGTH), BLANK_SLOTS)?;
        self.write_atomically(MANIFEST, &market.to_json()?)?;
        File::open(&self.path)?.sync_all()
    }

    fn write_atomically(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let draft = self.path(&format!("{name}.new"));
        write_synced(&draft, bytes)?;
        fs::rename(draft, self.path(name))
    }

    /// Makes a blank file of two slots, unless there is one of this name.
    pub(crate) fn ensure_slot_file(&self, name: &str) -> Result<(), Error> {
        let path = self.path(name);
        if path.exists() {
            return Ok(());
        }
        self.write_atomically(name, BLANK_SLOTS)
            .map_err(|cause| Error::file(path, cause))
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    pub(super) fn file(&self, name: &str) -> Result<File, Error> {
        let path = self.path(name);
        let file = OpenOptions::new().read(true).write(true).open(&path);
        file.map_err(|cause| Error::file(path, cause))
    }

    /// Appends to a journal from `end`, dropping whatever lies beyond it.
    pub(crate) fn writer(
        &self,
        name: &str,
        end: u64,
        disk_failure: &DiskFailure,
    ) -> Result<Writer, Error> {
        Writer::open(self.file(name)?, self.path(name), end, disk_failure)
            .map_err(|cause| Error::file(self.path(name), format!("cannot be written: {cause}")))
    }

    /// One that waits for these files.
    pub(crate) fn syncer(
        &self,
        names: &[&str],
        disk_failure: &DiskFailure,
    ) -> Result<Syncer, Error> {
        let mut syncer = Syncer::new(disk_failure);
        for name in names {
            syncer.add(self.file(name)?, self.path(name));
        }
        Ok(syncer)
    }

    /// Whether a journal is as a crash leaves it, in whole windows. Any other was closed, or cut.
    pub(crate) fn was_left_open(&self, name: &str) -> bool {
        let size = self.size_of(name);
        size > 0 && size.is_multiple_of(WINDOW_SIZE as u64)
    }

    fn size_of(&self, name: &str) -> u64 {
        self.path(name)
            .metadata()
            .map_or(0, |metadata| metadata.len())
    }
}

fn write_synced(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = File::create(path)?;
    file.write_all(bytes)?;
    file.sync_all()
}

fn unusable(path: &Path, cause: &io::Error) -> Error {
    Error::file(path, format!("cannot keep the state here: {cause}"))
}
