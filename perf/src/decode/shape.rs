//! Tells OCG-C frames, FIX messages and OMD-C packets from other bytes by their shape.

use std::num::NonZeroU16;
use std::ops::Range;

use lionrock_proto::fix;
use lionrock_proto::ocgc::{Frame, FrameError};
use lionrock_proto::omdc::{DecodeError, Packet};

/// An OMD-C heartbeat is a packet's header alone.
const PACKET_HEADER_SIZE: usize = *Packet::SIZES.start();
const MESSAGE_HEADER_SIZE: usize = 4;
/// Every OMD-C message type is below this.
const FEED_MESSAGE_TYPES: usize = 1024;
/// The years 2000 to 2100, in nanoseconds since 1970.
const LIKELY_SEND_TIMES: Range<u64> = 946_684_800_000_000_000..4_102_444_800_000_000_000;

/// An OCG-C header up to its PossResend flag, which is enough to rule out most other bytes.
const FRAME_PREFIX_SIZE: usize = 10;
const COMP_ID: Range<usize> = FRAME_PREFIX_SIZE..22;
/// Every OCG-C message type is below this.
const MESSAGE_TYPES: u8 = 32;

/// Every FIX message of OCG-C starts so.
pub(super) const FIX_START: &[u8] = b"8=FIXT.1.1";

/// What some bytes start with.
pub(super) enum Front<'a> {
    Frame(Frame<'a>),
    Fix(Box<fix::Frame<'a>>),
    BadFix(fix::FrameError),
    Packet(WholePacket<'a>),
    BadChecksum {
        size: usize,
    },
    IncompleteFrame,
    /// The start of a packet, or too little to tell.
    Incomplete,
    Unknown,
}

/// A packet whose messages all have sizes that fit it.
pub(super) struct WholePacket<'a> {
    pub(super) packet: Packet<'a>,
    pub(super) size: usize,
    /// How many bytes follow its last message.
    pub(super) surplus: usize,
}

impl<'a> WholePacket<'a> {
    fn parse(bytes: &'a [u8]) -> Option<Self> {
        let packet = Packet::parse(bytes).ok()?;
        if packet.count == 0 && bytes.len() != PACKET_HEADER_SIZE {
            return None;
        }
        let mut used = PACKET_HEADER_SIZE;
        for _ in 0..packet.count {
            used += number_at(used, bytes)?;
        }
        let surplus = bytes.len().checked_sub(used)?;
        let sizes_fit = packet
            .messages()
            .all(|message| message != Err(DecodeError::MessageSize));
        sizes_fit.then_some(Self {
            packet,
            size: bytes.len(),
            surplus,
        })
    }

    /// A packet has no checksum, so a megabyte of any other protocol holds something shaped like
    /// one. This tells whether it is more than that.
    pub(super) fn is_unmistakable(&self) -> bool {
        self.is_filled_by_messages() && self.has_likely_time()
    }

    pub(super) fn is_filled_by_messages(&self) -> bool {
        self.packet.count > 0 && self.surplus == 0
    }

    pub(super) fn has_likely_time(&self) -> bool {
        LIKELY_SEND_TIMES.contains(&self.packet.send_time.0)
    }
}

fn number_at(offset: usize, bytes: &[u8]) -> Option<usize> {
    let number = bytes.get(offset..)?.first_chunk()?;
    Some(u16::from_le_bytes(*number).into())
}

pub(super) fn front(bytes: &[u8]) -> Front<'_> {
    if bytes.len() < FRAME_PREFIX_SIZE {
        return Front::Incomplete;
    }
    if bytes.starts_with(FIX_START) {
        return match fix::Frame::parse(bytes) {
            Ok(Some(frame)) => Front::Fix(Box::new(frame)),
            Ok(None) => Front::IncompleteFrame,
            Err(error) => Front::BadFix(error),
        };
    }
    let frame = has_frame_flags(bytes).then(|| Frame::parse(bytes));
    if let Some(Ok(Some(frame))) = frame {
        return Front::Frame(frame);
    }
    // A packet starts with its size. A frame has a start byte before it.
    let packet_size = number_at(0, bytes).filter(|size| Packet::SIZES.contains(size));
    let packet_bytes = packet_size.map(|size| bytes.get(..size));
    if let Some(packet) = packet_bytes.flatten().and_then(WholePacket::parse) {
        return Front::Packet(packet);
    }
    match (frame, number_at(1, bytes)) {
        (Some(Err(FrameError::Checksum)), Some(size)) => Front::BadChecksum { size },
        (Some(Ok(None)), _) => Front::IncompleteFrame,
        _ if packet_bytes == Some(None) => Front::Incomplete,
        _ => Front::Unknown,
    }
}

/// Whether the message type, PossDup and PossResend are possible, as far as the bytes reach.
fn has_frame_flags(bytes: &[u8]) -> bool {
    let is_below = |offset: usize, limit: u8| bytes.get(offset).is_none_or(|&it| it < limit);
    is_below(3, MESSAGE_TYPES) && is_below(8, 2) && is_below(9, 2)
}

/// Whether a whole frame with the right checksum starts anywhere in these bytes.
pub(super) fn holds_frame(bytes: &[u8]) -> bool {
    (0..bytes.len())
        .map(|start| &bytes[start..])
        .any(|rest| rest.starts_with(FIX_START) || matches!(Frame::parse(rest), Ok(Some(_))))
}

/// Whether nothing in these bytes, however few, rules out that a frame starts with them.
pub(super) fn may_start_frame(bytes: &[u8]) -> bool {
    if bytes.starts_with(FIX_START) || FIX_START.starts_with(bytes) {
        return true;
    }
    let header = &bytes[..bytes.len().min(COMP_ID.end)];
    let comp_id = header.get(COMP_ID.start..).unwrap_or_default();
    let is_text = comp_id.iter().all(|&it| it == 0 || it.is_ascii_graphic());
    Frame::parse(header).is_ok()
        && has_frame_flags(header)
        && is_text
        && comp_id.first() != Some(&0)
}

/// Whether a frame's header is here up to its Comp ID, whatever follows.
pub(super) fn has_frame_header(bytes: &[u8]) -> bool {
    bytes.len() >= COMP_ID.end && may_start_frame(bytes)
}

/// Whether nothing in these bytes, however few, rules out that a packet of at most `room` bytes
/// starts with them.
pub(super) fn may_start_packet(bytes: &[u8], room: usize) -> bool {
    let Some(size) = number_at(0, bytes) else {
        return room >= PACKET_HEADER_SIZE;
    };
    if !Packet::SIZES.contains(&size) || size > room {
        return false;
    }
    let body_size = size - PACKET_HEADER_SIZE;
    match bytes.get(2) {
        None => true,
        Some(0) => body_size == 0,
        Some(&count) => {
            let message_size = number_at(PACKET_HEADER_SIZE, bytes);
            let message_type = number_at(PACKET_HEADER_SIZE + 2, bytes);
            usize::from(count) * MESSAGE_HEADER_SIZE <= body_size
                && message_size.is_none_or(|it| (MESSAGE_HEADER_SIZE..=body_size).contains(&it))
                && message_type.is_none_or(|it| it < FEED_MESSAGE_TYPES)
        }
    }
}

/// Whether a datagram starts with its own size and a likely SendTime, whatever follows.
pub(super) fn has_packet_header(datagram: &[u8]) -> bool {
    Packet::parse(datagram).is_ok_and(|packet| LIKELY_SEND_TIMES.contains(&packet.send_time.0))
}

/// A capture on the sending host sees a batch of packets before segmentation offload has cut it up.
/// All but the last are then of the first one's size.
pub(super) fn packets_in(datagram: &[u8]) -> Option<Vec<WholePacket<'_>>> {
    let size = NonZeroU16::new(u16::from_le_bytes(*datagram.first_chunk()?))?;
    let segments = datagram.chunks(size.get().into());
    segments.map(WholePacket::parse).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_that_offload_has_yet_to_cut_gives_each_packet() {
        let heartbeat = |sequence| [[16, 0, 0, 0, sequence, 0, 0, 0], [0; 8]].concat();
        let batch = [heartbeat(7), heartbeat(8)].concat();
        let sequences = |bytes| {
            let packets = packets_in(bytes)?;
            Some(packets.iter().map(|it| it.packet.sequence).collect())
        };
        assert_eq!(sequences(&batch), Some(vec![7, 8]));
        assert_eq!(sequences(&batch[..16]), Some(vec![7]));
        assert_eq!(sequences(&batch[..31]), None);
        assert_eq!(sequences(&[0; 16]), None);
    }
}
