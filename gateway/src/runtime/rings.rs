//! The bounded lock-free rings between the steps. A producer asks for room before it pushes, so a
//! full ring holds its producer back and nothing is lost.
//!
//! Each has one writer and one reader, and so needs no locked instruction. One of those would wait
//! for every store to the journal before it.

use std::iter::Chain;
use std::slice::Iter;
use std::sync::atomic::{Ordering, fence};

/// Enough to ride out a burst. A quarter of this needs more system calls, and is slower.
pub(crate) const CAPACITY: usize = 2048;

/// The two ends of a ring that holds so many records.
pub(crate) fn ring<T>(records: usize) -> (Producer<T>, Consumer<T>) {
    let (producer, consumer) = rtrb::RingBuffer::new(records);
    let producer = Producer {
        ring: producer,
        room: records,
    };
    (producer, Consumer(consumer))
}

/// The only writer of a ring.
pub(crate) struct Producer<T> {
    ring: rtrb::Producer<T>,
    /// At least this many slots are free. Counting them down saves reading the consumer's cache
    /// line for each record.
    room: usize,
}

impl<T> Producer<T> {
    #[inline]
    pub(crate) fn has_room(&mut self, records: usize) -> bool {
        if self.room < records {
            self.room = self.ring.slots();
        }
        self.room >= records
    }

    pub(crate) fn depth(&self) -> usize {
        self.ring.buffer().capacity() - self.ring.slots()
    }

    /// Whether the consumer has gone, so that the ring will never empty.
    pub(crate) fn is_abandoned(&self) -> bool {
        self.ring.is_abandoned()
    }

    #[inline]
    pub(crate) fn push(&mut self, record: T) {
        self.room = self.room.saturating_sub(1);
        let pushed = self.ring.push(record);
        assert!(pushed.is_ok(), "a record was pushed without room");
    }
}

type Peeked<'a, T> = Chain<Iter<'a, T>, Iter<'a, T>>;

/// The only reader of a ring.
pub(crate) struct Consumer<T>(rtrb::Consumer<T>);

impl<T> Consumer<T> {
    #[inline]
    pub(crate) fn pop(&mut self) -> Option<T> {
        self.0.pop().ok()
    }

    /// Shows the next so many records, if there are as many, and leaves them in the ring.
    #[inline]
    pub(crate) fn peek(&mut self, count: usize, visit: impl FnOnce(Peeked<'_, T>)) {
        if let Ok(chunk) = self.0.read_chunk(count) {
            let (before_wrap, after_wrap) = chunk.as_slices();
            visit(before_wrap.iter().chain(after_wrap));
        }
    }

    #[inline]
    pub(crate) fn depth(&self) -> usize {
        self.0.slots()
    }

    /// Whether the producer has gone, and all that it pushed has been taken.
    pub(crate) fn is_finished(&mut self) -> bool {
        let abandoned = self.0.is_abandoned();
        // Makes the producer's last records visible to `is_empty`.
        fence(Ordering::Acquire);
        abandoned && self.0.is_empty()
    }
}
