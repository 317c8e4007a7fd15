//! A captured TCP segment.

use crate::decode::decoded::Direction;

pub(in crate::decode) struct Segment {
    pub(in crate::decode) direction: Direction,
    /// Of the payload's first byte, which is one more than a SYN's own.
    pub(in crate::decode) sequence: u32,
    pub(in crate::decode) acknowledged: Option<u32>,
    pub(in crate::decode) syn: bool,
    pub(in crate::decode) fin: bool,
    pub(in crate::decode) reset: bool,
    pub(in crate::decode) payload: Vec<u8>,
    /// How many more bytes it had on the wire.
    pub(in crate::decode) cut: usize,
}

impl Segment {
    /// Of the payload on the wire.
    pub(in crate::decode) fn size(&self) -> usize {
        self.payload.len() + self.cut
    }

    /// The payload of a reset is a remark, and no part of the stream (RFC 1122, 4.2.2.12).
    pub(in crate::decode) fn has_data(&self) -> bool {
        self.size() > 0 && !self.reset
    }

    /// A keepalive may repeat the last byte's sequence number, with a zero in its place.
    pub(in crate::decode) fn may_be_keepalive(&self) -> bool {
        self.payload == [0] && self.cut == 0
    }

    pub(in crate::decode) fn covers(&self, sequence: u32) -> bool {
        (sequence.wrapping_sub(self.sequence) as usize) < self.size()
    }
}
