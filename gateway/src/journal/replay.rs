//! Runs a journal's commands again, and compares the events with those recorded.

use std::path::Path;

use lionrock_engine::Event;

use super::folder::{ENGINE, MANIFEST};
use super::lines::{command_line, event_line};
use super::manifest::Manifest;
use super::outcomes::{self, Outcome};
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
pub fn replay(folder: &Path, mut print: Option<&mut dyn FnMut(&str)>) -> Result<Replayed, Error> {
    let market = Manifest::read(&folder.join(MANIFEST))?;
    let (mut engine, mut replayed, mut events) = (market.engine(), Replayed::default(), Vec::new());
    let mut run = |outcome: &Outcome, complete: bool| {
        events.clear();
        engine.run(
            &mut outcome.input.iter().map(|input| input.command),
            &mut events,
        );
        replayed.commands += u64::from(outcome.input.is_some());
        replayed.events += events.len() as u64;
        let command = || {
            outcome.input.map_or("the first day opens".into(), |input| {
                command_line(&input, &market)
            })
        };
        if let Some(print) = &mut print {
            print(&command());
            events
                .iter()
                .for_each(|event| print(&format!("  {}", event_line(event, &market))));
        }
        let same = events
            .iter()
            .zip(&outcome.events)
            .take_while(|(now, then)| now == then)
            .count();
        if same < outcome.events.len() || complete && same < events.len() {
            replayed.differing += 1;
            let line = |events: &[Event]| {
                events
                    .get(same)
                    .map_or("nothing more".into(), |it| event_line(it, &market))
            };
            replayed.first_difference.get_or_insert_with(|| {
                format!(
                    "{}\n  recorded: {}\n  replayed: {}",
                    command(),
                    line(&outcome.events),
                    line(&events)
                )
            });
        }
    };
    let (last, end) = outcomes::read(&folder.join(ENGINE), &market, None, |outcome| {
        run(outcome, true);
        Ok(())
    })?;
    run(&last, false);
    Ok(Replayed {
        warning: end.warning,
        ..replayed
    })
}
