//! Turns a folder of format 1 into one of format 2.
//!
//! The new days are written beside the old files, which are only read. One rename then changes the
//! version. Until that moment the folder is still a whole one of format 1, for any release.

use std::fs::{self, File};
use std::path::Path;

use super::engine_days::{Counts, EngineDays, Failure};
use super::files::{ENGINE, FEED, LENGTH, Length, REFRESH, SESSIONS, was_left_open};
use super::market::Market;
use super::outcomes::read_outcomes;
use super::power_cut::Cuts;
use super::reader::{End, Reader};
use super::session_days::{SessionDays, Unnumbered, new_day_in};
use crate::journal::folder::trading_day;
use crate::journal::{DayFolder, DiskFailure, FeedNumbers, Folder, damaged, day_folder};
use crate::runtime::Error;

/// More reports than could be between the engine and the sessions' journal, even as a disk filled.
const MAX_IN_FLIGHT: usize = 8192;

/// Returns warnings. After an error the folder is as it was.
pub(crate) fn migrate(folder: &Folder, market: &Market) -> Result<Vec<String>, Error> {
    remove_days(folder)?;
    let converted = convert(folder, market).and_then(|(days, warnings)| {
        for day in &days {
            folder.finish_day(day)?;
        }
        Ok(warnings)
    });
    let warnings = converted.inspect_err(|_| {
        // The first error is the one to tell.
        _ = remove_days(folder);
    })?;
    folder.write_version()?;
    Ok(warnings)
}

/// The folder is of format 2 now.
pub(crate) fn remove_old_files(folder: &Folder) {
    for name in [ENGINE, SESSIONS, FEED, REFRESH, LENGTH] {
        #[cfg(test)]
        crate::runtime::simulated::may_crash();
        // It has gone already, or only takes room.
        _ = fs::remove_file(folder.path().join(name));
    }
}

/// Removes what an unfinished migration has written.
fn remove_days(folder: &Folder) -> Result<(), Error> {
    for day in folder.days()? {
        folder.remove_day(&day)?;
    }
    folder.remove_unfinished()
}

fn convert(folder: &Folder, market: &Market) -> Result<(Vec<DayFolder>, Vec<String>), Error> {
    let old = folder.path();
    let cuts = Cuts::find(old)?;
    let disk_failure = DiskFailure::default();
    let has_written_all = || match disk_failure.cause() {
        Some(cause) => Err(Error::file(
            old,
            format!("cannot be migrated to format 2, because {cause}. It is still of format 1"),
        )),
        None => Ok(()),
    };

    let mut engine_days = EngineDays::new(folder, market, &disk_failure)?;
    let engine_end = convert_engine_journal(old, market, &cuts, &mut engine_days)?;
    let (days, counts) = engine_days.finish();
    has_written_all()?;

    let mut session_days = SessionDays::new(&days, &disk_failure)?;
    let mut disk_error = None;
    let sessions_end = Reader::open(&old.join(SESSIONS))?
        .cut_at(cuts.sessions_offset)
        .read_all(|_, record| set_aside(session_days.take(record), &mut disk_error));
    let sessions_end = disk_error.map_or(sessions_end, Err)?;
    let unnumbered = session_days.finish()?;
    let lacks_a_logon = counts
        .senders
        .iter()
        .any(|&session| !session_days.knows(session));
    drop(session_days);
    has_written_all()?;
    if is_cut_short(old, &sessions_end, &unnumbered, lacks_a_logon)? {
        return Err(damaged(
            &old.join(SESSIONS),
            "it ends before messages that were sent",
        ));
    }

    convert_numbers(old, &cuts, &counts, &days[days.len() - 1])?;
    for day in &days {
        sync_files(day.path())
            .map_err(|cause| Error::file(day.path(), format!("cannot be written: {cause}")))?;
    }
    let mut warnings = Vec::from_iter(engine_end.warning);
    warnings.extend(sessions_end.warning);
    warnings.extend(cuts.warnings(old));
    Ok((days, warnings))
}

fn convert_engine_journal(
    old: &Path,
    market: &Market,
    cuts: &Cuts,
    days: &mut EngineDays<'_>,
) -> Result<End, Error> {
    // A new day was in the sessions' journal before it was in the engine's.
    let mut sessions_day = None;
    Reader::open(&old.join(SESSIONS))?
        .cut_at(cuts.sessions_offset)
        .read_all(|_, record| {
            sessions_day = new_day_in(record).or(sessions_day);
            Ok(())
        })?;

    let mut disk_error = None;
    let tail = read_outcomes(old, market, cuts.engine_offset, |outcome| {
        set_aside(days.take(outcome, false), &mut disk_error)
    });
    let tail = disk_error.map_or(tail, Err)?;
    days.take(&tail.last, true)
        .map_err(|failure| match failure {
            Failure::Damage(problem) => damaged(&old.join(ENGINE), problem),
            Failure::Disk(error) => error,
        })?;
    if let Some(day) = sessions_day.and_then(|midnight| trading_day(midnight.hong_kong().date()))
        && day.date > days.last_day().date
    {
        days.start_day(day)?;
    }
    Ok(tail.end)
}

/// A reader takes any failure for damage, so one of the disk is kept apart.
fn set_aside(result: Result<(), Failure>, disk_error: &mut Option<Error>) -> Result<(), String> {
    result.map_err(|failure| match failure {
        Failure::Damage(problem) => problem,
        Failure::Disk(error) => disk_error.insert(error).to_string(),
    })
}

/// Whether the sessions' journal has lost more than its last record.
fn is_cut_short(
    old: &Path,
    end: &End,
    unnumbered: &Unnumbered,
    lacks_a_logon: bool,
) -> Result<bool, Error> {
    if end.offset < Length::read(old)?.offset {
        return Ok(true);
    }
    // Closing a journal tears no record, and leaves few reports behind if any.
    let is_torn = end.warning.is_some();
    let only_a_crash_explains = lacks_a_logon
        || unnumbered.reports_before_last_command > MAX_IN_FLIGHT
        || is_torn && unnumbered.reports > 1;
    Ok(only_a_crash_explains && !was_left_open(&old.join(SESSIONS)))
}

/// Format 1 counts the feed's events from its first day, and format 2 from each.
fn convert_numbers(
    old: &Path,
    cuts: &Cuts,
    counts: &Counts,
    last: &DayFolder,
) -> Result<(), Error> {
    let mut real_time = FeedNumbers::read(&old.join(FEED))?;
    let events = cuts.feed_events.unwrap_or(real_time.events);
    if events > counts.market_events {
        let problem = "it ends before events that were sent, as after a power cut without --sync";
        return Err(damaged(&old.join(ENGINE), problem));
    }
    if events <= counts.earlier_market_events {
        // The last day's Sequence Reset has yet to be sent.
        return Ok(());
    }
    real_time.events = events - counts.earlier_market_events;
    let refresh = match old.join(REFRESH) {
        path if path.exists() => FeedNumbers::read(&path)?,
        _ => FeedNumbers::default(),
    };
    for (numbers, name) in [
        (real_time, day_folder::FEED),
        (refresh, day_folder::REFRESH),
    ] {
        let path = last.file(name);
        numbers
            .create(&path)
            .map_err(|cause| Error::file(path, format!("cannot be written: {cause}")))?;
    }
    Ok(())
}

/// The old files are about to go, so the new ones must be on the disk.
fn sync_files(folder: &Path) -> std::io::Result<()> {
    for entry in fs::read_dir(folder)? {
        File::open(entry?.path())?.sync_all()?;
    }
    Ok(())
}
