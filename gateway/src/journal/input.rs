//! A command and where it came from, as the command ring carries it and the journal keeps it.

use std::num::NonZeroU32;

use lionrock_proto::record::{Command, SessionId};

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
