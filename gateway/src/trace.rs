//! The latest bytes of a connection in both directions, for control to decode.

use std::collections::VecDeque;

use lionrock_proto::Timestamp;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Chunk {
    pub(crate) time: Timestamp,
    pub(crate) inbound: bool,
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
    /// Whether older bytes have been dropped, so that it may start in the middle of a frame.
    pub(crate) is_cut: bool,
}

impl Trace {
    pub(crate) fn new(capacity: usize) -> Self {
        Self {
            capacity,
            ..Self::default()
        }
    }

    #[inline]
    pub(crate) fn add(&mut self, inbound: bool, bytes: &[u8]) {
        // A great write must not push out all that was read.
        let kept = &bytes[bytes.len().saturating_sub(self.capacity / 2)..];
        if kept.is_empty() {
            return;
        }
        self.is_cut |= kept.len() < bytes.len();
        // A client that sends a byte at a time has more chunks than bytes are worth.
        while self.bytes.len() + kept.len() > self.capacity
            || self.chunks.len() >= self.capacity / 16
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
            inbound,
            is_cut: kept.len() < bytes.len(),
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
