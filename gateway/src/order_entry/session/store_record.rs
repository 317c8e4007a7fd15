//! The records of the sessions' journal. Their layout is part of the state folder's format.

use lionrock_proto::Timestamp;
use lionrock_proto::record::SessionId;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::journal::{Position, Record};

pub(super) mod tag {
    pub(crate) const INBOUND: u8 = 129;
    pub(crate) const CREDENTIALS: u8 = 130;
    pub(crate) const CANCELLATION: u8 = 132;
    /// A frame behind the number that is expected next, or 0 if that is not certain. They are one
    /// record, so that a crash cannot keep an answer and forget its question.
    pub(crate) const ANSWER: u8 = 133;
    pub(crate) const RESET: u8 = 134;
    /// Where some reports with consecutive numbers are in the engine's journal.
    pub(crate) const REPORTS: u8 = 135;
    /// The session has logged on by FIX. One that has logged on without this note is binary.
    pub(crate) const FIX: u8 = 136;
}

/// A flag of a message's head: its first sending time follows.
const HAS_SENDING_TIME: u16 = 1;

/// What a record of numbered messages starts with.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(super) struct MessageHead {
    /// The offset of the session's previous such record.
    previous: u64,
    /// The number of its first message.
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
    /// The number that is expected next, or 1 for a cancellation that is pending.
    pub(super) value: u32,
    pub(super) session: SessionId,
    pub(super) reserved: u16,
}

/// A record, read back.
pub(super) struct Entry<'a> {
    pub(super) session: SessionId,
    pub(super) change: Change<'a>,
}

/// What a record says of its session.
pub(super) enum Change<'a> {
    Messages(MessageRecord<'a>),
    Inbound { next: u32 },
    CancellationPending,
    CancellationOver,
    Credentials { json: &'a [u8] },
    Reset,
    Fix,
}

pub(super) struct MessageRecord<'a> {
    pub(super) session: SessionId,
    /// The number of its first message.
    pub(super) sequence: u32,
    /// The offset of the session's previous such record.
    pub(super) previous: u64,
    pub(super) first_sent: Option<Timestamp>,
    /// The number that was expected from the client next, or 0 if the record does not say.
    pub(super) next_inbound: u32,
    pub(super) content: Messages<'a>,
}

pub(super) enum Messages<'a> {
    /// At least one. A report is stored as the engine gave it, so any wire format can encode it.
    Reports(&'a [[u8; size_of::<Position>()]]),
    Frame(&'a [u8]),
}

impl Messages<'_> {
    pub(super) fn count(&self) -> u32 {
        match self {
            Self::Reports(positions) => positions.len() as u32,
            Self::Frame(_) => 1,
        }
    }
}

impl<'a> Entry<'a> {
    pub(super) fn parse(record: Record<'a>) -> Option<Self> {
        if let Some(messages) = MessageRecord::parse(record) {
            return Some(Self {
                session: messages.session,
                change: Change::Messages(messages),
            });
        }
        let (note, rest) = NoteHead::read_from_prefix(record.payload).ok()?;
        let change = match record.tag {
            tag::INBOUND => Change::Inbound { next: note.value },
            tag::CANCELLATION if note.value == 0 => Change::CancellationOver,
            tag::CANCELLATION => Change::CancellationPending,
            tag::CREDENTIALS => Change::Credentials { json: rest },
            tag::RESET => Change::Reset,
            tag::FIX => Change::Fix,
            _ => return None,
        };
        Some(Self {
            session: note.session,
            change,
        })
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
        let content = match (record.tag, rest.as_chunks()) {
            (tag::ANSWER, _) => {
                next_inbound = take(&mut rest)?;
                Messages::Frame(rest)
            }
            (tag::REPORTS, (positions @ [_, ..], [])) => Messages::Reports(positions),
            _ => return None,
        };
        Some(Self {
            session: head.session,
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
