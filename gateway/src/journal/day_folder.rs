//! The folder of one trading day. It holds all that is needed to resume or replay that day.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use lionrock_engine::TradingDay;

use super::disk_failure::DiskFailure;
use super::feed_numbers::{FeedNumbers, NumbersFile};
use super::files::JournalFiles;
use super::json_file;
use super::manifest::Manifest;
use super::opening::Opening;
use super::roster::Roster;
use super::writer::Durability;
use crate::runtime::Error;

const MANIFEST: &str = "market.json";
pub(super) const ROSTER: &str = "sessions.json";
/// The two are the same. Nothing else says how the day began, once the day before has gone.
const OPENINGS: [&str; 2] = ["opening.json", "opening.copy.json"];
pub(crate) const ENGINE: &str = "engine.journal";
pub(crate) const SESSIONS: &str = "sessions.journal";
pub(crate) const FEED: &str = "feed.numbers";
pub(crate) const REFRESH: &str = "refresh.numbers";

#[derive(Clone, Debug)]
pub(crate) struct DayFolder {
    path: PathBuf,
    day: TradingDay,
}

/// What a day starts from.
pub(crate) struct DayStart<'a> {
    pub(crate) manifest: &'a Manifest,
    /// A day that has the same manifest, whose file is then shared.
    pub(crate) same_manifest: Option<&'a DayFolder>,
    pub(crate) roster: &'a Roster,
    pub(crate) opening: &'a Opening,
}

impl DayFolder {
    pub(super) fn new(path: PathBuf, day: TradingDay) -> Self {
        Self { path, day }
    }

    /// Makes the folder, with empty journals.
    pub(super) fn create(&self, start: &DayStart<'_>) -> io::Result<()> {
        fs::create_dir(&self.path)?;
        let link = |earlier: &Self| fs::hard_link(earlier.file(MANIFEST), self.file(MANIFEST));
        if start
            .same_manifest
            .is_none_or(|earlier| link(earlier).is_err())
        {
            json_file::write(&self.file(MANIFEST), start.manifest)?;
        }
        for name in [ENGINE, SESSIONS] {
            JournalFiles::create(&self.file(name))?;
        }
        for name in [FEED, REFRESH] {
            FeedNumbers::default().create(&self.file(name))?;
        }
        for name in OPENINGS {
            json_file::write(&self.file(name), start.opening)?;
        }
        json_file::write(&self.file(ROSTER), start.roster)
    }

    pub(crate) fn day(&self) -> TradingDay {
        self.day
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    pub(crate) fn manifest(&self) -> Result<Manifest, Error> {
        Manifest::read(&self.file(MANIFEST))
    }

    pub(crate) fn roster(&self) -> Result<Roster, Error> {
        json_file::read(&self.file(ROSTER))
    }

    pub(crate) fn write_roster(&self, roster: &Roster) -> Result<(), Error> {
        let path = self.file(ROSTER);
        json_file::write(&path, roster)
            .map_err(|cause| Error::file(path, format!("cannot be written: {cause}")))
    }

    /// With a warning if it had to be read from its copy.
    pub(crate) fn opening(&self) -> Result<(Opening, Option<String>), Error> {
        let [path, copy] = OPENINGS.map(|name| self.file(name));
        match json_file::read(&path) {
            Ok(opening) => Ok((opening, None)),
            Err(error) => {
                let opening = json_file::read(&copy).map_err(|_| error)?;
                Ok((
                    opening,
                    Some(format!(
                        "{}: damaged or missing, so its copy is used",
                        path.display()
                    )),
                ))
            }
        }
    }

    pub(crate) fn journal(&self, name: &str) -> Result<JournalFiles, Error> {
        JournalFiles::open(&self.file(name), true)
    }

    pub(crate) fn journal_to_read(&self, name: &str) -> Result<JournalFiles, Error> {
        JournalFiles::open(&self.file(name), false)
    }

    pub(crate) fn numbers(&self, name: &str) -> Result<FeedNumbers, Error> {
        FeedNumbers::read(&self.file(name))
    }

    pub(crate) fn numbers_file(
        &self,
        name: &str,
        durability: Durability,
        failure: &DiskFailure,
    ) -> Result<NumbersFile, Error> {
        NumbersFile::open(&self.file(name), durability, failure)
    }
}
