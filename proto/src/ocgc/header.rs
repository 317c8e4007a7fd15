//! The parts of a frame that every message type shares, and where they lie.

use super::CompId;
use crate::wire::{Field, Writer};

pub(super) const START_OF_MESSAGE: u8 = 0x02;
/// The offsets of the Length, the Message Type, the [`Header`]'s fields, the map and the body.
pub(super) const LENGTH_AT: usize = 1;
pub(super) const TYPE_AT: usize = 3;
pub(super) const HEADER_AT: usize = 4;
pub(super) const MAP_AT: usize = 22;
pub(super) const BODY_AT: usize = 54;
pub(super) const CHECKSUM_SIZE: usize = 4;
pub(super) const MIN_FRAME_SIZE: usize = BODY_AT + CHECKSUM_SIZE;

/// What a frame says about its place in the session.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Header {
    /// The sender's number for this message.
    pub sequence: u32,
    /// It may have been sent before under this number.
    pub poss_dup: bool,
    /// Its content may have been sent before under another number.
    pub poss_resend: bool,
    /// The client's Comp ID, in both directions.
    pub comp_id: CompId,
}

impl Header {
    /// The header of a message that is sent for the first time.
    pub fn new(comp_id: CompId, sequence: u32) -> Self {
        Self {
            sequence,
            poss_dup: false,
            poss_resend: false,
            comp_id,
        }
    }

    #[inline]
    pub(super) fn write(&self, out: &mut Writer<'_>) {
        self.sequence.write(out);
        out.put(&[self.poss_dup.into(), self.poss_resend.into()]);
        self.comp_id.write(out);
    }
}

#[inline]
pub(super) fn crc32c(bytes: &[u8]) -> [u8; CHECKSUM_SIZE] {
    crc_fast::crc32_iscsi(bytes).to_le_bytes()
}
