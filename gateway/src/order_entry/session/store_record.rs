//! The records of the sessions' journal. Their layout is part of the state folder's format.

use lionrock_proto::Timestamp;
use lionrock_proto::record::{ClientEvent, SessionId};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::journal::Record;

/// The tags, beside those of the engine's events, which are stored as they came.
pub(super) mod tag {
    /// A frame alone. It is read, and no longer written.
    pub(crate) const FRAME: u8 = 128;
    pub(crate) const INBOUND: u8 = 129;
    pub(crate) const CREDENTIALS: u8 = 130;
    pub(crate) const NEW_DAY: u8 = 131;
    pub(crate) const CANCELLATION: u8 = 132;
    /// A frame behind the number that is expected next, or 0 if that is not certain. They are one
    /// record, so that a crash cannot keep an answer and forget its question.
    pub(crate) const ANSWER: u8 = 133;
    pub(crate) const RESET: u8 = 134;
}

/// A flag of a message's head: its first sending time follows.
const HAS_SENDING_TIME: u16 = 1;

/// What a numbered message's record starts with.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(super) struct MessageHead {
    /// The offset of the session's previous message.
    previous: u64,
    sequence: u32,
    session: SessionId,
    flags: u16,
}

#[derive(IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct TimedMessageHead {
    head: MessageHead,
    first_sent: Timestamp,
}

impl MessageHead {
    #[inline]
    pub(super) fn new(session: SessionId, sequence: u32, previous: u64) -> Self {
        Self {
            previous,
            sequence,
            session,
            flags: 0,
        }
    }

    pub(super) fn with_sending_time(mut self, first_sent: Timestamp) -> TimedMessageHead {
        self.flags |= HAS_SENDING_TIME;
        TimedMessageHead {
            head: self,
            first_sent,
        }
    }
}

/// What every other record starts with. A field that its tag does not use is zero.
#[derive(Default, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(super) struct NoteHead {
    pub(super) day_start: Timestamp,
    /// The number that is expected next, or 1 for a cancellation that is pending.
    pub(super) value: u32,
    pub(super) session: SessionId,
    pub(super) reserved: u16,
}

/// A record, read back.
pub(super) enum Entry<'a> {
    Session(SessionId, Change<'a>),
    NewDay(Timestamp),
}

/// What a record says of its session.
pub(super) enum Change<'a> {
    Message(MessageRecord<'a>),
    Inbound { next: u32 },
    CancellationPending,
    CancellationOver,
    Credentials { json: &'a [u8] },
    Reset,
}

pub(super) struct MessageRecord<'a> {
    pub(super) sequence: u32,
    /// The offset of the session's previous message.
    pub(super) previous: u64,
    pub(super) first_sent: Option<Timestamp>,
    /// The number that was expected from the client next, or 0 if the record does not say.
    pub(super) next_inbound: u32,
    pub(super) content: Content<&'a [u8]>,
}

/// A report is stored as the engine gave it, so that any wire format can encode it.
pub(super) enum Content<Bytes> {
    Report(ClientEvent),
    Frame(Bytes),
}

impl<'a> Entry<'a> {
    pub(super) fn parse(record: Record<'a>) -> Option<Self> {
        let (note, rest) = NoteHead::read_from_prefix(record.payload).ok()?;
        let change = match record.tag {
            tag::NEW_DAY => return Some(Self::NewDay(note.day_start)),
            tag::INBOUND => Change::Inbound { next: note.value },
            tag::CANCELLATION if note.value == 0 => Change::CancellationOver,
            tag::CANCELLATION => Change::CancellationPending,
            tag::CREDENTIALS => Change::Credentials { json: rest },
            tag::RESET => Change::Reset,
            _ => Change::Message(MessageRecord::parse(record)?),
        };
        // Both kinds of head have the session in the same place.
        Some(Self::Session(note.session, change))
    }
}

impl<'a> MessageRecord<'a> {
    pub(super) fn parse(record: Record<'a>) -> Option<Self> {
        let mut rest = record.payload;
        let head: MessageHead = take(&mut rest)?;
        let mut first_sent = None;
        if head.flags & HAS_SENDING_TIME != 0 {
            first_sent = Some(take(&mut rest)?);
        }
        let mut next_inbound = 0;
        if record.tag == tag::ANSWER {
            next_inbound = take(&mut rest)?;
        }
        let content = match record.tag {
            tag::ANSWER | tag::FRAME => Content::Frame(rest),
            event_tag => Content::Report(ClientEvent::from_bytes(event_tag, rest)?),
        };
        Some(Self {
            sequence: head.sequence,
            previous: head.previous,
            first_sent,
            next_inbound,
            content,
        })
    }
}

/// Reads a value off the front of some bytes.
fn take<T: FromBytes>(bytes: &mut &[u8]) -> Option<T> {
    let (value, rest) = T::read_from_prefix(bytes).ok()?;
    *bytes = rest;
    Some(value)
}
