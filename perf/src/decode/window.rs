//! The bytes of an input that have been read and not yet used. Only `fill` can wait.

use std::io::{self, Cursor, ErrorKind, Read};

use flate2::read::MultiGzDecoder;

const READ_SIZE: usize = 1 << 20;

/// It holds one read more than its user leaves in it, so the user sets the bound.
pub(super) struct Window<'a> {
    input: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    has_ended: bool,
}

impl<'a> Window<'a> {
    pub(super) fn new(input: impl Read + 'a) -> Self {
        Self {
            input: Box::new(input),
            buffer: vec![0; READ_SIZE],
            start: 0,
            end: 0,
            has_ended: false,
        }
    }

    /// A window on what the rest of this input, which is gzip, stands for.
    pub(super) fn unpacked(self) -> Self {
        let unused = Cursor::new(self.bytes().to_vec());
        Self::new(MultiGzDecoder::new(unused.chain(self.input)))
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    pub(super) fn consume(&mut self, size: usize) {
        self.start = self.end.min(self.start + size);
    }

    /// Reads once. Returns false at the end of the input.
    pub(super) fn fill(&mut self) -> io::Result<bool> {
        if self.has_ended {
            return Ok(false);
        }
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            self.end -= self.start;
            self.start = 0;
        }
        if self.end == self.buffer.len() {
            self.buffer.resize(self.end + READ_SIZE, 0);
        }
        let size = loop {
            match self.input.read(&mut self.buffer[self.end..]) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => break result.map_err(in_plain_words)?,
            }
        };
        self.end += size;
        self.has_ended = size == 0;
        Ok(!self.has_ended)
    }
}

/// Rewords the complaints of the gzip reader. Those of the host have a number, and stay.
fn in_plain_words(error: io::Error) -> io::Error {
    let words = match (error.raw_os_error(), error.kind()) {
        (None, ErrorKind::UnexpectedEof) => "it is cut short",
        (None, ErrorKind::InvalidInput | ErrorKind::InvalidData) => "its gzip data is damaged",
        _ => return error,
    };
    io::Error::new(error.kind(), words)
}
