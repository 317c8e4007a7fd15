//! The bounded lock-free rings between the steps. A producer asks for room before it pushes, so a
//! full ring holds its producer back and nothing is lost.

use std::sync::Arc;

use crossbeam::queue::ArrayQueue;

/// Enough to ride out a burst, and few enough to stay in a core's own cache.
pub(crate) const CAPACITY: usize = 2048;

pub(crate) fn ring<T>() -> (Producer<T>, Consumer<T>) {
    let queue = Arc::new(ArrayQueue::new(CAPACITY));
    (Producer { queue: Arc::clone(&queue), room: CAPACITY }, Consumer(queue))
}

/// The only writer of a ring.
pub(crate) struct Producer<T> {
    queue: Arc<ArrayQueue<T>>,
    /// At least this many slots are free. Counting them down saves reading the consumer's cache
    /// line for each record.
    room: usize,
}

impl<T> Producer<T> {
    #[inline]
    pub(crate) fn has_room(&mut self, records: usize) -> bool {
        if self.room < records {
            self.room = CAPACITY - self.queue.len();
        }
        self.room >= records
    }

    pub(crate) fn depth(&self) -> usize {
        self.queue.len()
    }

    /// Whether the consumer has gone, so that the ring will never empty.
    pub(crate) fn is_abandoned(&self) -> bool {
        Arc::strong_count(&self.queue) == 1
    }

    #[inline]
    pub(crate) fn push(&mut self, record: T) {
        self.room = self.room.saturating_sub(1);
        assert!(self.queue.push(record).is_ok(), "a record was pushed without room");
    }
}

/// The only reader of a ring.
pub(crate) struct Consumer<T>(Arc<ArrayQueue<T>>);

impl<T> Consumer<T> {
    #[inline]
    pub(crate) fn pop(&mut self) -> Option<T> {
        self.0.pop()
    }

    pub(crate) fn depth(&self) -> usize {
        self.0.len()
    }

    /// Whether the producer has gone, and all that it pushed has been taken.
    pub(crate) fn is_finished(&mut self) -> bool {
        Arc::get_mut(&mut self.0).is_some_and(|queue| queue.is_empty())
    }
}
