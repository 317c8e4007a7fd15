//! A cursor at the end of a buffer, for many short writes.

use bytes::BytesMut;

/// Most messages need no more, so the buffer is lengthened once for each.
const STEP: usize = 384;

/// The buffer is longer than what has been written, until [`finish`](Self::finish).
pub struct Output<'b> {
    buffer: &'b mut BytesMut,
    end: usize,
}

impl<'b> Output<'b> {
    #[inline]
    pub(super) fn new(buffer: &'b mut BytesMut) -> Self {
        let end = buffer.len();
        buffer.resize(end + STEP, 0);
        Self { buffer, end }
    }

    /// Where in the buffer the next byte goes.
    #[inline]
    pub(super) fn end(&self) -> usize {
        self.end
    }

    #[inline]
    pub(super) fn set_end(&mut self, end: usize) {
        self.end = end;
    }

    /// The next so many bytes, which count only once the end has been moved over them.
    #[inline(always)]
    pub(super) fn room(&mut self, size: usize) -> &mut [u8] {
        if self.end + size > self.buffer.len() {
            self.lengthen(size);
        }
        &mut self.buffer[self.end..][..size]
    }

    #[cold]
    fn lengthen(&mut self, size: usize) {
        self.buffer.resize(self.end + size + STEP, 0);
    }

    #[inline(always)]
    pub(super) fn put(&mut self, bytes: &[u8]) {
        self.room(bytes.len()).copy_from_slice(bytes);
        self.end += bytes.len();
    }

    #[inline]
    pub(super) fn put_number(&mut self, number: u64) {
        match u8::try_from(number) {
            Ok(digit @ 0..=9) => self.put(&[b'0' + digit]),
            _ => self.put(itoa::Buffer::new().format(number).as_bytes()),
        }
    }

    /// The whole buffer up to the end.
    #[inline]
    pub(super) fn written(&mut self) -> &mut [u8] {
        &mut self.buffer[..self.end]
    }

    #[inline]
    pub(super) fn finish(self) {
        self.buffer.truncate(self.end);
    }
}
