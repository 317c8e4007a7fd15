//! Finds frames of either encoding in one direction of a trace, which may have garbage and holes.

use lionrock_proto::fix;
use lionrock_proto::ocgc::{Frame, FrameError};

/// A frame starts with a start byte and a little-endian length.
const LENGTH_HIGH_BYTE: usize = 2;
/// Lengths from this many times 256 up are rare.
const IMPLAUSIBLE_HIGH_BYTE: u8 = 8;

pub(super) enum AnyFrame<'f, 'a> {
    Binary(&'f Frame<'a>),
    Fix(&'f fix::Frame<'a>),
}

pub(super) struct FrameScanner {
    /// Whether the trace may start in the middle of a frame.
    is_trace_cut: bool,
    /// Whether a binary frame has been found, after which FIX is garbage.
    is_binary: bool,
    /// Bytes that are not yet a whole frame.
    pending: Vec<u8>,
    skipped: Option<Skipped>,
}

/// The bytes passed over since the last frame.
pub(super) struct Skipped {
    pub(super) bytes: usize,
    /// What was wrong at the first of them.
    pub(super) cause: String,
}

impl FrameScanner {
    pub(super) fn new(is_trace_cut: bool) -> Self {
        Self {
            is_trace_cut,
            is_binary: false,
            pending: Vec::new(),
            skipped: None,
        }
    }

    /// The next bytes do not follow on from the last.
    pub(super) fn discard_pending(&mut self) {
        self.pending.clear();
    }

    /// Takes the next bytes, and visits each frame that they complete.
    pub(super) fn scan(&mut self, bytes: &[u8], mut visit: impl FnMut(AnyFrame<'_, '_>)) {
        self.pending.extend_from_slice(bytes);
        let mut rest = &self.pending[..];
        while !rest.is_empty() {
            let is_aligned = self.skipped.is_none() && !self.is_trace_cut;
            let is_fix = !self.is_binary && rest.starts_with(b"8");
            let visited = if is_fix {
                visit_fix(rest, &mut visit)
            } else {
                visit_binary(rest, is_aligned, &mut visit)
            };
            let cause = match visited {
                Ok(Some(size)) => {
                    self.is_binary = !is_fix;
                    rest = &rest[size..];
                    self.skipped = None;
                    continue;
                }
                Ok(None) => break,
                Err(cause) => cause,
            };
            rest = &rest[1..];
            let skipped = self.skipped.get_or_insert(Skipped { bytes: 0, cause });
            skipped.bytes += 1;
        }
        let consumed = self.pending.len() - rest.len();
        self.pending.drain(..consumed);
    }

    pub(super) fn skipped(&self) -> Option<&Skipped> {
        self.skipped.as_ref()
    }

    pub(super) fn pending_bytes(&self) -> usize {
        self.pending.len()
    }
}

/// Visits the frame at the front and gives its size, or `None` if more of it may come.
fn visit_fix(
    bytes: &[u8],
    visit: &mut impl FnMut(AnyFrame<'_, '_>),
) -> Result<Option<usize>, String> {
    let frame = fix::Frame::parse(bytes).map_err(|cause| cause.to_string())?;
    Ok(frame.map(|frame| {
        visit(AnyFrame::Fix(&frame));
        frame.as_bytes().len()
    }))
}

fn visit_binary(
    bytes: &[u8],
    is_aligned: bool,
    visit: &mut impl FnMut(AnyFrame<'_, '_>),
) -> Result<Option<usize>, String> {
    match Frame::parse(bytes).map_err(|cause| cause.to_string())? {
        Some(frame) => {
            visit(AnyFrame::Binary(&frame));
            Ok(Some(frame.as_bytes().len()))
        }
        None if is_aligned || has_plausible_length(bytes) => Ok(None),
        None => Err(FrameError::Checksum.to_string()),
    }
}

/// In the middle of a frame, a start byte seldom has a sensible length behind it.
fn has_plausible_length(bytes: &[u8]) -> bool {
    let high_byte = bytes.get(LENGTH_HIGH_BYTE);
    high_byte.is_none_or(|&byte| byte < IMPLAUSIBLE_HIGH_BYTE)
}
