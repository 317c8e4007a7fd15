//! Deals the engine's journal of format 1 out among the folders of its days.

use std::collections::HashSet;

use lionrock_engine::{Engine, Event, TradingDay};
use lionrock_proto::record::{MarketEvent, SessionId};

use super::market::Market;
use crate::journal::day_folder::{DayStart, ENGINE};
use crate::journal::folder::trading_day;
use crate::journal::{
    DayFolder, DiskFailure, Durability, End, EngineJournal, Folder, Keeps, Opening, Origin,
    Outcome, Writer,
};
use crate::runtime::Error;

/// Why an outcome could not be taken.
pub(super) enum Failure {
    /// What is wrong with it.
    Damage(String),
    Disk(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Disk(error)
    }
}

pub(super) struct EngineDays<'a> {
    folder: &'a Folder,
    market: &'a Market,
    disk_failure: &'a DiskFailure,
    /// It follows the events, to say what each day leaves to the next.
    engine: Engine,
    /// Unfinished, the earliest first. There is at least one.
    days: Vec<DayFolder>,
    /// The last day's.
    journal: EngineJournal,
    counts: Counts,
}

#[derive(Default)]
pub(super) struct Counts {
    pub(super) market_events: u64,
    /// Of those, the ones before the last day.
    pub(super) earlier_market_events: u64,
    /// The sessions whose requests the last day has.
    pub(super) senders: HashSet<SessionId>,
}

impl<'a> EngineDays<'a> {
    pub(super) fn new(
        folder: &'a Folder,
        market: &'a Market,
        disk_failure: &'a DiskFailure,
    ) -> Result<Self, Error> {
        let start = DayStart {
            manifest: &market.manifest,
            same_manifest: None,
            roster: &market.roster,
            opening: &Opening::of_format_1(None),
        };
        let first = folder.start_day(market.first_day, &start)?;
        Ok(Self {
            folder,
            market,
            disk_failure,
            engine: market.engine(),
            journal: open_journal(&first, disk_failure)?,
            days: vec![first],
            counts: Counts::default(),
        })
    }

    /// Copies an outcome. In format 2 the events that open a day come before the command that
    /// brought it about. The engine takes the last outcome only as far as it can.
    pub(super) fn take(&mut self, outcome: &Outcome, is_last: bool) -> Result<(), Failure> {
        let mut rest = &outcome.events[..];
        let mut is_opening_cut_short = false;
        while let Some((place, day)) = self.next_day_in(rest) {
            let (earlier, from_day) = rest.split_at(place);
            self.copy(earlier);
            self.restore(None, earlier)?;
            self.start_day(day)?;
            let period = from_day
                .iter()
                .position(|event| matches!(event, Event::Market(MarketEvent::Period(_))));
            is_opening_cut_short = period.is_none();
            let opening;
            (opening, rest) = from_day.split_at(period.map_or(from_day.len(), |place| place + 1));
            self.copy(opening);
            self.restore(None, opening)?;
        }
        if let Some(input) = &outcome.input
            && !is_opening_cut_short
        {
            self.journal.add_command(&input.command, input.origin);
            if let Origin::Client(message) = input.origin {
                self.counts.senders.insert(message.session);
            }
        }
        self.copy(rest);
        self.restore(Some(outcome), rest)
            .or_else(|failure| if is_last { Ok(()) } else { Err(failure) })
    }

    pub(super) fn last_day(&self) -> TradingDay {
        self.days[self.days.len() - 1].day()
    }

    pub(super) fn start_day(&mut self, day: TradingDay) -> Result<(), Error> {
        let start = DayStart {
            manifest: &self.market.manifest,
            same_manifest: self.days.last(),
            roster: &self.market.roster,
            opening: &Opening::of_format_1(Some(self.engine.carryover())),
        };
        let folder = self.folder.start_day(day, &start)?;
        self.journal.commit();
        self.journal = open_journal(&folder, self.disk_failure)?;
        self.days.push(folder);
        self.counts.earlier_market_events = self.counts.market_events;
        self.counts.senders.clear();
        Ok(())
    }

    pub(super) fn finish(mut self) -> (Vec<DayFolder>, Counts) {
        self.journal.commit();
        (self.days, self.counts)
    }

    /// The first event that starts a later day.
    fn next_day_in(&self, events: &[Event]) -> Option<(usize, TradingDay)> {
        events
            .iter()
            .enumerate()
            .find_map(|(place, event)| match event {
                Event::Market(MarketEvent::NewDay(midnight))
                    if *midnight > self.last_day().start() =>
                {
                    Some((place, trading_day(midnight.hong_kong().date())?))
                }
                _ => None,
            })
    }

    fn copy(&mut self, events: &[Event]) {
        for event in events {
            self.journal.add_event(event);
            self.counts.market_events += u64::from(matches!(event, Event::Market(_)));
        }
    }

    fn restore(&mut self, outcome: Option<&Outcome>, events: &[Event]) -> Result<(), Failure> {
        let command = outcome.and_then(Outcome::command);
        let restored = self.engine.restore(command.as_ref(), events);
        restored.map_err(|problem| Failure::Damage(problem.to_string()))
    }
}

fn open_journal(day: &DayFolder, failure: &DiskFailure) -> Result<EngineJournal, Error> {
    let writer = Writer::open(
        &day.journal(ENGINE)?,
        &End::default(),
        Durability::Written,
        failure,
    )?;
    Ok(EngineJournal::new(writer, Keeps::Everything))
}
