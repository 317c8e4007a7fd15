//! Notes on the requests that are about to be carried out, in their order.
//!
//! They are only hints: one that is wrong or out of step costs time, and changes no outcome.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

/// The most notes that it holds.
pub(crate) const CAPACITY: usize = 512;

/// It is written through a shared reference, so its fields are atomic. No other thread need see
/// them, and they compile to plain loads and stores.
pub(crate) struct Forecast {
    notes: Box<[AtomicU64; CAPACITY]>,
    length: AtomicUsize,
    /// How many of the requests have been carried out.
    taken: AtomicUsize,
}

impl Forecast {
    pub(crate) fn new() -> Self {
        Self {
            notes: Box::new([const { AtomicU64::new(0) }; CAPACITY]),
            length: AtomicUsize::new(0),
            taken: AtomicUsize::new(0),
        }
    }

    /// Writes a note, which counts once [`begin`](Self::begin) covers its position.
    #[inline(always)]
    pub(crate) fn set(&self, position: usize, note: u64) {
        self.notes[position % CAPACITY].store(note, Relaxed);
    }

    /// Starts again, from the first of so many notes.
    pub(crate) fn begin(&self, length: usize) {
        self.length.store(length.min(CAPACITY), Relaxed);
        self.taken.store(0, Relaxed);
    }

    pub(crate) fn len(&self) -> usize {
        self.length.load(Relaxed)
    }

    /// The note on the next request, if there is one.
    #[inline(always)]
    pub(crate) fn next_note(&self) -> Option<u64> {
        let position = self.taken.load(Relaxed);
        (position < self.len()).then(|| self.get(position))
    }

    /// Past the last note, this is whatever was written there before.
    #[inline(always)]
    pub(crate) fn get(&self, position: usize) -> u64 {
        self.notes[position % CAPACITY].load(Relaxed)
    }

    /// Counts a request, and returns its position if there is a note on it.
    #[inline(always)]
    pub(crate) fn advance(&mut self) -> Option<usize> {
        let position = *self.taken.get_mut();
        if position >= *self.length.get_mut() {
            return None;
        }
        *self.taken.get_mut() += 1;
        Some(position)
    }
}
