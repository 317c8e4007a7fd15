//! Carries bytes from pinned threads to an unpinned one. The reader holds the lock only to swap
//! two buffers, and neither side allocates once both have grown.

use std::sync::{Arc, Mutex, PoisonError};

#[derive(Clone, Default)]
pub(crate) struct ByteQueue(Arc<Mutex<Vec<u8>>>);

impl ByteQueue {
    /// With this many bytes waiting, a writer must wait or drop what it has.
    pub(crate) const CAPACITY: usize = 64 << 20;

    /// One whose first so many bytes are in place, so that its writer need not wait for pages.
    pub(crate) fn warmed(bytes: usize) -> Self {
        Self(Arc::new(Mutex::new(warm_buffer(bytes))))
    }

    /// Returns whether it is now full.
    #[inline]
    pub(crate) fn append(&self, bytes: &[u8]) -> bool {
        self.write(|waiting| {
            waiting.extend_from_slice(bytes);
            waiting.len() >= Self::CAPACITY
        })
    }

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

/// An empty buffer with room for so many bytes, whose pages have been touched.
pub(crate) fn warm_buffer(bytes: usize) -> Vec<u8> {
    let mut buffer = std::hint::black_box(vec![1; bytes]);
    buffer.clear();
    buffer
}
