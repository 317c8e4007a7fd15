//! A command and where it came from, as the command ring carries it and the journal keeps it.

use std::num::NonZeroU32;

use lionrock_proto::record::{Command, SessionId};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::record::Record;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Input {
    pub(crate) command: Command,
    pub(crate) origin: Origin,
}

// A slot of the ring stays within two cache lines.
const _: () = assert!(size_of::<Input>() <= 128);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// A client's request.
    Client(ClientMessage),
    /// The exchange's own command, after which the crowd takes so many turns.
    Exchange { crowd_turns: u32 },
}

/// Names one inbound message of a trading day.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ClientMessage {
    pub(crate) sequence: NonZeroU32,
    pub(crate) session: SessionId,
    /// How often an operator had reset the session's numbers that day.
    pub(crate) resets: u16,
}

impl Default for Origin {
    fn default() -> Self {
        Self::Exchange { crowd_turns: 0 }
    }
}

/// A command of the exchange's own.
impl From<Command> for Input {
    fn from(command: Command) -> Self {
        Self {
            command,
            origin: Origin::default(),
        }
    }
}

/// An [`Origin`] as a journal has it.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(super) struct StoredOrigin {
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

/// Reads a command of format 1, which is a record of its own with the origin first.
pub(crate) fn parse_input(record: Record<'_>) -> Option<Input> {
    let (origin, bytes) = StoredOrigin::read_from_prefix(record.payload).ok()?;
    Some(Input {
        command: Command::from_bytes(record.tag, bytes)?,
        origin: origin.into(),
    })
}
