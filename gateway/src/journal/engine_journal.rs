//! The engine's journal: each command, and behind it the events that it caused.

use std::num::NonZeroU32;
use std::path::Path;
use std::time::Duration;

use lionrock_engine::Event;
use lionrock_proto::record::{Command, SessionId};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::input::{ClientMessage, Input, Origin};
use super::manifest::Manifest;
use super::reader::{End, Reader};
use super::record::Record;
use super::writer::Writer;
use crate::runtime::Error;

/// The clock stops at each trading day, so no command is this far after those before it. One that
/// was would have the engine run every day in between.
const MAX_TIME_JUMP: Duration = Duration::from_secs(62 * 24 * 3600);

/// An [`Origin`] as the format has it, before the command's own bytes.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct StoredOrigin {
    sequence_or_turns: u32,
    session: SessionId,
    resets: u16,
}

impl From<Origin> for StoredOrigin {
    #[inline]
    fn from(origin: Origin) -> Self {
        match origin {
            Origin::Client(message) => Self {
                sequence_or_turns: message.sequence.get(),
                session: message.session,
                resets: message.resets,
            },
            Origin::Exchange { crowd_turns: 0 } => Self::default(),
            Origin::Exchange { crowd_turns } => Self {
                sequence_or_turns: crowd_turns,
                session: SessionId::CROWD,
                resets: 0,
            },
        }
    }
}

impl From<StoredOrigin> for Origin {
    fn from(stored: StoredOrigin) -> Self {
        match NonZeroU32::new(stored.sequence_or_turns) {
            Some(sequence) if stored.session.is_client() => Self::Client(ClientMessage {
                sequence,
                session: stored.session,
                resets: stored.resets,
            }),
            _ => Self::Exchange {
                crowd_turns: stored.sequence_or_turns,
            },
        }
    }
}

pub(crate) struct EngineJournal(Writer);

impl EngineJournal {
    pub(crate) fn new(writer: Writer) -> Self {
        Self(writer)
    }

    /// Returns whether it was written.
    #[inline]
    pub(crate) fn add_command(&mut self, command: &Command, origin: Origin) -> bool {
        let (tag, bytes) = command.to_bytes();
        let origin = StoredOrigin::from(origin);
        self.0.append(tag, origin.as_bytes(), bytes).is_some()
    }

    /// Takes an event's `to_bytes()`, and returns whether it was written.
    #[inline]
    pub(crate) fn add_event(&mut self, (tag, bytes): (u8, &[u8])) -> bool {
        self.0.append(tag, &[], bytes).is_some()
    }
}

/// A command and its events. The events that open the first day have no command.
#[derive(Default)]
pub(crate) struct Outcome {
    pub(crate) input: Option<Input>,
    pub(crate) events: Vec<Event>,
}

impl Outcome {
    pub(crate) fn command(&self) -> Option<Command> {
        self.input.map(|input| input.command)
    }
}

/// How the engine's journal ends.
pub(crate) struct Tail {
    /// A crash may have cut its events short.
    pub(crate) last: Outcome,
    pub(crate) end: End,
}

/// Visits each outcome that is known to be complete. `visit` says what is wrong with it, if
/// anything. With a `cut`, the journal is taken to end at that offset.
pub(crate) fn read(
    path: &Path,
    market: &Manifest,
    cut: Option<u64>,
    mut visit: impl FnMut(&Outcome) -> Result<(), String>,
) -> Result<Tail, Error> {
    let mut outcome = Outcome::default();
    let mut latest = market.day().start();
    let end = Reader::open(path)?.cut_at(cut).read_all(|_, record| {
        if let Some(event) = Event::from_bytes(record.tag, record.payload) {
            outcome.events.push(event);
            return Ok(());
        }
        let input = parse_input(record).ok_or("a record is neither a command nor an event")?;
        if input.command.time() > latest + MAX_TIME_JUMP {
            return Err("a command's time is months after those before it".into());
        }
        latest = latest.max(input.command.time());
        visit(&outcome)?;
        outcome.input = Some(input);
        outcome.events.clear();
        Ok(())
    })?;
    Ok(Tail { last: outcome, end })
}

fn parse_input(record: Record<'_>) -> Option<Input> {
    let (origin, bytes) = StoredOrigin::read_from_prefix(record.payload).ok()?;
    Some(Input {
        command: Command::from_bytes(record.tag, bytes)?,
        origin: origin.into(),
    })
}
