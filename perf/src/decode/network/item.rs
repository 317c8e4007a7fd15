//! What a packet, or the fragments of one, turned out to hold.

use lionrock_proto::Timestamp;

use crate::decode::decoded::Direction;
use crate::decode::summary::Kind;
use crate::decode::tcp::Segment;

pub(in crate::decode) struct Item {
    pub(in crate::decode) time: Option<Timestamp>,
    /// How many of the capture's packets it stands for.
    pub(in crate::decode) packets: u64,
    pub(in crate::decode) content: Content,
}

pub(in crate::decode) enum Content {
    Segment(Segment),
    Datagram(Datagram),
    Unread(Unread),
}

pub(in crate::decode) struct Datagram {
    pub(in crate::decode) direction: Direction,
    pub(in crate::decode) payload: Vec<u8>,
    /// How many more bytes it had on the wire.
    pub(in crate::decode) cut: usize,
    /// Whether those were in fragments that the capture lacks, and not beyond its snap length.
    pub(in crate::decode) lacks_fragments: bool,
}

/// Why a packet was followed no further.
pub(in crate::decode) enum Unread {
    /// It cannot hold OCG-C or OMD-C.
    NotOurs(Kind),
    /// It is of a kind that might, and that is not read.
    Unsupported(Kind),
    /// Its bytes end within its headers.
    CutShort,
    /// The header of this protocol makes no sense.
    Damaged(&'static str),
    /// Fragments whose datagram never became whole, with a description for the user.
    LooseFragments(String),
    /// Copies of fragments that were joined before.
    RepeatedFragments,
}

impl Item {
    pub(in crate::decode) fn payload_size(&self) -> usize {
        match &self.content {
            Content::Segment(segment) => segment.payload.len(),
            Content::Datagram(datagram) => datagram.payload.len(),
            Content::Unread(_) => 0,
        }
    }
}
