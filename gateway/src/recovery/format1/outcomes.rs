//! The engine's journal of format 1, in which each command and each event is a record.

use std::path::Path;

use lionrock_engine::Event;

use super::files::ENGINE;
use super::market::Market;
use super::reader::{End, Reader};
use crate::journal::{Outcome, Position, parse_input};
use crate::runtime::Error;

/// How the journal ends.
pub(crate) struct Tail {
    /// A crash may have cut its events short.
    pub(crate) last: Outcome,
    pub(crate) end: End,
}

/// Visits each outcome that is known to be complete. `visit` says what is wrong with it, if
/// anything. With a `cut`, the journal is taken to end at that offset.
pub(crate) fn read_outcomes(
    folder: &Path,
    market: &Market,
    cut: Option<u64>,
    mut visit: impl FnMut(&Outcome) -> Result<(), String>,
) -> Result<Tail, Error> {
    let mut outcome = Outcome::default();
    let mut latest = market.first_day.start();
    let end = Reader::open(&folder.join(ENGINE))?
        .cut_at(cut)
        .read_all(|_, record| {
            if let Some(event) = Event::from_bytes(record.tag, record.payload) {
                outcome.events.push(event);
                return Ok(());
            }
            let input = parse_input(record).ok_or("a record is neither a command nor an event")?;
            visit(&outcome)?;
            outcome.start(Position::default(), input);
            if !outcome.is_of(latest) {
                return Err("a command's time is months after those before it".into());
            }
            latest = latest.max(input.command.time());
            Ok(())
        })?;
    Ok(Tail { last: outcome, end })
}
