//! A journal's tail file: a header, and a ring that holds the journal's latest bytes.
//!
//! A step copies its records into the ring, which is mapped, so the same few pages are used all
//! day. The flusher appends them to the journal from there.

use std::ops::Range;

/// The header has a page to itself, since two threads write the two parts under `--sync`.
pub(super) const HEADER_SIZE: usize = 4096;

/// What the header says: how far the journal is known to go. Without it a journal that has lost
/// its end would look like one that is complete.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Mark {
    /// Every record before this offset must be there.
    pub(super) offset: u64,
    /// Whether it is written under `--sync`. Then nothing beyond the offset need have been sent.
    pub(super) is_synced: bool,
}

impl Mark {
    pub(super) const SIZE: usize = 8;
    const VALUE_BITS: u32 = 48;

    /// One word, so that no crash leaves half of it. Offsets are even, which frees the lowest bit.
    #[inline]
    pub(super) fn to_bytes(self) -> [u8; Self::SIZE] {
        let value = self.offset | u64::from(self.is_synced);
        (value | check_of(value) << Self::VALUE_BITS).to_le_bytes()
    }

    pub(super) fn from_bytes(bytes: [u8; Self::SIZE]) -> Option<Self> {
        let word = u64::from_le_bytes(bytes);
        let value = word & ((1 << Self::VALUE_BITS) - 1);
        let mark = Self {
            offset: value & !1,
            is_synced: value & 1 == 1,
        };
        (mark.to_bytes() == bytes).then_some(mark)
    }
}

/// The complement of the three 16-bit parts of a value, combined.
#[inline]
fn check_of(value: u64) -> u64 {
    u64::from(!((value ^ value >> 16 ^ value >> 32) as u16))
}

/// Where so many of a journal's bytes, from `offset` on, are in its tail file. The second range is
/// empty unless they pass the end of the ring.
#[inline]
pub(super) fn ranges(ring_size: usize, offset: u64, length: usize) -> [Range<usize>; 2] {
    debug_assert!(ring_size.is_power_of_two() && length <= ring_size);
    let start = offset as usize & (ring_size - 1);
    let before_end = length.min(ring_size - start);
    [
        HEADER_SIZE + start..HEADER_SIZE + start + before_end,
        HEADER_SIZE..HEADER_SIZE + length - before_end,
    ]
}
