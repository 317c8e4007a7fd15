//! The state folder and its lock.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::manifest::Manifest;
use super::numbers::{self, FeedNumbers};
use super::reader::damaged;
use super::writer::WINDOW;
use super::{DiskFailure, Syncer};
use crate::runtime::Error;

pub(super) const MANIFEST: &str = "market.json";
pub(super) const ENGINE: &str = "engine.journal";
pub(super) const SESSIONS: &str = "sessions.journal";
pub(super) const FEED: &str = "feed.numbers";
/// These two are made when they are first needed.
pub(super) const REFRESH: &str = "refresh.numbers";
pub(super) const LENGTH: &str = "sessions.length";

/// A folder that this process alone may write, until this is dropped.
#[derive(Debug)]
pub(crate) struct Folder {
    path: PathBuf,
    _lock: File,
}

impl Folder {
    /// Locks a folder, and returns the market that it holds, or `market` if it is new.
    pub(crate) fn open(path: &Path, market: Manifest) -> Result<(Self, Manifest), Error> {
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
        let folder = Self {
            path: path.into(),
            _lock: lock,
        };
        if folder.is_new() {
            if [ENGINE, SESSIONS]
                .iter()
                .any(|name| folder.path(name).metadata().is_ok_and(|it| it.len() > 0))
            {
                return Err(damaged(
                    &folder.path(MANIFEST),
                    "it is missing, though there are journals",
                ));
            }
            return Ok((folder, market));
        }
        let stored = Manifest::read(&folder.path(MANIFEST))?;
        if let Some(difference) = market.difference(&stored) {
            let remedy = "Start with the same as then, or give --state a new folder";
            return Err(Error::file(
                path,
                format!("this state was made with {difference}. {remedy}"),
            ));
        }
        Ok((folder, stored))
    }

    pub(crate) fn is_new(&self) -> bool {
        !self.path(MANIFEST).exists()
    }

    /// Binds a new folder to a market, for good.
    pub(crate) fn create(&self, market: &Manifest) -> Result<(), Error> {
        self.write_files(market)
            .map_err(|cause| unusable(&self.path, &cause))
    }

    /// The manifest comes last and whole, so a folder that has one has everything.
    fn write_files(&self, market: &Manifest) -> io::Result<()> {
        let slots = numbers::FILE_SIZE;
        for (name, size) in [(ENGINE, 0), (SESSIONS, 0), (FEED, slots), (LENGTH, slots)] {
            let mut file = File::create(self.path(name))?;
            file.write_all(&vec![0; size])?;
            file.sync_all()?;
        }
        let draft = self.path("market.json.new");
        fs::write(&draft, market.to_json()?)?;
        File::open(&draft)?.sync_all()?;
        fs::rename(draft, self.path(MANIFEST))?;
        File::open(&self.path)?.sync_all()
    }

    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    pub(super) fn file(&self, name: &str) -> Result<File, Error> {
        let path = self.path(name);
        OpenOptions::new()
            .read(true)
            .write(true)
            .open(&path)
            .map_err(|cause| Error::file(path, cause))
    }

    /// Whether a journal is as a crash leaves it, in whole windows. Any other was closed, or cut.
    pub(super) fn was_left_open(&self, name: &str) -> bool {
        let size = self.path(name).metadata().map_or(0, |it| it.len());
        size > 0 && size.is_multiple_of(WINDOW as u64)
    }

    /// Reads a file of two slots that may not have been made yet.
    pub(super) fn numbers(&self, name: &str) -> Result<(u64, FeedNumbers), Error> {
        let path = self.path(name);
        if path.exists() {
            numbers::read(&path)
        } else {
            Ok(Default::default())
        }
    }

    pub(super) fn create_numbers(&self, name: &str) -> Result<(), Error> {
        let (path, draft) = (self.path(name), self.path(&format!("{name}.new")));
        let create = || {
            fs::write(&draft, [0; numbers::FILE_SIZE])?;
            File::open(&draft)?.sync_all()?;
            fs::rename(&draft, &path)
        };
        if path.exists() {
            Ok(())
        } else {
            create().map_err(|cause| Error::file(&path, cause))
        }
    }

    pub(super) fn syncer(
        &self,
        names: &[&str],
        disk_failure: &DiskFailure,
    ) -> Result<Syncer, Error> {
        let files = names
            .iter()
            .map(|name| Ok((self.file(name)?, self.path(name))));
        Ok(Syncer::new(
            files.collect::<Result<_, Error>>()?,
            disk_failure,
        ))
    }
}

fn unusable(path: &Path, cause: &io::Error) -> Error {
    Error::file(path, format!("cannot keep the state here: {cause}"))
}
