//! The parts of a stream that were passed without their bytes, which tells a late segment from a
//! repeated one.

use std::ops::Range;

/// With more, the earliest are forgotten, and bytes that come for them count as repeats.
const MAX_HOLES: usize = 256;

/// Offsets in the stream, in order.
pub(super) struct Holes(Vec<Range<i64>>);

impl Holes {
    /// All that lies before a stream's first byte is a hole.
    pub(super) fn new() -> Self {
        let before_start = i64::MIN..0;
        Self(vec![before_start])
    }

    /// Adds one after all the others.
    pub(super) fn add(&mut self, hole: Range<i64>) {
        self.0.push(hole);
        self.forget_earliest();
    }

    /// Returns the parts of `bytes` that were holes until now.
    pub(super) fn fill(&mut self, bytes: Range<i64>) -> Vec<Range<i64>> {
        let mut filled = Vec::new();
        for hole in std::mem::take(&mut self.0) {
            let overlap = hole.start.max(bytes.start)..hole.end.min(bytes.end);
            if overlap.is_empty() {
                self.0.push(hole);
                continue;
            }
            let remains = [hole.start..overlap.start, overlap.end..hole.end];
            self.0
                .extend(remains.into_iter().filter(|it| !it.is_empty()));
            filled.push(overlap);
        }
        self.forget_earliest();
        filled
    }

    /// Those between the stream's first byte and late bytes from before it.
    pub(super) fn before_start(&self) -> impl Iterator<Item = Range<i64>> {
        let is_between = |hole: &&Range<i64>| hole.start != i64::MIN && hole.start < 0;
        self.0.iter().filter(is_between).cloned()
    }

    /// The very first stays, since nothing has been reported of it.
    fn forget_earliest(&mut self) {
        while self.0.len() > MAX_HOLES {
            self.0.remove(1);
        }
    }
}
