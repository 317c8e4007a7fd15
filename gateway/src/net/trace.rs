//! The latest bytes of a connection in both directions, for control to decode.

use std::collections::VecDeque;

use lionrock_proto::Timestamp;

/// A client that sends a byte at a time has more chunks than its bytes are worth, so each counts
/// for at least this many.
const MIN_CHUNK_COST: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Inbound,
    Outbound,
}

/// One read or write.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Chunk {
    pub(crate) time: Timestamp,
    pub(crate) direction: Direction,
    /// Whether its own first bytes were dropped.
    pub(crate) is_cut: bool,
    size: usize,
}

/// It takes one copy for each read or write, and grows only until it is full.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trace {
    capacity: usize,
    bytes: VecDeque<u8>,
    chunks: VecDeque<Chunk>,
    is_cut: bool,
}

impl Trace {
    pub(crate) fn new(capacity: usize) -> Self {
        Self {
            capacity,
            ..Self::default()
        }
    }

    /// Whether older bytes have been dropped, so that it may start in the middle of a frame.
    pub(crate) fn is_cut(&self) -> bool {
        self.is_cut
    }

    #[inline]
    pub(super) fn add(&mut self, direction: Direction, bytes: &[u8]) {
        // A large write must not push out all that was read.
        let kept = &bytes[bytes.len().saturating_sub(self.capacity / 2)..];
        if kept.is_empty() {
            return;
        }
        let is_cut = kept.len() < bytes.len();
        self.is_cut |= is_cut;
        while self.bytes.len() + kept.len() > self.capacity
            || self.chunks.len() >= self.capacity / MIN_CHUNK_COST
        {
            let Some(oldest) = self.chunks.pop_front() else {
                break;
            };
            self.bytes.drain(..oldest.size);
            self.is_cut = true;
        }
        self.bytes.extend(kept);
        self.chunks.push_back(Chunk {
            time: Timestamp::now(),
            direction,
            is_cut,
            size: kept.len(),
        });
    }

    pub(crate) fn chunks(&mut self) -> impl Iterator<Item = (Chunk, &[u8])> {
        let mut rest = &*self.bytes.make_contiguous();
        self.chunks
            .iter()
            .map(move |&chunk| (chunk, rest.split_off(..chunk.size).unwrap_or_default()))
    }
}
