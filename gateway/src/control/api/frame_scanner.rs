//! Finds OCG-C frames in one direction of a trace, which may have garbage and holes.

use lionrock_proto::ocgc::{Frame, FrameError};

/// A frame starts with a start byte and a little-endian length.
const LENGTH_HIGH_BYTE: usize = 2;
/// Lengths from this many times 256 up are rare.
const IMPLAUSIBLE_HIGH_BYTE: u8 = 8;

pub(super) struct FrameScanner {
    /// Whether the trace may start in the middle of a frame.
    is_trace_cut: bool,
    /// Bytes that are not yet a whole frame.
    pending: Vec<u8>,
    skipped: Option<Skipped>,
}

/// The bytes passed over since the last frame.
#[derive(Clone, Copy)]
pub(super) struct Skipped {
    pub(super) bytes: usize,
    /// What was wrong at the first of them.
    pub(super) cause: FrameError,
}

impl FrameScanner {
    pub(super) fn new(is_trace_cut: bool) -> Self {
        Self {
            is_trace_cut,
            pending: Vec::new(),
            skipped: None,
        }
    }

    /// The next bytes do not follow on from the last.
    pub(super) fn discard_pending(&mut self) {
        self.pending.clear();
    }

    /// Takes the next bytes, and visits each frame that they complete.
    pub(super) fn scan(&mut self, bytes: &[u8], mut visit: impl FnMut(&Frame<'_>)) {
        self.pending.extend_from_slice(bytes);
        let mut rest = &self.pending[..];
        while !rest.is_empty() {
            let is_aligned = self.skipped.is_none() && !self.is_trace_cut;
            let cause = match Frame::parse(rest) {
                Ok(Some(frame)) => {
                    visit(&frame);
                    rest = &rest[frame.as_bytes().len()..];
                    self.skipped = None;
                    continue;
                }
                Ok(None) if is_aligned || has_plausible_length(rest) => break,
                Ok(None) => FrameError::Checksum,
                Err(cause) => cause,
            };
            rest = &rest[1..];
            let skipped = self.skipped.get_or_insert(Skipped { bytes: 0, cause });
            skipped.bytes += 1;
        }
        let consumed = self.pending.len() - rest.len();
        self.pending.drain(..consumed);
    }

    pub(super) fn skipped(&self) -> Option<Skipped> {
        self.skipped
    }

    pub(super) fn pending_bytes(&self) -> usize {
        self.pending.len()
    }
}

/// In the middle of a frame, a start byte seldom has a sensible length behind it.
fn has_plausible_length(bytes: &[u8]) -> bool {
    let high_byte = bytes.get(LENGTH_HIGH_BYTE);
    high_byte.is_none_or(|&byte| byte < IMPLAUSIBLE_HIGH_BYTE)
}
