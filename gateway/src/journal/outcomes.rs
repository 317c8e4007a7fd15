//! The engine's journal: each command, and behind it the events that it caused.

use std::path::Path;
use std::time::Duration;

use lionrock_engine::Event;
use lionrock_proto::record::{Command, SessionId};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::manifest::Manifest;
use super::reader::{End, Reader};
use super::writer::Writer;
use crate::runtime::Error;

/// The clock stops at each trading day, so no command is this far after those before it. One that
/// was would have the engine run every day in between.
const LONGEST_LEAP: Duration = Duration::from_secs(62 * 24 * 3600);

/// The message that a command came in. Its number is 0 if the command is the exchange's own. For
/// the crowd's session, the number is how many turns the crowd takes next.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout,
)]
#[repr(C)]
pub(crate) struct Origin {
    pub(crate) sequence: u32,
    pub(crate) session: SessionId,
    /// How often the session had been reset that day.
    pub(crate) resets: u16,
}

impl Origin {
    #[inline]
    pub(crate) fn new(session: SessionId, sequence: u32, resets: u16) -> Self {
        Self {
            sequence,
            session,
            resets,
        }
    }
}

/// What order entry hands to the engine.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Input {
    pub(crate) command: Command,
    pub(crate) origin: Origin,
}

impl From<Command> for Input {
    fn from(command: Command) -> Self {
        Self {
            command,
            origin: Origin::default(),
        }
    }
}

pub(crate) struct Outcomes(pub(super) Writer);

impl Outcomes {
    /// Returns whether it was written.
    #[inline]
    pub(crate) fn command(&mut self, input: &Input) -> bool {
        let (tag, bytes) = input.command.to_bytes();
        self.0
            .append(tag, [input.origin.as_bytes(), bytes])
            .is_some()
    }

    /// Takes an event's `to_bytes()`, and returns whether it was written.
    #[inline]
    pub(crate) fn event(&mut self, (tag, bytes): (u8, &[u8])) -> bool {
        self.0.append(tag, [&[], bytes]).is_some()
    }
}

/// A command and its events. The events that open the first day have no command.
#[derive(Default)]
pub(super) struct Outcome {
    pub(super) input: Option<Input>,
    pub(super) events: Vec<Event>,
}

/// Visits each outcome that is known to be complete, and returns the last, which may not be.
pub(super) fn read(
    path: &Path,
    market: &Manifest,
    cut: Option<u64>,
    mut visit: impl FnMut(&Outcome) -> Result<(), String>,
) -> Result<(Outcome, End), Error> {
    let (mut outcome, mut latest) = (Outcome::default(), market.day().start());
    let end = Reader::open(path)?.cut_at(cut).for_each(|_, record| {
        if let Some(event) = Event::from_bytes(record.tag, record.payload) {
            outcome.events.push(event);
            return Ok(());
        }
        let input = Origin::read_from_prefix(record.payload)
            .ok()
            .and_then(|(origin, bytes)| {
                Some(Input {
                    command: Command::from_bytes(record.tag, bytes)?,
                    origin,
                })
            });
        let input = input.ok_or("a record is neither a command nor an event")?;
        if input.command.time() > latest + LONGEST_LEAP {
            return Err("a command's time is months after those before it".into());
        }
        latest = latest.max(input.command.time());
        visit(&outcome)?;
        outcome.input = Some(input);
        outcome.events.clear();
        Ok(())
    })?;
    Ok((outcome, end))
}
