//! Carries bytes from pinned threads to an unpinned one. The reader holds the lock only to swap
//! two buffers, and neither side allocates once both have grown.

use std::sync::{Arc, Mutex, PoisonError};

#[derive(Clone, Default)]
pub(crate) struct ByteQueue(Arc<Mutex<Vec<u8>>>);

impl ByteQueue {
    /// With this many bytes waiting, a writer must wait or drop what it has.
    pub(crate) const CAPACITY: usize = 64 << 20;

    /// Lets `write` append to what waits.
    #[inline]
    pub(crate) fn write<T>(&self, write: impl FnOnce(&mut Vec<u8>) -> T) -> T {
        write(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Replaces `bytes` with all that waits. Returns false once every writer had gone before it.
    pub(crate) fn read(&self, bytes: &mut Vec<u8>) -> bool {
        let has_writer = Arc::strong_count(&self.0) > 1;
        bytes.clear();
        self.write(|waiting| std::mem::swap(waiting, bytes));
        has_writer
    }
}
