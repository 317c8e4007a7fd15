//! Runs a journal's commands again, and compares the events with those recorded.

use std::fmt::Write;
use std::path::Path;

use lionrock_engine::Event;
use lionrock_proto::record::{Command, MarketEvent};

use super::folder::{ENGINE, MANIFEST};
use super::manifest::Manifest;
use super::outcomes::{self, Input, Outcome};
use crate::Error;
use crate::order_entry::{describe, recipient};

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
        engine.run(&mut outcome.input.iter().map(|input| input.command), &mut events);
        replayed.commands += u64::from(outcome.input.is_some());
        replayed.events += events.len() as u64;
        let command = || {
            outcome
                .input
                .map_or("the first day opens".into(), |input| command_line(&input, &market))
        };
        if let Some(print) = &mut print {
            print(&command());
            events.iter().for_each(|event| print(&format!("  {}", event_line(event, &market))));
        }
        let same = events.iter().zip(&outcome.events).take_while(|(now, then)| now == then).count();
        if same < outcome.events.len() || complete && same < events.len() {
            replayed.differing += 1;
            let line = |events: &[Event]| {
                events.get(same).map_or("nothing more".into(), |it| event_line(it, &market))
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
    let (last, end) = outcomes::read(&folder.join(ENGINE), |outcome| {
        run(outcome, true);
        Ok(())
    })?;
    run(&last, false);
    Ok(Replayed { warning: end.warning, ..replayed })
}

fn command_line(Input { command, origin }: &Input, market: &Manifest) -> String {
    let mut line = format!("{:.6}", command.time().hong_kong());
    if origin.sequence != 0 {
        _ = write!(line, " {} message {}:", market.comp_id(origin.session.0), origin.sequence);
    }
    let (name, request) = match command {
        Command::New(request) => ("new order", request),
        Command::Amend(request) => ("amend", request),
        Command::Cancel(request) => ("cancel", request),
        Command::Clock(_) => return line + " clock",
        Command::Barrier(session) => return format!("barrier for {}", market.comp_id(session.0)),
        other => return format!("{line} {other:?}"),
    };
    let it = &request.terms;
    _ = write!(
        line,
        " {name} {} of broker {}, {:?} {}",
        it.client_order_id, it.broker, it.side, it.security
    );
    if !matches!(command, Command::New(_)) {
        _ = write!(line, ", for {}", request.original);
    }
    if !matches!(command, Command::Cancel(_)) {
        _ = write!(line, ", {}@{} {:?}", it.quantity, it.price, it.kind);
    }
    line
}

fn event_line(event: &Event, market: &Manifest) -> String {
    let event = match event {
        Event::Client(event) => {
            let to = recipient(event).map(|session| market.comp_id(session.0));
            return to.map_or_else(
                || format!("{event:?}"),
                |to| format!("to {to}: {}", describe(event)),
            );
        }
        Event::Market(event) => event,
        other => return format!("{other:?}"),
    };
    let (name, it) = match event {
        MarketEvent::Added(it) => ("add", it),
        MarketEvent::Reduced(it) => ("reduce", it),
        MarketEvent::Deleted(it) => ("delete", it),
        MarketEvent::Traded(it) => {
            return format!(
                "feed: trade {} in {}, {}@{}",
                it.trade_id, it.security, it.quantity, it.price
            );
        }
        MarketEvent::Settled(it) => {
            return format!("feed: nominal price of {} is {}", it.security, it.price);
        }
        MarketEvent::Period(it) => {
            return format!("feed: {} from {}", it.period.word(), it.start.hong_kong().time());
        }
        other => return format!("feed: {other:?}"),
    };
    format!(
        "feed: {name} order {} in {}, {:?} {}@{}",
        it.order_id, it.security, it.side, it.quantity, it.price
    )
}
