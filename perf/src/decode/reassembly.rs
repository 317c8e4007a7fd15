//! Puts one direction of a captured TCP connection back in order.

use std::ops::ControlFlow;

use super::decoded::Origin;
use super::stream::{Splitter, Visit};

/// With this many segments waiting behind one that the capture lacks, that one is given up.
const MAX_WAITING: usize = 64;

struct Segment {
    sequence: u32,
    payload: Vec<u8>,
}

pub(super) struct Reassembler {
    next_sequence: u32,
    /// Segments that have not been passed on.
    waiting: Vec<Segment>,
    splitter: Splitter,
}

impl Reassembler {
    pub(super) fn new(first_sequence: u32) -> Self {
        Self {
            next_sequence: first_sequence,
            waiting: Vec::new(),
            splitter: Splitter::default(),
        }
    }

    /// Takes a segment, and decodes all that is now in order.
    pub(super) fn push(
        &mut self,
        sequence: u32,
        payload: &[u8],
        origin: Origin,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        if !payload.is_empty() {
            let payload = payload.to_vec();
            self.waiting.push(Segment { sequence, payload });
        }
        self.advance(MAX_WAITING, origin, visit)
    }

    /// Decodes all that still waits.
    pub(super) fn finish(mut self, origin: Origin, visit: &mut Visit<'_>) -> ControlFlow<()> {
        self.advance(0, origin, visit)?;
        self.splitter.finish(origin, visit)
    }

    /// Passes on what is in order, and skips gaps until at most `max_waiting` segments wait.
    fn advance(
        &mut self,
        max_waiting: usize,
        origin: Origin,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        while let Some(index) = self.earliest() {
            let lead = self.lead(&self.waiting[index]);
            let follows_gap = lead > 0;
            if follows_gap && self.waiting.len() <= max_waiting {
                break;
            }
            let Segment { sequence, payload } = self.waiting.swap_remove(index);
            let overlap = lead.min(0).unsigned_abs() as usize;
            let Some(unseen) = payload.get(overlap..) else {
                continue;
            };
            self.next_sequence = sequence.wrapping_add(payload.len() as u32);
            if follows_gap {
                self.splitter.finish(origin, visit)?;
            }
            self.splitter.push(unseen, origin, visit)?;
        }
        ControlFlow::Continue(())
    }

    /// The index of the waiting segment that starts first.
    fn earliest(&self) -> Option<usize> {
        (0..self.waiting.len()).min_by_key(|&index| self.lead(&self.waiting[index]))
    }

    /// How far beyond the next byte a segment starts. It is negative for a retransmission.
    fn lead(&self, segment: &Segment) -> i32 {
        segment.sequence.wrapping_sub(self.next_sequence) as i32
    }
}
