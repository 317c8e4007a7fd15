//! Where one session's messages of the day are.

use lionrock_proto::record::SessionId;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::journal::Position;
use crate::journal::checkpoint::{Loader, Saver};

/// So many reports share a record of the sessions' journal, and about so many messages share a
/// mark.
pub(super) const GROUP_SIZE: usize = 64;

/// A record whose offset is kept in memory. The others are found from there, since each points to
/// the one before.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C, packed)]
struct Mark {
    offset: u64,
    /// The number of its last message.
    last: u32,
}

/// The latest reports are in no record of the sessions' journal yet. They need not be: nothing else
/// has been numbered since, so a restart finds them in the engine's journal in the same order.
pub(crate) struct MessageIndex {
    session: SessionId,
    /// How many messages are in records.
    recorded: u32,
    /// The offset of the last of those records.
    latest: u64,
    marks: Vec<Mark>,
    unrecorded: Vec<Position>,
}

impl MessageIndex {
    pub(crate) fn new(session: SessionId) -> Self {
        Self {
            session,
            recorded: 0,
            latest: 0,
            marks: Vec::new(),
            unrecorded: Vec::new(),
        }
    }

    pub(super) fn session(&self) -> SessionId {
        self.session
    }

    /// How many messages there are, which is also the number of the latest.
    #[inline]
    pub(crate) fn count(&self) -> u32 {
        self.recorded.saturating_add(self.unrecorded.len() as u32)
    }

    #[inline]
    pub(super) fn next_sequence(&self) -> u32 {
        self.count().saturating_add(1)
    }

    pub(super) fn recorded(&self) -> u32 {
        self.recorded
    }

    pub(super) fn latest_record(&self) -> u64 {
        self.latest
    }

    #[inline]
    pub(super) fn unrecorded(&self) -> &[Position] {
        &self.unrecorded
    }

    /// Sets aside the memory that a logged-on session needs.
    pub(super) fn warm(&mut self) {
        self.unrecorded
            .reserve(GROUP_SIZE.saturating_sub(self.unrecorded.len()));
    }

    #[inline]
    pub(super) fn add_report(&mut self, position: Position) {
        self.unrecorded.push(position);
    }

    /// Forgets the unrecorded reports up to this one, which a record has.
    pub(super) fn forget_through(&mut self, last: Position) {
        let count = self
            .unrecorded
            .partition_point(|&position| position <= last);
        self.unrecorded.drain(..count);
    }

    /// Notes a record with the next so many messages.
    pub(super) fn add_record(&mut self, offset: u64, messages: u32) {
        self.latest = offset;
        self.recorded = self.recorded.saturating_add(messages);
        let marked = self.marks.last().map_or(0, |mark| mark.last);
        if (self.recorded - marked) as usize >= GROUP_SIZE {
            self.marks.push(Mark {
                offset,
                last: self.recorded,
            });
        }
    }

    /// Starts the numbers again, with any reports that are unrecorded.
    pub(super) fn restart(&mut self) {
        self.recorded = 0;
        self.latest = 0;
        self.marks = Vec::new();
    }

    pub(crate) fn clear(&mut self) {
        self.restart();
        self.unrecorded.clear();
    }

    /// The offset of a record that has this message, or comes a little after it.
    pub(super) fn record_at_or_after(&self, sequence: u32) -> u64 {
        let place = self.marks.partition_point(|mark| { mark.last } < sequence);
        self.marks
            .get(place)
            .map_or(self.latest, |mark| mark.offset)
    }

    pub(super) fn save(&self, out: &mut Saver) {
        out.put(&self.recorded);
        out.put(&self.latest);
        out.put_list(&self.marks);
        out.put_list(&self.unrecorded);
    }

    pub(super) fn load(session: SessionId, input: &mut Loader<'_>) -> Option<Self> {
        let index = Self {
            session,
            recorded: input.take()?,
            latest: input.take()?,
            marks: input.take_list()?,
            unrecorded: input.take_list()?,
        };
        index
            .marks
            .last()
            .is_none_or(|mark| { mark.last } <= index.recorded)
            .then_some(index)
    }
}
