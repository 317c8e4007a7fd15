//! Order entry's journal: every message that it has numbered, and what else a session must not
//! forget. A day's messages can be resent from here without staying in memory.

use std::io;

use lionrock_proto::Timestamp;
use lionrock_proto::record::{ClientEvent, SessionId};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::journal::{LengthFile, Record, Syncer, Writer};

/// Tags, beside those of the engine's events, which are stored as they came.
const FRAME: u8 = 128;
const INBOUND: u8 = 129;
const CREDENTIALS: u8 = 130;
const NEW_DAY: u8 = 131;
const CANCELLATION: u8 = 132;
/// A frame behind the number that is expected next. They are one record, so that a crash cannot
/// keep an answer and forget its question.
const ANSWER: u8 = 133;
const RESET: u8 = 134;

/// Every so many of a session's messages have their offset kept in memory. The others are found
/// from there, since each points to the one before.
const BLOCK: u32 = 32;

/// What each record starts with.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Head {
    /// The offset of the session's previous message; in a new day's record, the time.
    previous: u64,
    number: u32,
    session: SessionId,
    reserved: u16,
}

/// A numbered message.
pub(super) enum Stored {
    Event(ClientEvent),
    Frame(Vec<u8>),
}

/// A record, read back after a restart.
pub(super) enum Entry<'a> {
    Sent {
        session: SessionId,
        number: u32,
        next_in: u32,
        from_engine: bool,
    },
    Cancellation {
        session: SessionId,
        pending: bool,
    },
    Inbound {
        session: SessionId,
        next: u32,
    },
    Credentials {
        session: SessionId,
        json: &'a [u8],
    },
    Reset(SessionId),
    NewDay(Timestamp),
}

impl<'a> Entry<'a> {
    pub(super) fn parse(record: Record<'a>) -> Option<Self> {
        let (
            Head {
                previous,
                number,
                session,
                ..
            },
            rest,
        ) = Head::read_from_prefix(record.payload).ok()?;
        Some(match record.tag {
            INBOUND => Self::Inbound {
                session,
                next: number,
            },
            CREDENTIALS => Self::Credentials {
                session,
                json: rest,
            },
            RESET => Self::Reset(session),
            NEW_DAY => Self::NewDay(Timestamp(previous)),
            CANCELLATION => Self::Cancellation {
                session,
                pending: number != 0,
            },
            FRAME => Self::Sent {
                session,
                number,
                next_in: 0,
                from_engine: false,
            },
            ANSWER => {
                let (next_in, _) = u32::read_from_prefix(rest).ok()?;
                Self::Sent {
                    session,
                    number,
                    next_in,
                    from_engine: false,
                }
            }
            tag => ClientEvent::from_bytes(tag, rest).map(|_| Self::Sent {
                session,
                number,
                next_in: 0,
                from_engine: true,
            })?,
        })
    }
}

/// Where one session's messages of the day are.
#[derive(Default)]
pub(super) struct Index {
    /// The offset of the last message of each whole block.
    blocks: Vec<u64>,
    latest: u64,
    /// How many messages there are, which is also the number of the latest.
    pub(super) count: u32,
}

impl Index {
    #[inline]
    pub(super) fn add(&mut self, offset: u64) {
        (self.latest, self.count) = (offset, self.count.saturating_add(1));
        if self.count.is_multiple_of(BLOCK) {
            self.blocks.push(offset);
        }
    }
}

pub(super) struct Spool {
    writer: Writer,
    /// Present if it is part of a state folder, and so keeps earlier days.
    length: Option<LengthFile>,
    buffer: Vec<u8>,
}

impl Spool {
    pub(super) fn new(writer: Writer, length: Option<LengthFile>) -> Self {
        Self {
            writer,
            length,
            buffer: Vec::new(),
        }
    }

    /// Stores a session's next message. If the disk is full nothing is sent any more.
    #[inline]
    pub(super) fn add_event(&mut self, session: SessionId, index: &mut Index, event: &ClientEvent) {
        self.add(session, index, event.to_bytes());
    }

    /// `next_in` is the number that is expected next, or 0 if that is not certain yet.
    pub(super) fn add_frame(
        &mut self,
        session: SessionId,
        index: &mut Index,
        next_in: u32,
        frame: &[u8],
    ) {
        let mut payload = std::mem::take(&mut self.buffer);
        payload.clear();
        payload.extend(next_in.as_bytes().iter().chain(frame));
        self.add(session, index, (ANSWER, &payload));
        self.buffer = payload;
    }

    #[inline]
    fn add(&mut self, session: SessionId, index: &mut Index, (tag, bytes): (u8, &[u8])) {
        let head = Head {
            previous: index.latest,
            number: index.count.saturating_add(1),
            session,
            reserved: 0,
        };
        index.add(
            self.writer
                .append(tag, head.as_bytes(), bytes)
                .unwrap_or(index.latest),
        );
    }

    /// Notes the number that is expected next, when no command of the engine's journal shows it.
    pub(super) fn set_inbound(&mut self, session: SessionId, number: u32) {
        self.writer.append(
            INBOUND,
            Head {
                number,
                session,
                ..Head::default()
            }
            .as_bytes(),
            &[],
        );
    }

    /// Notes that a session's numbers start again.
    pub(super) fn reset(&mut self, session: SessionId) {
        self.writer.append(
            RESET,
            Head {
                session,
                ..Head::default()
            }
            .as_bytes(),
            &[],
        );
    }

    pub(super) fn set_credentials(&mut self, session: SessionId, json: &[u8]) {
        self.writer.append(
            CREDENTIALS,
            Head {
                session,
                ..Head::default()
            }
            .as_bytes(),
            json,
        );
    }

    /// Notes that a cancel on disconnect is pending, or no longer is.
    pub(super) fn set_cancellation(&mut self, session: SessionId, pending: bool) {
        let head = Head {
            number: pending.into(),
            session,
            ..Head::default()
        };
        self.writer.append(CANCELLATION, head.as_bytes(), &[]);
    }

    /// Notes how far the journal goes, so that a restart can tell if it has been cut short.
    pub(super) fn note_length(&mut self, syncer: &Syncer) {
        if let Some(length) = &mut self.length {
            length.update(&self.writer, syncer);
        }
    }

    pub(super) fn start_day(&mut self, start: Timestamp) {
        self.writer.append(
            NEW_DAY,
            Head {
                previous: start.0,
                ..Head::default()
            }
            .as_bytes(),
            &[],
        );
        if self.length.is_none() {
            self.writer.discard_past();
        }
    }

    /// The messages from number `first` to the end of its block, last first.
    pub(super) fn fetch(&mut self, index: &Index, first: u32) -> io::Result<Vec<Stored>> {
        let mut offset = index
            .blocks
            .get(((first - 1) / BLOCK) as usize)
            .copied()
            .unwrap_or(index.latest);
        let mut messages = Vec::with_capacity(BLOCK as usize);
        while messages.len() < BLOCK as usize {
            let record = self.writer.read(offset, &mut self.buffer)?;
            let Ok((head, bytes)) = Head::read_from_prefix(record.payload) else {
                break;
            };
            let event = ClientEvent::from_bytes(record.tag, bytes);
            let skipped = if record.tag == ANSWER {
                size_of::<u32>()
            } else {
                0
            };
            let Some(bytes) = bytes.get(skipped..) else {
                break;
            };
            messages.push(event.map_or_else(|| Stored::Frame(bytes.into()), Stored::Event));
            if head.number == first {
                return Ok(messages);
            }
            offset = head.previous;
        }
        Err(io::ErrorKind::InvalidData.into())
    }
}
