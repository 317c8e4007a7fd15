//! Runs a journal's commands again, and compares the events with those recorded.

use std::path::Path;

use lionrock_engine::{Engine, Event};

use super::lines::{command_line, event_line};
use crate::journal::Manifest;
use crate::journal::engine_journal::{self, Outcome};
use crate::journal::folder::{ENGINE, MANIFEST};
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
}

/// Replays a state folder without changing it. `print`, if given, gets a line for each command
/// and for each event that it causes now.
pub fn replay(folder: &Path, print: Option<&mut dyn FnMut(&str)>) -> Result<Replayed, Error> {
    let market = Manifest::read(&folder.join(MANIFEST))?;
    let mut replay = Replay {
        market: &market,
        engine: market.engine(),
        events: Vec::new(),
        print,
        found: Replayed::default(),
    };
    let tail = engine_journal::read(&folder.join(ENGINE), &market, None, |outcome| {
        replay.run(outcome);
        if replay.events != outcome.events {
            replay.note_difference(outcome);
        }
        Ok(())
    })?;
    // A crash may have kept some of the last command's events from the journal.
    replay.run(&tail.last);
    if !replay.events.starts_with(&tail.last.events) {
        replay.note_difference(&tail.last);
    }
    Ok(Replayed {
        warning: tail.end.warning,
        ..replay.found
    })
}

struct Replay<'a, 'p> {
    market: &'a Manifest,
    engine: Engine,
    /// What the latest command gave this time.
    events: Vec<Event>,
    print: Option<&'p mut dyn FnMut(&str)>,
    found: Replayed,
}

impl Replay<'_, '_> {
    fn run(&mut self, outcome: &Outcome) {
        self.events.clear();
        self.engine
            .run(&mut outcome.command().into_iter(), &mut self.events);
        if outcome.input.is_some() {
            self.found.commands += 1;
        }
        self.found.events += self.events.len() as u64;
        if let Some(print) = &mut self.print {
            print(&cause_line(outcome, self.market));
            for event in &self.events {
                print(&format!("  {}", event_line(event, self.market)));
            }
        }
    }

    fn note_difference(&mut self, outcome: &Outcome) {
        self.found.differing += 1;
        if self.found.first_difference.is_some() {
            return;
        }
        let pairs = self.events.iter().zip(&outcome.events);
        let same = pairs.take_while(|(now, then)| now == then).count();
        let line = |events: &[Event]| match events.get(same) {
            Some(event) => event_line(event, self.market),
            None => "nothing more".into(),
        };
        self.found.first_difference = Some(format!(
            "{}\n  recorded: {}\n  replayed: {}",
            cause_line(outcome, self.market),
            line(&outcome.events),
            line(&self.events)
        ));
    }
}

fn cause_line(outcome: &Outcome, market: &Manifest) -> String {
    match &outcome.input {
        Some(input) => command_line(input, market),
        None => "the first day opens".into(),
    }
}
