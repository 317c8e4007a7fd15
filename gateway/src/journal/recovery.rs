//! Brings the exchange back to where its journals end. Everything is read and checked before
//! anything is written.
//!
//! The engine's state is rebuilt from its events. Only the last command, which a crash may have
//! cut short, is run again.

use std::path::Path;

use lionrock_engine::{Engine, Event};
use lionrock_proto::record::{ClientEvent, MarketEvent};

use super::folder::{ENGINE, FEED, Folder, REFRESH, SESSIONS};
use super::length::Length;
use super::manifest::Manifest;
use super::numbers::{self, NumbersFile};
use super::outcomes::{self, Outcome, Outcomes};
use super::power_cut::Cuts;
use super::reader::{End, Reader, damaged};
use super::writer::Writer;
use super::{DiskFailure, Syncer};
use crate::feed::{Feed, Numbering};
use crate::order_entry::{Register, recipient};
use crate::runtime::Error;

/// More reports than can be between the engine and order entry's journal, even as a disk fills.
const IN_FLIGHT: usize = 4 * crate::runtime::rings::CAPACITY;

pub(crate) struct Recovered {
    pub(crate) engine: Engine,
    /// `None` if nothing is kept.
    pub(crate) outcomes: Option<Outcomes>,
    pub(crate) sessions: Writer,
    pub(crate) length: Option<Length>,
    pub(crate) syncer: Syncer,
    /// Reports that the engine gave and order entry never numbered.
    pub(crate) undelivered: Vec<ClientEvent>,
    /// Whether the journal had any command.
    pub(crate) resumed: bool,
    pub(crate) warnings: Vec<String>,
}

impl Recovered {
    /// A fresh start with no state folder. Sent messages go to a file with no name.
    pub(crate) fn without_state(
        market: &Manifest,
        disk_failure: &DiskFailure,
    ) -> Result<Self, Error> {
        let folder = std::env::temp_dir();
        let spool = tempfile::tempfile()
            .and_then(|file| Writer::open(file, folder.clone(), 0, disk_failure));
        let failed = |cause| {
            Error::file(
                &folder,
                format!("cannot keep sent messages here: {cause}. Set TMPDIR, or give --state"),
            )
        };
        Ok(Self {
            engine: market.engine(),
            outcomes: None,
            sessions: spool.map_err(failed)?,
            length: None,
            syncer: Syncer::none(disk_failure),
            undelivered: Vec::new(),
            resumed: false,
            warnings: Vec::new(),
        })
    }
}

/// Hands each of the engine's events to the step that it was for.
struct Delivery<'a> {
    register: &'a mut Register,
    feed: &'a mut Feed,
    /// How many events order entry, and the feed, had dealt with and have not yet been passed.
    dealt_with: [u64; 2],
    undelivered: Vec<ClientEvent>,
    unpublished: Vec<MarketEvent>,
}

impl Delivery<'_> {
    fn take(&mut self, outcome: &Outcome) {
        if let Some(input) = outcome.input {
            self.register
                .restore_inbound(input.origin, input.command.time());
        }
        for event in &outcome.events {
            match (event, &mut self.dealt_with) {
                (Event::Client(event), _) if recipient(event).is_none() => {}
                (Event::Client(event), [0, _]) => self.undelivered.push(*event),
                (Event::Client(_), [left, _]) => *left -= 1,
                (Event::Market(event), [_, 0]) => self.unpublished.push(*event),
                (Event::Market(event), [_, left]) => {
                    *left -= 1;
                    self.feed.restore(event);
                }
                _ => {}
            }
        }
    }
}

pub(crate) fn recover(
    folder: &Folder,
    market: &Manifest,
    (register, feed): (&mut Register, &mut Feed),
    sync: bool,
    disk_failure: &DiskFailure,
) -> Result<Recovered, Error> {
    let (engine_path, sessions_path) = (folder.path(ENGINE), folder.path(SESSIONS));
    let (cuts, mut reports) = (Cuts::find(folder)?, 0);
    let sessions_end = Reader::open(&sessions_path)?
        .cut_at(cuts.sessions)
        .for_each(|offset, record| {
            reports += u64::from(
                register
                    .restore(offset, record)
                    .ok_or("a record does not fit those before it")?,
            );
            Ok(())
        })?;
    let (version, mut numbers) = numbers::read(&folder.path(FEED))?;
    numbers.events = cuts.feed.unwrap_or(numbers.events);
    let refresh = folder.numbers(REFRESH)?;
    let dealt_with = [reports, numbers.events];
    let mut delivery = Delivery {
        register,
        feed,
        dealt_with,
        undelivered: Vec::new(),
        unpublished: Vec::new(),
    };
    let mut engine = market.engine();
    let (mut last, engine_end) = outcomes::read(&engine_path, market, cuts.engine, |outcome| {
        delivery.take(outcome);
        restore(&mut engine, outcome)
    })?;
    let mut warnings: Vec<_> = [engine_end.warning, sessions_end.warning.clone()]
        .into_iter()
        .flatten()
        .collect();
    warnings.extend(cuts.warnings(folder));
    let (recorded, mut events) = (last.events.len(), Vec::new());
    engine.run(
        &mut last.input.iter().map(|input| input.command),
        &mut events,
    );
    if events.starts_with(&last.events) {
        last.events = events;
    } else {
        let path = engine_path.display();
        warnings.push(format!("{path}: this release would answer the last command otherwise; the recorded answers stand"));
        engine = restore_all(&engine_path, cuts.engine, market)?;
    }
    let before_last = delivery.undelivered.len();
    delivery.take(&last);
    if delivery.dealt_with != [0, 0] {
        return Err(damaged(
            &engine_path,
            "it ends before events that were sent, as after a power cut without --sync",
        ));
    }
    if is_cut_short(folder, &sessions_end, &delivery, before_last)? {
        return Err(damaged(
            &sessions_path,
            "it ends before messages that were sent",
        ));
    }

    let open = |name, end| {
        Writer::open(folder.file(name)?, folder.path(name), end, disk_failure)
            .map_err(|cause| Error::file(folder.path(name), format!("cannot be written: {cause}")))
    };
    let mut outcomes = Outcomes(open(ENGINE, engine_end.offset)?);
    if !last.events[recorded..]
        .iter()
        .all(|event| outcomes.event(event.to_bytes()))
    {
        return Err(Error::file(
            engine_path,
            "cannot be written: the disk is full",
        ));
    }
    let syncer = |own| {
        if sync {
            folder.syncer(&[ENGINE, own], disk_failure)
        } else {
            Ok(Syncer::none(disk_failure))
        }
    };
    folder.create_numbers(REFRESH)?;
    let numbering = |name, (version, numbers)| {
        Ok::<_, Error>(Numbering(
            numbers,
            NumbersFile::open(&folder.file(name)?, version)?,
            syncer(name)?,
        ))
    };
    let mut numberings = [
        numbering(FEED, (version, numbers))?,
        numbering(REFRESH, refresh)?,
    ];
    if cuts.feed.is_some() {
        // Neither slot may go on counting events that are gone.
        let Numbering(numbers, file, _) = &mut numberings[0];
        (0..2).for_each(|_| file.write(numbers));
    }
    delivery
        .feed
        .resume(numberings, engine.now(), &delivery.unpublished);
    Ok(Recovered {
        engine,
        outcomes: Some(outcomes),
        sessions: open(SESSIONS, sessions_end.offset)?,
        length: Some(Length::open(folder, sync)?),
        syncer: syncer(SESSIONS)?,
        undelivered: delivery.undelivered,
        resumed: last.input.is_some(),
        warnings,
    })
}

/// Whether order entry's journal has lost more than its last record. `before_last` counts the
/// reports that it lacks, but for those of the last command, which a restart may have added.
fn is_cut_short(
    folder: &Folder,
    end: &End,
    delivery: &Delivery<'_>,
    before_last: usize,
) -> Result<bool, Error> {
    // Closing a journal tears no record, and leaves few reports behind if any.
    let unexplained = delivery.register.lacks_a_logon()
        || before_last > IN_FLIGHT
        || end.warning.is_some() && delivery.undelivered.len() > 1;
    Ok(end.offset < Length::read(folder)?.0 || !folder.was_left_open(SESSIONS) && unexplained)
}

pub(super) fn restore(engine: &mut Engine, outcome: &Outcome) -> Result<(), String> {
    engine
        .restore(
            outcome.input.as_ref().map(|input| &input.command),
            &outcome.events,
        )
        .map_err(|it| it.to_string())
}

fn restore_all(path: &Path, cut: Option<u64>, market: &Manifest) -> Result<Engine, Error> {
    let mut engine = market.engine();
    let (last, _) = outcomes::read(path, market, cut, |outcome| restore(&mut engine, outcome))?;
    restore(&mut engine, &last).map_err(|problem| damaged(path, problem))?;
    Ok(engine)
}
