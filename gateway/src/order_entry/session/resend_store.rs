//! The sessions' journal: every message that has been numbered, and what else a session must not
//! forget. A day's messages can be resent from here without staying in memory.
//!
//! All sessions share it, so whoever has a session's [`MessageIndex`] can read its reports.

use std::io;

use lionrock_proto::Timestamp;
use lionrock_proto::record::{ClientEvent, SessionId};
use zerocopy::IntoBytes;

use super::store_record::{Content, MessageHead, MessageRecord, NoteHead, tag};
use crate::journal::{LengthFile, Syncer, Writer};

/// Every so many of a session's messages have their offset kept in memory. The others are found
/// from there, since each points to the one before.
const BLOCK: u32 = 32;

pub(crate) struct ResendStore {
    writer: Writer,
    /// Present if it is part of a state folder, and so keeps earlier days.
    length: Option<LengthFile>,
    buffer: Vec<u8>,
}

pub(super) struct StoredMessage {
    pub(super) first_sent: Option<Timestamp>,
    pub(super) content: Content<Vec<u8>>,
}

impl ResendStore {
    pub(crate) fn new(writer: Writer, length: Option<LengthFile>) -> Self {
        Self {
            writer,
            length,
            buffer: Vec::new(),
        }
    }

    /// Stores a session's next message. If the disk is full nothing is sent any more.
    #[inline]
    pub(super) fn add_report(
        &mut self,
        index: &mut MessageIndex,
        first_sent: Option<Timestamp>,
        event: &ClientEvent,
    ) {
        let (tag, bytes) = event.to_bytes();
        append_message(&mut self.writer, index, first_sent, tag, bytes);
    }

    /// `next_inbound` is the number that is expected from the client next, if that is certain.
    pub(super) fn add_frame(
        &mut self,
        index: &mut MessageIndex,
        first_sent: Option<Timestamp>,
        next_inbound: Option<u32>,
        frame: &[u8],
    ) {
        self.buffer.clear();
        self.buffer.extend(next_inbound.unwrap_or(0).as_bytes());
        self.buffer.extend(frame);
        append_message(
            &mut self.writer,
            index,
            first_sent,
            tag::ANSWER,
            &self.buffer,
        );
    }

    /// The messages from number `first` to the end of its block, in order.
    pub(super) fn fetch(
        &mut self,
        index: &MessageIndex,
        first: u32,
    ) -> io::Result<Vec<StoredMessage>> {
        let mut offset = index.end_of_block_with(first);
        let mut messages = Vec::with_capacity(BLOCK as usize);
        while messages.len() < BLOCK as usize {
            let record = self.writer.read(offset, &mut self.buffer)?;
            let Some(message) = MessageRecord::parse(record) else {
                break;
            };
            messages.push(StoredMessage {
                first_sent: message.first_sent,
                content: match message.content {
                    Content::Report(event) => Content::Report(event),
                    Content::Frame(bytes) => Content::Frame(bytes.to_vec()),
                },
            });
            if message.sequence == first {
                messages.reverse();
                return Ok(messages);
            }
            offset = message.previous;
        }
        Err(io::ErrorKind::InvalidData.into())
    }

    /// Notes the number that is expected next, when no command of the engine's journal shows it.
    pub(super) fn note_inbound(&mut self, session: SessionId, next: u32) {
        self.note(tag::INBOUND, session, next, &[]);
    }

    /// Notes that a session's numbers start again.
    pub(super) fn note_reset(&mut self, session: SessionId) {
        self.note(tag::RESET, session, 0, &[]);
    }

    pub(super) fn note_credentials(&mut self, session: SessionId, json: &[u8]) {
        self.note(tag::CREDENTIALS, session, 0, json);
    }

    /// Notes that a cancel on disconnect is pending, or no longer is.
    pub(super) fn note_cancellation(&mut self, session: SessionId, is_pending: bool) {
        self.note(tag::CANCELLATION, session, is_pending.into(), &[]);
    }

    /// Notes how far the journal goes, so that a restart can tell if it has been cut short.
    pub(super) fn note_length(&mut self, syncer: &Syncer) {
        if let Some(length) = &mut self.length {
            length.update(&self.writer, syncer);
        }
    }

    pub(super) fn start_day(&mut self, day_start: Timestamp) {
        let head = NoteHead {
            day_start,
            ..NoteHead::default()
        };
        self.writer.append(tag::NEW_DAY, head.as_bytes(), &[]);
        if self.length.is_none() {
            self.writer.discard_past();
        }
    }

    fn note(&mut self, tag: u8, session: SessionId, value: u32, body: &[u8]) {
        let head = NoteHead {
            value,
            session,
            ..NoteHead::default()
        };
        self.writer.append(tag, head.as_bytes(), body);
    }
}

#[inline]
fn append_message(
    writer: &mut Writer,
    index: &mut MessageIndex,
    first_sent: Option<Timestamp>,
    tag: u8,
    body: &[u8],
) {
    let head = MessageHead::new(index.session, index.next_sequence(), index.latest);
    let offset = match first_sent {
        None => writer.append(tag, head.as_bytes(), body),
        Some(time) => writer.append(tag, head.with_sending_time(time).as_bytes(), body),
    };
    index.add(offset.unwrap_or(index.latest));
}

/// Where one session's messages of the day are.
pub(super) struct MessageIndex {
    session: SessionId,
    /// The offset of the last message of each whole block.
    blocks: Vec<u64>,
    latest: u64,
    count: u32,
}

impl MessageIndex {
    pub(super) fn new(session: SessionId) -> Self {
        Self {
            session,
            blocks: Vec::new(),
            latest: 0,
            count: 0,
        }
    }

    /// How many messages there are, which is also the number of the latest.
    #[inline]
    pub(super) fn count(&self) -> u32 {
        self.count
    }

    #[inline]
    pub(super) fn next_sequence(&self) -> u32 {
        self.count.saturating_add(1)
    }

    #[inline]
    pub(super) fn add(&mut self, offset: u64) {
        self.latest = offset;
        self.count = self.next_sequence();
        if self.count.is_multiple_of(BLOCK) {
            self.blocks.push(offset);
        }
    }

    pub(super) fn clear(&mut self) {
        *self = Self::new(self.session);
    }

    fn end_of_block_with(&self, sequence: u32) -> u64 {
        let block = (sequence - 1) / BLOCK;
        let end = self.blocks.get(block as usize);
        end.copied().unwrap_or(self.latest)
    }
}
