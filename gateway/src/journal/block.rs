//! The engine's journal holds blocks: records that each have many commands and events, under one
//! checksum.
//!
//! An entry is a tag, a size and a record of `lionrock_proto::record`. A report mostly repeats its
//! command, in the same places. So a command or a client event is cut into words of eight bytes,
//! and only those are stored that differ from the block's last such entry; a mask says which.

use lionrock_engine::Event;
use lionrock_proto::record::{ClientEvent, Command, MarketEvent};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::input::{Input, StoredOrigin};
use super::record::{self, HEADER_SIZE, MAX_SIZE, Record};

pub(super) const TAG: u8 = 1;
/// The tags of commands, client events and market events lie in three ranges.
const FIRST_CLIENT_TAG: u8 = 32;
const FIRST_MARKET_TAG: u8 = 64;

const WORD: usize = 8;
/// As many as a mask has bits.
const MAX_WORDS: usize = 16;
/// A tag, a size, a mask, the words, and a command's origin.
const MAX_ENTRY: usize = 4 + WORD * MAX_WORDS + size_of::<StoredOrigin>();

type Words = [[u8; WORD]; MAX_WORDS];

/// Where an entry is: its block's offset, and its own within that. A later entry has a greater one.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, FromBytes, IntoBytes, Immutable,
)]
#[repr(transparent)]
pub(crate) struct Position(u64);

impl Position {
    #[inline]
    pub(crate) fn new(block: u64, within: usize) -> Self {
        Self(block * MAX_SIZE as u64 + within as u64)
    }

    pub(crate) fn block(self) -> u64 {
        self.0 / MAX_SIZE as u64
    }
}

/// The block that is being filled.
pub(super) struct BlockWriter {
    /// A record, whose frame is added last.
    bytes: Box<[u8; MAX_SIZE]>,
    used: usize,
    previous: Words,
}

impl BlockWriter {
    pub(super) fn new() -> Self {
        Self {
            bytes: Box::new([0; MAX_SIZE]),
            used: HEADER_SIZE,
            previous: Words::default(),
        }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.used == HEADER_SIZE
    }

    /// Whether a further entry might not fit.
    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.used > MAX_SIZE - MAX_ENTRY
    }

    /// Where the next entry goes, if the block goes at this offset.
    #[inline]
    pub(super) fn position(&self, offset: u64) -> Position {
        Position::new(offset, self.used)
    }

    #[inline]
    pub(super) fn add_command(&mut self, command: &Command, origin: StoredOrigin) {
        self.add_changes(command.to_bytes());
        self.add_bytes(origin.as_bytes());
    }

    #[inline]
    pub(super) fn add_client_event(&mut self, event: &ClientEvent) {
        self.add_changes(event.to_bytes());
    }

    #[inline]
    pub(super) fn add_market_event(&mut self, event: &MarketEvent) {
        let (tag, bytes) = event.to_bytes();
        self.add_bytes(&[tag, bytes.len() as u8]);
        self.add_bytes(bytes);
    }

    /// Frames it for this offset, and starts the next.
    #[inline]
    pub(super) fn finish(&mut self, offset: u64) -> &[u8] {
        let length = self.used - HEADER_SIZE;
        self.used = HEADER_SIZE;
        self.previous = Words::default();
        record::frame(&mut self.bytes[..], TAG, length, offset)
    }

    #[inline(always)]
    fn add_bytes(&mut self, bytes: &[u8]) {
        self.bytes[self.used..][..bytes.len()].copy_from_slice(bytes);
        self.used += bytes.len();
    }

    #[inline(always)]
    fn add_changes(&mut self, (tag, bytes): (u8, &[u8])) {
        let (words, remainder) = bytes.as_chunks::<WORD>();
        let (head, body) = self.bytes[self.used..][..MAX_ENTRY].split_at_mut(4);
        let (out, _) = body.as_chunks_mut::<WORD>();
        let mut mask: u16 = 0;
        let mut count = 0;
        // Each word is written, and kept only if it has changed, which needs no branch.
        for (place, (word, previous)) in words.iter().zip(&mut self.previous).enumerate() {
            let has_changed = word != previous;
            out[count % MAX_WORDS] = *word;
            count += usize::from(has_changed);
            mask |= u16::from(has_changed) << place;
            *previous = *word;
        }
        let [low, high] = mask.to_le_bytes();
        head.copy_from_slice(&[tag, bytes.len() as u8, low, high]);
        self.used += head.len() + count * WORD;
        if !remainder.is_empty() {
            self.add_bytes(remainder);
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Entry {
    Command(Input),
    Event(Event),
}

/// Shows each of a block's entries to `visit`. The block is at `offset`. Returns `None` if it is
/// malformed.
#[inline]
pub(crate) fn entries(
    offset: u64,
    block: Record<'_>,
    mut visit: impl FnMut(Position, Entry),
) -> Option<()> {
    if block.tag != TAG {
        return None;
    }
    let mut rest = block.payload;
    let mut previous = Words::default();
    while !rest.is_empty() {
        let position = Position::new(offset, HEADER_SIZE + block.payload.len() - rest.len());
        let [tag, size] = take(&mut rest)?;
        let size = usize::from(size);
        let entry = if tag >= FIRST_MARKET_TAG {
            Entry::Event(Event::Market(MarketEvent::from_bytes(
                tag,
                rest.split_off(..size)?,
            )?))
        } else {
            let mut words = apply_changes(&mut previous, &mut rest)?;
            let bytes = words.as_flattened_mut().get_mut(..size)?;
            let (_, remainder) = bytes.as_chunks_mut::<WORD>();
            remainder.copy_from_slice(rest.split_off(..remainder.len())?);
            if tag >= FIRST_CLIENT_TAG {
                Entry::Event(Event::Client(ClientEvent::from_bytes(tag, bytes)?))
            } else {
                let origin = StoredOrigin::read_from_bytes(&take::<WORD>(&mut rest)?).ok()?;
                Entry::Command(Input {
                    command: Command::from_bytes(tag, bytes)?,
                    origin: origin.into(),
                })
            }
        };
        visit(position, entry);
    }
    Some(())
}

/// Reads a mask and its words.
#[inline]
fn apply_changes(previous: &mut Words, rest: &mut &[u8]) -> Option<Words> {
    let mut mask = u16::from_le_bytes(take(rest)?);
    while mask != 0 {
        previous[mask.trailing_zeros() as usize] = take(rest)?;
        mask &= mask - 1;
    }
    Some(*previous)
}

#[inline]
fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    let (&first, rest) = bytes.split_first_chunk()?;
    *bytes = rest;
    Some(first)
}
