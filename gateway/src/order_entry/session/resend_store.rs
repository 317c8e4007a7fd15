//! The sessions' journal: which message has each number, and what else a session must not forget.
//! A day's messages can be resent from here without staying in memory.
//!
//! A report itself is in the engine's journal. All sessions share both, so whoever has a session's
//! [`MessageIndex`] can read its reports.

use std::io;

use lionrock_engine::Event;
use lionrock_proto::Timestamp;
use lionrock_proto::record::{ClientEvent, SessionId};
use zerocopy::IntoBytes;

use super::message_index::{GROUP_SIZE, MessageIndex};
use super::recipient::recipient;
use super::store_record::{MessageHead, MessageRecord, Messages, NoteHead, tag};
use crate::journal::record::MAX_SIZE;
use crate::journal::{
    DiskFailure, EngineJournal, Entry, JournalFiles, Keeps, Position, Safety, Writer, entries,
};
use crate::runtime::Error;

/// The most messages that are read back at a time.
const FETCH_SIZE: usize = 16;

pub(crate) struct ResendStore {
    writer: Writer,
    /// Nothing may be sent until the records before this offset are safe.
    needed_end: u64,
    engine_journal: JournalFiles,
    /// The client events of the block that was read last.
    block: Vec<(Position, ClientEvent)>,
    buffer: Box<[u8; MAX_SIZE]>,
}

pub(super) struct StoredMessage {
    pub(super) first_sent: Option<Timestamp>,
    pub(super) content: Content<ClientEvent>,
}

pub(super) enum Content<Report> {
    Report(Report),
    Frame(Vec<u8>),
}

/// A message whose report has yet to be read.
struct Located {
    first_sent: Option<Timestamp>,
    content: Content<Position>,
}

impl ResendStore {
    pub(crate) fn new(writer: Writer, engine_journal: JournalFiles) -> Self {
        Self {
            writer,
            needed_end: 0,
            engine_journal,
            block: Vec::new(),
            buffer: Box::new([0; MAX_SIZE]),
        }
    }

    pub(crate) fn files(&self) -> &JournalFiles {
        self.writer.files()
    }

    pub(super) fn engine_journal(&self) -> &JournalFiles {
        &self.engine_journal
    }

    /// Whether what has been numbered may be sent. If the disk is full nothing is any more.
    #[inline]
    pub(crate) fn safety(&self) -> Safety {
        self.writer.safety_of(self.needed_end)
    }

    /// As [`safety`](Self::safety), for a caller that can wait for the disk.
    pub(crate) fn await_safety(&self) -> Safety {
        self.writer.await_safety(self.needed_end)
    }

    /// Makes the report at this position a session's next message.
    #[inline]
    pub(crate) fn add_report(
        &mut self,
        index: &mut MessageIndex,
        first_sent: Option<Timestamp>,
        position: Position,
    ) {
        if first_sent.is_some() {
            self.record_reports(index);
            self.append_messages(index, first_sent, tag::REPORTS, position.as_bytes(), 1);
            return self.need_all();
        }
        index.add_report(position);
        if index.unrecorded().len() >= GROUP_SIZE {
            self.record_reports(index);
        }
    }

    /// `next_inbound` is the number that is expected from the client next, if that is certain.
    pub(crate) fn add_frame(
        &mut self,
        index: &mut MessageIndex,
        first_sent: Option<Timestamp>,
        next_inbound: Option<u32>,
        frame: &[u8],
    ) {
        self.record_reports(index);
        let body = [next_inbound.unwrap_or(0).as_bytes(), frame].concat();
        self.append_messages(index, first_sent, tag::ANSWER, &body, 1);
        self.need_all();
    }

    /// A few messages from number `first` on, in order, and no more than `most`.
    pub(super) fn fetch(
        &mut self,
        index: &MessageIndex,
        first: u32,
        most: usize,
    ) -> io::Result<Vec<StoredMessage>> {
        let mut located: Vec<_> = match first.checked_sub(index.recorded().saturating_add(1)) {
            Some(skipped) => {
                let positions = index
                    .unrecorded()
                    .iter()
                    .skip(skipped as usize)
                    .take(FETCH_SIZE);
                let locate = |&position| Located {
                    first_sent: None,
                    content: Content::Report(position),
                };
                positions.map(locate).collect()
            }
            None => self.locate(index, first)?,
        };
        located.truncate(most);
        let mut messages = Vec::with_capacity(located.len());
        for Located {
            first_sent,
            content,
        } in located
        {
            let content = match content {
                Content::Report(position) => Content::Report(self.read_report(position)?),
                Content::Frame(frame) => Content::Frame(frame),
            };
            messages.push(StoredMessage {
                first_sent,
                content,
            });
        }
        Ok(messages)
    }

    /// Notes the number that is expected next, when no command of the engine's journal shows it.
    pub(crate) fn note_inbound(&mut self, session: SessionId, next: u32) {
        self.note(tag::INBOUND, session, next, &[]);
    }

    /// Starts a session's numbers again.
    pub(crate) fn note_reset(&mut self, index: &mut MessageIndex) {
        self.record_reports(index);
        self.note(tag::RESET, index.session(), 0, &[]);
        index.clear();
    }

    pub(super) fn note_fix(&mut self, session: SessionId) {
        self.note(tag::FIX, session, 0, &[]);
    }

    pub(crate) fn note_credentials(&mut self, session: SessionId, json: &[u8]) {
        self.note(tag::CREDENTIALS, session, 0, json);
    }

    /// Notes that a cancel on disconnect is pending, or no longer is.
    pub(crate) fn note_cancellation(&mut self, session: SessionId, is_pending: bool) {
        self.note(tag::CANCELLATION, session, is_pending.into(), &[]);
    }

    fn note(&mut self, tag: u8, session: SessionId, value: u32, body: &[u8]) {
        let head = NoteHead {
            value,
            session,
            ..NoteHead::default()
        };
        self.writer
            .append(&mut self.buffer, tag, head.as_bytes(), body);
        self.need_all();
    }

    fn need_all(&mut self) {
        self.needed_end = self.writer.end();
        self.writer.request_sync();
    }

    #[cold]
    fn record_reports(&mut self, index: &mut MessageIndex) {
        while !index.unrecorded().is_empty() {
            let count = index.unrecorded().len().min(GROUP_SIZE);
            let mut group = [Position::default(); GROUP_SIZE];
            let group = &mut group[..count];
            group.copy_from_slice(&index.unrecorded()[..count]);
            index.forget_through(group[count - 1]);
            self.append_messages(index, None, tag::REPORTS, group.as_bytes(), count as u32);
        }
    }

    fn append_messages(
        &mut self,
        index: &mut MessageIndex,
        first_sent: Option<Timestamp>,
        tag: u8,
        body: &[u8],
        count: u32,
    ) {
        let first = index.recorded().saturating_add(1);
        let head = MessageHead::new(index.session(), first, index.latest_record());
        let buffer = &mut self.buffer;
        let offset = match first_sent {
            None => self.writer.append(buffer, tag, head.as_bytes(), body),
            Some(time) => {
                self.writer
                    .append(buffer, tag, head.with_sending_time(time).as_bytes(), body)
            }
        };
        index.add_record(offset.unwrap_or(index.latest_record()), count);
    }

    /// Follows a session's records back to the one that has message `first`.
    fn locate(&mut self, index: &MessageIndex, first: u32) -> io::Result<Vec<Located>> {
        let wanted = first..first.saturating_add(FETCH_SIZE as u32);
        let mut offset = index.record_at_or_after(first);
        let mut latest_first = Vec::new();
        for _ in 0..GROUP_SIZE {
            let record = self.writer.files().read_record(offset, &mut self.buffer)?;
            let Some(MessageRecord {
                sequence,
                previous,
                first_sent,
                content,
                ..
            }) = MessageRecord::parse(record)
            else {
                break;
            };
            for place in (0..content.count()).rev() {
                if wanted.contains(&sequence.wrapping_add(place)) {
                    let content = match content {
                        Messages::Reports(positions) => {
                            Content::Report(zerocopy::transmute!(positions[place as usize]))
                        }
                        Messages::Frame(frame) => Content::Frame(frame.to_vec()),
                    };
                    latest_first.push(Located {
                        first_sent,
                        content,
                    });
                }
            }
            if sequence <= first && !latest_first.is_empty() {
                latest_first.reverse();
                return Ok(latest_first);
            }
            offset = previous;
        }
        Err(io::ErrorKind::InvalidData.into())
    }

    fn read_report(&mut self, wanted: Position) -> io::Result<ClientEvent> {
        if self
            .block
            .first()
            .is_none_or(|(position, _)| position.block() != wanted.block())
        {
            self.block.clear();
            let block = self
                .engine_journal
                .read_record(wanted.block(), &mut self.buffer)?;
            entries(wanted.block(), block, |position, entry| {
                if let Entry::Event(Event::Client(event)) = entry {
                    self.block.push((position, event));
                }
            });
        }
        let found = self.block.iter().find(|&&(position, _)| position == wanted);
        let report = found
            .map(|&(_, event)| event)
            .filter(|event| recipient(event).is_some());
        report.ok_or_else(|| io::ErrorKind::InvalidData.into())
    }
}

/// A store with no state folder, and the journal in which its reports are.
pub(crate) fn temporary_journals(
    failure: &DiskFailure,
) -> Result<(EngineJournal, ResendStore), Error> {
    let journal = EngineJournal::new(Writer::temporary(failure)?, Keeps::ClientEvents);
    let store = ResendStore::new(Writer::temporary(failure)?, journal.files().clone());
    Ok((journal, store))
}
