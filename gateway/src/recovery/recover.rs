//! Brings the exchange back to where its journals end. Everything is read and checked before
//! anything is written.
//!
//! The engine's state is rebuilt from its events. Only the last command, which a crash may have
//! cut short, is run again.

use std::path::Path;

use lionrock_engine::{Engine, Event};
use lionrock_proto::record::ClientEvent;

use super::delivery::{Delivery, EventCounts, Restorable, Undelivered};
use super::power_cut::Cuts;
use crate::feed::RecordedNumbers;
use crate::journal::engine_journal::{self, Outcome, Tail};
use crate::journal::folder::{ENGINE, FEED, REFRESH, SESSIONS};
use crate::journal::reader::{End, Reader, damaged};
use crate::journal::{
    DiskFailure, EngineJournal, FeedNumbers, Folder, Length, LengthFile, Manifest, NumbersFile,
    Syncer, Writer,
};
use crate::runtime::{Error, rings};

/// More reports than can be between the engine and the sessions' journal, even as a disk fills.
const MAX_IN_FLIGHT: usize = 4 * rings::CAPACITY;

pub(crate) struct Recovered {
    pub(crate) engine: Engine,
    /// `None` without a state folder.
    pub(crate) engine_journal: Option<EngineJournal>,
    pub(crate) sessions: Writer,
    pub(crate) length: Option<LengthFile>,
    pub(crate) syncer: Syncer,
    /// Reports that the engine gave and order entry never numbered.
    pub(crate) undelivered: Vec<ClientEvent>,
    /// Whether the journal had any command.
    pub(crate) resumed: bool,
    pub(crate) warnings: Vec<String>,
}

impl Recovered {
    /// A fresh start with no state folder.
    pub(crate) fn without_state(
        market: &Manifest,
        disk_failure: &DiskFailure,
    ) -> Result<Self, Error> {
        Ok(Self {
            engine: market.engine(),
            engine_journal: None,
            sessions: Writer::temporary(disk_failure)?,
            length: None,
            syncer: Syncer::new(disk_failure),
            undelivered: Vec::new(),
            resumed: false,
            warnings: Vec::new(),
        })
    }
}

/// With `sync`, the journals must reach the disk before anything is sent.
pub(crate) fn recover(
    folder: &Folder,
    market: &Manifest,
    mut steps: Restorable<'_>,
    sync: bool,
    disk_failure: &DiskFailure,
) -> Result<Recovered, Error> {
    let found = read(folder, market, &mut steps)?;

    let writer = folder.writer(ENGINE, found.engine_end, disk_failure)?;
    let mut engine_journal = EngineJournal::new(writer);
    for event in &found.unrecorded {
        if !engine_journal.add_event(event.to_bytes()) {
            let problem = "cannot be written: the disk is full";
            return Err(Error::file(folder.path(ENGINE), problem));
        }
    }

    let syncer = |own_file| {
        if sync {
            folder.syncer(&[ENGINE, own_file], disk_failure)
        } else {
            Ok(Syncer::new(disk_failure))
        }
    };
    folder.ensure_slot_file(REFRESH)?;
    let mut real_time = RecordedNumbers {
        numbers: found.real_time,
        file: NumbersFile::open(folder, FEED, syncer(FEED)?)?,
    };
    let refresh = RecordedNumbers {
        numbers: found.refresh,
        file: NumbersFile::open(folder, REFRESH, syncer(REFRESH)?)?,
    };
    if found.is_feed_cut {
        // Neither slot may go on counting events that are gone.
        real_time.file.overwrite(&real_time.numbers);
    }
    steps.feed.resume(
        real_time,
        refresh,
        found.engine.now(),
        &found.undelivered.market,
    );

    Ok(Recovered {
        engine: found.engine,
        engine_journal: Some(engine_journal),
        sessions: folder.writer(SESSIONS, found.sessions_end, disk_failure)?,
        length: Some(LengthFile::open(folder, sync)?),
        syncer: syncer(SESSIONS)?,
        undelivered: found.undelivered.reports,
        resumed: found.has_command,
        warnings: found.warnings,
    })
}

/// What a sound folder holds.
struct Found {
    engine: Engine,
    has_command: bool,
    /// The last command's events that a crash kept from the journal.
    unrecorded: Vec<Event>,
    undelivered: Undelivered,
    engine_end: u64,
    sessions_end: u64,
    real_time: FeedNumbers,
    refresh: FeedNumbers,
    /// Whether the file of the real-time numbers is ahead of `real_time`, after a power cut.
    is_feed_cut: bool,
    warnings: Vec<String>,
}

/// Restores the steps, and changes no file.
fn read(folder: &Folder, market: &Manifest, steps: &mut Restorable<'_>) -> Result<Found, Error> {
    let cuts = Cuts::find(folder)?;
    let sessions_path = folder.path(SESSIONS);
    let reader = Reader::open(&sessions_path)?.cut_at(cuts.sessions_offset);
    let sessions_end = reader.read_all(|offset, record| {
        let restored = steps.sessions.restore(offset, record);
        restored.ok_or_else(|| "a record does not fit those before it".into())
    })?;
    let mut real_time = FeedNumbers::read(&folder.path(FEED))?;
    real_time.events = cuts.feed_events.unwrap_or(real_time.events);
    let refresh = match folder.path(REFRESH) {
        path if path.exists() => FeedNumbers::read(&path)?,
        _ => FeedNumbers::default(),
    };

    let mut delivery = Delivery::new(EventCounts {
        reports: steps.sessions.restored_reports(),
        market: real_time.events,
    });
    let mut engine = market.engine();
    let engine_path = folder.path(ENGINE);
    let Tail { mut last, end } =
        engine_journal::read(&engine_path, market, cuts.engine_offset, |outcome| {
            delivery.take(outcome, steps);
            restore_engine(&mut engine, outcome)
        })?;
    let mut warnings = Vec::from_iter(end.warning);
    warnings.extend(sessions_end.warning.clone());
    warnings.extend(cuts.warnings(folder));

    let recorded = last.events.len();
    let mut events = Vec::new();
    engine.run(&mut last.command().into_iter(), &mut events);
    if events.starts_with(&last.events) {
        last.events = events;
    } else {
        warnings.push(format!(
            "{}: this release would answer the last command otherwise; the recorded answers stand",
            engine_path.display()
        ));
        engine = restore_from_events_alone(&engine_path, cuts.engine_offset, market)?;
    }

    let missing_before_last = delivery.undelivered_reports();
    delivery.take(&last, steps);
    let undelivered = delivery.finish().ok_or_else(|| {
        let problem = "it ends before events that were sent, as after a power cut without --sync";
        damaged(&engine_path, problem)
    })?;
    let losses = Losses {
        reports: undelivered.reports.len(),
        reports_before_last_command: missing_before_last,
        a_logon: steps.sessions.lacks_a_logon(),
    };
    if is_cut_short(folder, &sessions_end, &losses)? {
        return Err(damaged(
            &sessions_path,
            "it ends before messages that were sent",
        ));
    }

    Ok(Found {
        engine,
        has_command: last.input.is_some(),
        unrecorded: last.events.split_off(recorded),
        undelivered,
        engine_end: end.offset,
        sessions_end: sessions_end.offset,
        real_time,
        refresh,
        is_feed_cut: cuts.feed_events.is_some(),
        warnings,
    })
}

/// What the engine's journal shows to be missing from the sessions'.
struct Losses {
    reports: usize,
    /// The last command's reports prove nothing, since a restart may have added them.
    reports_before_last_command: usize,
    a_logon: bool,
}

/// Whether the sessions' journal has lost more than its last record.
fn is_cut_short(folder: &Folder, end: &End, losses: &Losses) -> Result<bool, Error> {
    if end.offset < Length::read(folder)?.offset {
        return Ok(true);
    }
    // Closing a journal tears no record, and leaves few reports behind if any.
    let is_torn = end.warning.is_some();
    let only_a_crash_explains = losses.a_logon
        || losses.reports_before_last_command > MAX_IN_FLIGHT
        || is_torn && losses.reports > 1;
    Ok(only_a_crash_explains && !folder.was_left_open(SESSIONS))
}

pub(crate) fn restore_engine(engine: &mut Engine, outcome: &Outcome) -> Result<(), String> {
    let command = outcome.input.as_ref().map(|input| &input.command);
    engine
        .restore(command, &outcome.events)
        .map_err(|problem| problem.to_string())
}

fn restore_from_events_alone(
    path: &Path,
    cut: Option<u64>,
    market: &Manifest,
) -> Result<Engine, Error> {
    let mut engine = market.engine();
    let tail = engine_journal::read(path, market, cut, |outcome| {
        restore_engine(&mut engine, outcome)
    })?;
    restore_engine(&mut engine, &tail.last).map_err(|problem| damaged(path, problem))?;
    Ok(engine)
}
