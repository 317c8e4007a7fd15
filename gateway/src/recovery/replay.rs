//! Runs a journal's commands again, and compares the events with those recorded.

use std::borrow::Cow;
use std::path::Path;

use jiff::civil::Date;
use lionrock_engine::{Engine, Event};
use lionrock_proto::record::MarketEvent;

use super::format1;
use super::lines::{command_line, event_line};
use crate::journal::day_folder::ENGINE;
use crate::journal::folder::{self, Contents};
use crate::journal::{
    DayFolder, Manifest, Opening, Outcome, OutcomeReader, Position, Reader, Roster,
};
use crate::runtime::Error;

/// What a replay found.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Replayed {
    /// How many commands were run.
    pub commands: u64,
    /// How many events they gave.
    pub events: u64,
    /// How many commands gave other events than were recorded.
    pub differing: u64,
    /// The first of those, described.
    pub first_difference: Option<String>,
    /// About a torn last record.
    pub warning: Option<String>,
    /// A sentence for each day that was recorded under rules which have since been corrected.
    pub corrected_rules: Vec<String>,
}

/// Replays every day of a state folder without changing it. `print`, if given, gets a line for
/// each command and for each event that it causes now.
pub fn replay(folder: &Path, print: Option<&mut dyn FnMut(&str)>) -> Result<Replayed, Error> {
    Replay::new(None, print).read(folder)
}

/// The same for one trading day.
pub fn replay_day(
    folder: &Path,
    day: Date,
    print: Option<&mut dyn FnMut(&str)>,
) -> Result<Replayed, Error> {
    Replay::new(Some(day), print).read(folder)
}

struct Replay<'p> {
    only: Option<Date>,
    /// What the latest command gave this time.
    events: Vec<Event>,
    /// Whether the current day is from before a correction of the rules.
    has_earlier_rules: bool,
    print: Option<&'p mut dyn FnMut(&str)>,
    found: Replayed,
}

impl<'p> Replay<'p> {
    fn new(only: Option<Date>, print: Option<&'p mut dyn FnMut(&str)>) -> Self {
        Self {
            only,
            events: Vec::new(),
            has_earlier_rules: false,
            print,
            found: Replayed::default(),
        }
    }

    fn read(mut self, folder: &Path) -> Result<Replayed, Error> {
        let dates = match folder::contents(folder)? {
            Contents::Nothing => {
                return Err(Error::file(
                    folder,
                    "it holds no trading day. Is this a state folder?",
                ));
            }
            Contents::Format1 => self.read_format_1(folder)?,
            Contents::Days(days) => {
                for day in &days {
                    if self.is_chosen(day.day().date) {
                        self.read_day(day)?;
                    }
                }
                days.iter().map(|day| day.day().date).collect()
            }
        };
        if let (Some(only), Some(first), Some(last)) = (self.only, dates.first(), dates.last())
            && !dates.contains(&only)
        {
            let problem =
                format!("it has no day {only}. Its trading days are from {first} to {last}");
            return Err(Error::file(folder, problem));
        }
        Ok(self.found)
    }

    fn is_chosen(&self, date: Date) -> bool {
        self.only.is_none_or(|only| only == date)
    }

    fn read_day(&mut self, folder: &DayFolder) -> Result<(), Error> {
        let manifest = folder.manifest()?;
        let roster = folder.roster()?;
        let (opening, _) = folder.opening()?;
        self.note_corrections(folder.day().date, &manifest, &opening);
        let mut engine = opening.engine(manifest.securities(), &manifest.settings(), folder.day());
        let records = Reader::new(&folder.journal_to_read(ENGINE)?, 0);
        let mut outcomes = OutcomeReader::new(records, Position::default(), folder.day());
        while outcomes.complete()? {
            self.compare(&mut engine, outcomes.current(), &roster, Extent::Whole);
            outcomes.advance()?;
        }
        self.compare(
            &mut engine,
            outcomes.current(),
            &roster,
            Extent::MayBeCutShort,
        );
        self.found.warning = outcomes
            .reader()
            .end()?
            .warning
            .or(self.found.warning.take());
        Ok(())
    }

    /// Format 1 has one journal for all days, so the earlier ones are run too. Returns their dates.
    fn read_format_1(&mut self, folder: &Path) -> Result<Vec<Date>, Error> {
        let market = format1::Market::read(folder)?;
        let mut engine = market.engine();
        let mut dates = Vec::new();
        let mut take = |replay: &mut Self, outcome: &Outcome, extent| {
            for event in &outcome.events {
                if let Event::Market(MarketEvent::NewDay(midnight)) = event {
                    let date = midnight.hong_kong().date();
                    dates.push(date);
                    if replay.is_chosen(date) {
                        replay.note_corrections(
                            date,
                            &market.manifest,
                            &Opening::of_format_1(None),
                        );
                    }
                }
            }
            if replay.is_chosen(dates.last().copied().unwrap_or(market.first_day.date)) {
                replay.compare(&mut engine, outcome, &market.roster, extent);
            } else {
                replay.run(&mut engine, outcome);
            }
        };
        let tail = format1::read_outcomes(folder, &market, None, |outcome| {
            take(self, outcome, Extent::Whole);
            Ok(())
        })?;
        take(self, &tail.last, Extent::MayBeCutShort);
        self.found.warning = tail.end.warning;
        if dates.is_empty() {
            dates.push(market.first_day.date);
        }
        Ok(dates)
    }

    fn note_corrections(&mut self, date: Date, manifest: &Manifest, opening: &Opening) {
        self.has_earlier_rules = opening.has_earlier_rules();
        if self.has_earlier_rules {
            self.found.corrected_rules.push(format!(
                "{date} was recorded by an earlier release, under rules that have since been \
                 corrected, so its commands may now give other events"
            ));
        } else if let Some(name) = manifest.corrected_rulebook() {
            self.found.corrected_rules.push(format!(
                "{date} was recorded under rulebook {name} as it was then, which has since been \
                 corrected. The day's own copy is used"
            ));
        }
    }

    fn run(&mut self, engine: &mut Engine, outcome: &Outcome) {
        self.events.clear();
        engine.run(&mut outcome.command().into_iter(), &mut self.events);
    }

    fn compare(&mut self, engine: &mut Engine, outcome: &Outcome, roster: &Roster, extent: Extent) {
        self.run(engine, outcome);
        if outcome.input.is_some() {
            self.found.commands += 1;
        }
        self.found.events += self.events.len() as u64;
        if let Some(print) = &mut self.print {
            print(&cause_line(outcome, roster));
            for event in &self.events {
                print(&format!("  {}", event_line(event, roster)));
            }
        }
        if self.has_earlier_rules {
            self.events.retain(|event| !is_restated(event));
        }
        let recorded = self.comparable(&outcome.events);
        let is_same = match extent {
            Extent::Whole => self.events == *recorded,
            Extent::MayBeCutShort => self.events.starts_with(&recorded),
        };
        if !is_same {
            self.note_difference(outcome, &recorded, roster);
        }
    }

    fn comparable<'e>(&self, recorded: &'e [Event]) -> Cow<'e, [Event]> {
        if !self.has_earlier_rules {
            return Cow::Borrowed(recorded);
        }
        recorded
            .iter()
            .copied()
            .filter(|event| !is_restated(event))
            .collect()
    }

    fn note_difference(&mut self, outcome: &Outcome, recorded: &[Event], roster: &Roster) {
        self.found.differing += 1;
        if self.found.first_difference.is_some() {
            return;
        }
        let pairs = self.events.iter().zip(recorded);
        let same = pairs.take_while(|(now, then)| now == then).count();
        let line = |events: &[Event]| match events.get(same) {
            Some(event) => event_line(event, roster),
            None => "nothing more".into(),
        };
        self.found.first_difference = Some(format!(
            "{}\n  recorded: {}\n  replayed: {}",
            cause_line(outcome, roster),
            line(recorded),
            line(&self.events)
        ));
    }
}

/// Whether an event only tells the feed what follows from others. A corrected release may tell it
/// at other moments, though every order has the same outcome.
fn is_restated(event: &Event) -> bool {
    matches!(
        event,
        Event::Market(
            MarketEvent::Settled(_)
                | MarketEvent::Limits(_)
                | MarketEvent::ShortSellingStopped(_)
                | MarketEvent::ShortSellingResumed(_)
                | MarketEvent::FreedToOpen(_)
        )
    )
}

/// Whether an outcome is known to have all its events.
#[derive(Clone, Copy)]
enum Extent {
    Whole,
    /// A crash may have kept some of the last command's events from the journal.
    MayBeCutShort,
}

fn cause_line(outcome: &Outcome, roster: &Roster) -> String {
    match &outcome.input {
        Some(input) => command_line(input, roster),
        None => "the day opens".into(),
    }
}
