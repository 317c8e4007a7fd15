//! The state folder: its lock, its format version, and a folder for each trading day.
//!
//! A day's folder is made under another name and then renamed, and is renamed again before it is
//! removed. So a crash never leaves a part of one.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use jiff::civil::Date;
use lionrock_engine::TradingDay;
use serde::{Deserialize, Serialize};

use super::damage::damaged;
use super::day_folder::{DayFolder, DayStart, ENGINE, ROSTER, SESSIONS};
use super::json_file;
use crate::runtime::Error;

/// The version of everything in a state folder.
const FORMAT: u32 = 2;
/// Every release looks here for the version. In format 1 the file is the manifest too.
pub(crate) const VERSION_FILE: &str = "market.json";
/// The ending of a day's folder that is being made or removed.
const UNFINISHED: &str = "unfinished";

#[derive(Serialize, Deserialize)]
struct Version {
    format: u32,
}

/// What a folder holds.
pub(crate) enum Contents {
    Nothing,
    Format1,
    /// The earliest first. There is at least one.
    Days(Vec<DayFolder>),
}

/// Finds out what a folder holds, without its lock.
pub(crate) fn contents(folder: &Path) -> Result<Contents, Error> {
    if let Some(day) = day_named(folder.file_name())
        && folder.join(ROSTER).exists()
    {
        let problem = format!(
            "this is one day of a state folder. Give the folder that it is in, which needs that \
             state folder's {VERSION_FILE}; `replay` then takes --day {}",
            day.date
        );
        return Err(Error::file(folder, problem));
    }
    let path = folder.join(VERSION_FILE);
    let days = || {
        days_in(folder)
            .map_err(|cause| Error::file(folder, format!("{cause}. Is this a state folder?")))
    };
    if !path.exists() {
        let has_records = |name: &str| folder.join(name).metadata().is_ok_and(|it| it.len() > 0);
        if has_records(ENGINE) || has_records(SESSIONS) || !days()?.is_empty() {
            return Err(damaged(&path, "it is missing, though there are journals"));
        }
        return Ok(Contents::Nothing);
    }
    let Version { format } = json_file::parse(&path, &json_file::read_bytes(&path)?)?;
    if format > FORMAT {
        let problem = format!(
            "format version {format} is newer than this release's {FORMAT}. Use the newer \
             Lionrock that wrote it"
        );
        return Err(Error::file(path, problem));
    }
    if format < FORMAT {
        return Ok(Contents::Format1);
    }
    let days = days()?;
    Ok(if days.is_empty() {
        Contents::Nothing
    } else {
        Contents::Days(days)
    })
}

/// The trading day that a folder is named for. A later release may have it down as a holiday.
pub(crate) fn trading_day(date: Date) -> Option<TradingDay> {
    TradingDay::on(date).or(TradingDay::new(date, false))
}

/// The earliest first.
fn days_in(folder: &Path) -> io::Result<Vec<DayFolder>> {
    let mut days = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if let Some(day) = day_named(path.file_name())
            && path.is_dir()
        {
            days.push(DayFolder::new(path, day));
        }
    }
    days.sort_by_key(|folder| folder.day().date);
    Ok(days)
}

fn day_named(name: Option<&std::ffi::OsStr>) -> Option<TradingDay> {
    let name = name?.to_str()?;
    let date: Date = name.parse().ok()?;
    trading_day(date).filter(|_| date.to_string() == name)
}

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

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Says that the folder is of this release's format.
    pub(crate) fn write_version(&self) -> Result<(), Error> {
        json_file::write(&self.path.join(VERSION_FILE), &Version { format: FORMAT })
            .map_err(|cause| unusable(&self.path, &cause))
    }

    /// Makes a day's folder, which does not count until it is [finished](Self::finish_day).
    pub(crate) fn start_day(
        &self,
        day: TradingDay,
        start: &DayStart<'_>,
    ) -> Result<DayFolder, Error> {
        let draft = DayFolder::new(self.day_path(day).with_extension(UNFINISHED), day);
        remove_if_there(draft.path())
            .and_then(|()| draft.create(start))
            .map_err(|cause| unusable(&self.path, &cause))?;
        Ok(draft)
    }

    /// Gives a day's folder its own name. From then on a restart resumes that day.
    pub(crate) fn finish_day(&self, draft: &DayFolder) -> Result<DayFolder, Error> {
        #[cfg(test)]
        crate::runtime::simulated::may_crash();
        let path = self.day_path(draft.day());
        fs::rename(draft.path(), &path)
            .and_then(|()| json_file::sync_parent(&path))
            .map_err(|cause| unusable(&self.path, &cause))?;
        Ok(DayFolder::new(path, draft.day()))
    }

    /// The earliest first.
    pub(crate) fn days(&self) -> Result<Vec<DayFolder>, Error> {
        days_in(&self.path).map_err(|cause| unusable(&self.path, &cause))
    }

    pub(crate) fn remove_day(&self, day: &DayFolder) -> Result<(), Error> {
        let doomed = day.path().with_extension(UNFINISHED);
        let remove = || {
            remove_if_there(&doomed)?;
            #[cfg(test)]
            crate::runtime::simulated::may_crash();
            fs::rename(day.path(), &doomed)?;
            #[cfg(test)]
            crate::runtime::simulated::may_crash();
            fs::remove_dir_all(&doomed)
        };
        remove().map_err(|cause| Error::file(day.path(), format!("cannot be removed: {cause}")))
    }

    /// Removes what a crash has left of days that were being made or removed.
    pub(crate) fn remove_unfinished(&self) -> Result<(), Error> {
        let remove = || {
            for entry in fs::read_dir(&self.path)? {
                let path = entry?.path();
                if path.extension().is_some_and(|it| it == UNFINISHED)
                    && day_named(path.file_stem()).is_some()
                {
                    fs::remove_dir_all(path)?;
                }
            }
            Ok(())
        };
        remove().map_err(|cause| unusable(&self.path, &cause))
    }

    fn day_path(&self, day: TradingDay) -> PathBuf {
        self.path.join(day.date.to_string())
    }
}

fn remove_if_there(folder: &Path) -> io::Result<()> {
    match fs::remove_dir_all(folder) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(()),
        result => result,
    }
}

fn unusable(path: &Path, cause: &io::Error) -> Error {
    Error::file(path, format!("cannot keep the state here: {cause}"))
}
