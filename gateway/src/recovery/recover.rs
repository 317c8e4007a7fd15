//! Brings the exchange back to where a day's journals end. Everything is read and checked before
//! anything is written.
//!
//! Only the last command, which a crash may have cut short, is run again.

use std::fs;

use lionrock_engine::{Engine, Event};
use lionrock_proto::record::MarketEvent;

use super::restorer::{Finished, Restorer, Start, StoredDay, deliver, restore_engine};
use crate::feed::{Feed, RecordedNumbers};
use crate::journal::day_folder::{ENGINE, FEED, REFRESH, SESSIONS};
use crate::journal::{
    Conflict, DiskFailure, Durability, End, EngineJournal, FeedNumbers, Keeps, OutcomeReader,
    Position, Reader, Roster, Safety, Writer, damaged,
};
use crate::order_entry::{ResendStore, RestoredSessions};
use crate::runtime::Error;

pub(crate) struct Recovered {
    pub(crate) engine: Engine,
    pub(crate) sessions: RestoredSessions,
    pub(crate) engine_journal: EngineJournal,
    pub(crate) store: ResendStore,
    /// Whether the market's clock had been started.
    pub(crate) is_resumed: bool,
    pub(crate) warnings: Vec<String>,
}

/// What a sound day holds.
pub(crate) struct Found {
    day: StoredDay,
    engine: Engine,
    sessions: RestoredSessions,
    is_resumed: bool,
    /// The last command's events that a crash kept from the journal.
    unrecorded: Vec<Event>,
    /// The events that the feed never took.
    unpublished: Vec<MarketEvent>,
    engine_end: End,
    sessions_end: End,
    real_time: FeedNumbers,
    refresh: FeedNumbers,
    start: Start,
}

/// Restores the feed, and changes no file. `roster` is the day's own, and `conflicts` are the
/// changes to it that are asked for.
pub(crate) fn recover(
    day: &StoredDay,
    roster: &Roster,
    conflicts: &[Conflict],
    feed: &mut Feed,
) -> Result<Found, Error> {
    let folder = &day.folder;
    let (opening, opening_warning) = folder.opening()?;
    let (real_time, real_time_warning) = FeedNumbers::read_to_resume(&folder.file(FEED))?;
    let (refresh, refresh_warning) = FeedNumbers::read_to_resume(&folder.file(REFRESH))?;
    let published = real_time.events;
    let (mut restorer, mut start) =
        Restorer::new(day, &day.manifest.settings(), feed, published, Reader::new)?;

    let mut unpublished = Vec::new();
    let mut for_feed = |feed: &mut Feed, event: &MarketEvent| {
        if feed.events_taken() < published {
            feed.restore(event);
        } else {
            unpublished.push(*event);
        }
    };
    restorer.read_sessions()?;
    while restorer.next_outcome()?.is_some() {
        restorer.take_outcome(feed, &mut for_feed)?;
    }
    let Finished {
        mut engine,
        mut sessions,
        last,
        engine_end,
        sessions_end,
    } = restorer.finish()?;
    deliver(&last, &mut sessions, |event| for_feed(feed, event));
    start.warnings.extend(opening_warning);
    start.warnings.extend(real_time_warning);
    start.warnings.extend(refresh_warning);
    start.warnings.extend(engine_end.warning.clone());
    start.warnings.extend(sessions_end.warning.clone());

    let engine_path = folder.file(ENGINE);
    let lacks_a_report = sessions
        .last_recorded_report()
        .is_some_and(|position| position.block() >= engine_end.offset);
    if lacks_a_report || feed.events_taken() < published {
        let problem = "it ends before events that were sent, as after a power cut without --sync";
        return Err(damaged(&engine_path, problem));
    }
    if sessions.len() > roster.len() {
        return Err(damaged(
            folder.path(),
            "its journals name a session that it does not list",
        ));
    }
    if let Some(conflict) = conflicts
        .iter()
        .find(|conflict| sessions.is_used(conflict.session))
    {
        return Err(Error::file(folder.path(), &conflict.problem));
    }

    let mut events = Vec::new();
    engine.run(&mut last.command().into_iter(), &mut events);
    let unrecorded = if events.starts_with(&last.events) {
        events.split_off(last.events.len())
    } else {
        start.warnings.push(format!(
            "{}: this release would answer the last command otherwise; the recorded answers stand",
            engine_path.display()
        ));
        engine = restore_from_events_alone(day)?;
        Vec::new()
    };
    Ok(Found {
        day: day.clone(),
        engine,
        sessions,
        is_resumed: last.input.is_some() || start.offset > 0 || !opening.is_of_first_day(),
        unrecorded,
        unpublished,
        engine_end,
        sessions_end,
        real_time,
        refresh,
        start,
    })
}

impl Found {
    /// Opens the day's files for writing, and has the feed go on.
    pub(crate) fn resume(
        mut self,
        feed: &mut Feed,
        durability: Durability,
        failure: &DiskFailure,
    ) -> Result<Recovered, Error> {
        let folder = &self.day.folder;
        // One that is ahead of the journals would seem to fit again once they had grown.
        for path in &self.start.unusable {
            fs::remove_file(path)
                .map_err(|cause| Error::file(path, format!("cannot be removed: {cause}")))?;
        }
        let open = |name, end| Writer::open(&folder.journal(name)?, end, durability, failure);
        let mut engine_journal =
            EngineJournal::new(open(ENGINE, &self.engine_end)?, Keeps::Everything);
        let store = ResendStore::new(
            open(SESSIONS, &self.sessions_end)?,
            engine_journal.files().clone(),
        );

        for event in &self.unrecorded {
            match (event, engine_journal.add_event(event)) {
                (Event::Client(event), Some(position)) => {
                    self.sessions.restore_event(event, position)
                }
                (Event::Market(event), _) => self.unpublished.push(*event),
                other => unreachable!("no handler for {other:?}"),
            }
        }
        if engine_journal.commit_and_wait() == Safety::Lost {
            return Err(Error::file(
                folder.file(ENGINE),
                "cannot be written: the disk is full",
            ));
        }

        let recorded = |numbers, name| {
            Ok::<_, Error>(RecordedNumbers {
                numbers,
                file: folder.numbers_file(name, durability, failure)?,
            })
        };
        feed.resume(
            recorded(self.real_time, FEED)?,
            recorded(self.refresh, REFRESH)?,
            self.engine.now(),
            &self.unpublished,
        );
        Ok(Recovered {
            engine: self.engine,
            sessions: self.sessions,
            engine_journal,
            store,
            is_resumed: self.is_resumed,
            warnings: self.start.warnings,
        })
    }
}

fn restore_from_events_alone(StoredDay { folder, manifest }: &StoredDay) -> Result<Engine, Error> {
    let (opening, _) = folder.opening()?;
    let mut engine = opening.engine(manifest.securities(), &manifest.settings(), folder.day());
    let records = Reader::new(&folder.journal_to_read(ENGINE)?, 0);
    let mut outcomes = OutcomeReader::new(records, Position::default(), folder.day());
    loop {
        let is_last = !outcomes.complete()?;
        restore_engine(&mut engine, outcomes.current())
            .map_err(|problem| outcomes.damage(problem))?;
        if is_last {
            return Ok(engine);
        }
        outcomes.advance()?;
    }
}
