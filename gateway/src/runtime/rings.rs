//! The bounded lock-free rings between the steps. A producer asks for room before it pushes, so a
//! full ring holds its producer back and nothing is lost.
//!
//! Each has one writer and one reader, and so needs no locked instruction. One of those would wait
//! for every store to the journal before it.
//!
//! A record may be staged: it is in the ring, but its reader does not see it until it is released.
//! That is how an event waits for the journal.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering, fence};

use crossbeam::utils::CachePadded;

/// Enough to ride out a burst.
pub(crate) const CAPACITY: usize = 2048;
/// Under `--sync` the events of two syncs wait in their rings.
pub(crate) const CAPACITY_WITH_SYNC: usize = 4 * CAPACITY;

/// The two ends of a ring that holds so many records.
pub(crate) fn ring<T>(records: usize) -> (Producer<T>, Consumer<T>) {
    let (producer, consumer) = rtrb::RingBuffer::new(records);
    let released = Arc::<CachePadded<AtomicU64>>::default();
    let producer = Producer {
        ring: producer,
        room: records,
        staged: 0,
        released: Arc::clone(&released),
    };
    let consumer = Consumer {
        ring: consumer,
        taken: 0,
        known_released: 0,
        released,
    };
    (producer, consumer)
}

/// The only writer of a ring.
pub(crate) struct Producer<T> {
    ring: rtrb::Producer<T>,
    /// At least this many slots are free. Counting them down saves reading the consumer's cache
    /// line for each record.
    room: usize,
    /// Both count records from the ring's start.
    staged: u64,
    released: Arc<CachePadded<AtomicU64>>,
}

impl<T> Producer<T> {
    #[inline]
    pub(crate) fn has_room(&mut self, records: usize) -> bool {
        if self.room < records {
            self.room = self.ring.slots();
        }
        self.room >= records
    }

    pub(crate) fn capacity(&self) -> usize {
        self.ring.buffer().capacity()
    }

    pub(crate) fn depth(&self) -> usize {
        self.capacity() - self.ring.slots()
    }

    /// Whether the consumer has gone, so that the ring will never empty.
    pub(crate) fn is_abandoned(&self) -> bool {
        self.ring.is_abandoned()
    }

    #[inline]
    pub(crate) fn push(&mut self, record: T) {
        self.stage(record);
        self.release(self.staged);
    }

    #[inline]
    pub(crate) fn stage(&mut self, record: T) {
        self.room = self.room.saturating_sub(1);
        self.staged += 1;
        let pushed = self.ring.push(record);
        assert!(pushed.is_ok(), "a record was pushed without room");
    }

    /// How many records there have been.
    #[inline]
    pub(crate) fn staged(&self) -> u64 {
        self.staged
    }

    /// Shows the consumer the records up to what [`staged`](Self::staged) once was.
    #[inline]
    pub(crate) fn release(&mut self, count: u64) {
        self.released.store(count, Ordering::Release);
    }
}

/// The only reader of a ring.
pub(crate) struct Consumer<T> {
    ring: rtrb::Consumer<T>,
    taken: u64,
    /// `released`, as it was last read.
    known_released: u64,
    released: Arc<CachePadded<AtomicU64>>,
}

impl<T> Consumer<T> {
    #[inline]
    pub(crate) fn pop(&mut self) -> Option<T> {
        if self.taken >= self.known_released {
            self.known_released = self.released.load(Ordering::Acquire);
            if self.taken >= self.known_released {
                return None;
            }
        }
        self.taken += 1;
        self.ring.pop().ok()
    }

    /// Shows at most so many of the next records, and leaves them in the ring.
    #[inline]
    pub(crate) fn peek(&mut self, limit: usize, visit: impl FnOnce(&[T])) {
        let available = self.depth().min(limit);
        if let Ok(chunk) = self.ring.read_chunk(available) {
            visit(chunk.as_slices().0);
        }
    }

    /// Takes at most so many records, which `visit` reads in place. Returns how many.
    #[inline]
    pub(crate) fn take(&mut self, limit: usize, visit: impl FnOnce(&[T])) -> usize {
        let available = self.depth().min(limit);
        let Ok(chunk) = self.ring.read_chunk(available) else {
            return 0;
        };
        let (before_wrap, _) = chunk.as_slices();
        let count = before_wrap.len();
        if count > 0 {
            visit(before_wrap);
            chunk.commit(count);
            self.taken += count as u64;
        }
        count
    }

    /// How many records can be taken.
    #[inline]
    pub(crate) fn depth(&self) -> usize {
        (self.released.load(Ordering::Acquire) - self.taken) as usize
    }

    /// Whether the producer has gone, and all that it released has been taken.
    pub(crate) fn is_finished(&mut self) -> bool {
        let abandoned = self.ring.is_abandoned();
        // Makes the producer's last records visible to `depth`.
        fence(Ordering::Acquire);
        abandoned && self.depth() == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_staged_record_takes_room_and_is_seen_once_it_is_released() {
        let (mut producer, mut consumer) = ring(4);
        for record in 1..=3 {
            producer.stage(record);
        }
        assert!(!producer.has_room(2));
        assert_eq!(consumer.pop(), None);
        producer.release(2);
        assert_eq!(consumer.take(9, |records| assert_eq!(records, [1, 2])), 2);
        assert_eq!(consumer.pop(), None);
        producer.push(4);
        assert_eq!(
            [consumer.pop(), consumer.pop(), consumer.pop()],
            [Some(3), Some(4), None]
        );
    }
}
