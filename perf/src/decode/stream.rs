//! Cuts a run of bytes into OCG-C frames and OMD-C packets, telling the two by their shape.

use std::ops::ControlFlow;

use lionrock_proto::ocgc::{Frame, FrameError};
use lionrock_proto::omdc::{DecodeError, Packet};

use super::decoded::{Decoded, Origin};

/// An OMD-C heartbeat is a packet's header alone.
const HEARTBEAT_SIZE: usize = *Packet::SIZES.start();
/// An OCG-C header up to its PossResend flag, which is enough to rule out most other bytes.
const FRAME_PREFIX_SIZE: usize = 10;
/// Every OCG-C message type is below this.
const MESSAGE_TYPES: u8 = 32;

/// Takes a message, and breaks if no more are wanted.
pub(super) type Visit<'a> = dyn FnMut(Decoded) -> ControlFlow<()> + 'a;

#[derive(Default)]
pub(super) struct Splitter {
    waiting: Vec<u8>,
    /// Bytes that were skipped since the last message.
    skipped: usize,
    /// Whether these bytes are known to be OCG-C or OMD-C, so that what is skipped is reported.
    is_our_protocol: bool,
}

/// What some bytes start with.
enum Front<'a> {
    Frame(Frame<'a>),
    Packet { packet: Packet<'a>, size: usize },
    BadChecksum { size: usize },
    Incomplete,
    Unknown,
}

/// A whole packet whose messages all have sizes that fit it.
pub(super) fn well_formed_packet(bytes: &[u8]) -> Option<Packet<'_>> {
    let packet = Packet::parse(bytes).ok()?;
    if packet.count == 0 && bytes.len() != HEARTBEAT_SIZE {
        return None;
    }
    let sizes_fit = packet
        .messages()
        .all(|message| message != Err(DecodeError::MessageSize));
    sizes_fit.then_some(packet)
}

fn front(bytes: &[u8]) -> Front<'_> {
    let Some(
        &[
            first,
            second,
            third,
            message_type,
            ..,
            poss_dup,
            poss_resend,
        ],
    ) = bytes.first_chunk::<FRAME_PREFIX_SIZE>()
    else {
        return Front::Incomplete;
    };
    // A packet starts with its size. A frame has a start byte before it.
    let packet_size = usize::from(u16::from_le_bytes([first, second]));
    let frame_size = usize::from(u16::from_le_bytes([second, third]));
    let may_be_packet = Packet::SIZES.contains(&packet_size);
    let may_be_frame = message_type < MESSAGE_TYPES && poss_dup <= 1 && poss_resend <= 1;

    let frame = may_be_frame.then(|| Frame::parse(bytes));
    if let Some(Ok(Some(frame))) = frame {
        return Front::Frame(frame);
    }
    if may_be_packet && let Some(packet) = bytes.get(..packet_size).and_then(well_formed_packet) {
        return Front::Packet {
            packet,
            size: packet_size,
        };
    }
    match frame {
        Some(Err(FrameError::Checksum)) => Front::BadChecksum { size: frame_size },
        Some(Ok(None)) => Front::Incomplete,
        _ if may_be_packet && packet_size > bytes.len() => Front::Incomplete,
        _ => Front::Unknown,
    }
}

/// Whether more bytes may follow those that wait.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Input {
    Open,
    Ended,
}

impl Splitter {
    pub(super) fn expecting_messages() -> Self {
        Self {
            is_our_protocol: true,
            ..Self::default()
        }
    }

    pub(super) fn push(
        &mut self,
        bytes: &[u8],
        origin: Origin,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        self.waiting.extend_from_slice(bytes);
        self.split(Input::Open, origin, visit)
    }

    /// No more bytes follow these directly.
    pub(super) fn finish(&mut self, origin: Origin, visit: &mut Visit<'_>) -> ControlFlow<()> {
        self.split(Input::Ended, origin, visit)?;
        if self.is_our_protocol {
            self.report_skipped(origin, visit)?;
        }
        ControlFlow::Continue(())
    }

    /// A break drops the bytes that wait, since nobody wants them.
    fn split(&mut self, input: Input, origin: Origin, visit: &mut Visit<'_>) -> ControlFlow<()> {
        let mut waiting = std::mem::take(&mut self.waiting);
        let mut taken = 0;
        while taken < waiting.len() {
            let (size, messages) = match front(&waiting[taken..]) {
                Front::Frame(frame) => {
                    (frame.as_bytes().len(), vec![Decoded::frame(origin, &frame)])
                }
                Front::Packet { packet, size } => {
                    (size, Decoded::packet(origin, &packet).collect())
                }
                Front::BadChecksum { size } if self.is_our_protocol && self.skipped == 0 => {
                    (size, vec![Decoded::problem(origin, FrameError::Checksum)])
                }
                Front::Incomplete if input == Input::Open => break,
                Front::BadChecksum { .. } | Front::Incomplete | Front::Unknown => {
                    taken += 1;
                    self.skipped += 1;
                    continue;
                }
            };
            self.report_skipped(origin, visit)?;
            for message in messages {
                visit(message)?;
            }
            taken += size;
            self.is_our_protocol = true;
        }
        waiting.drain(..taken);
        self.waiting = waiting;
        ControlFlow::Continue(())
    }

    fn report_skipped(&mut self, origin: Origin, visit: &mut Visit<'_>) -> ControlFlow<()> {
        let count = std::mem::take(&mut self.skipped);
        if count == 0 {
            return ControlFlow::Continue(());
        }
        let problem = format!("{count} bytes are no whole OCG-C frame or OMD-C packet");
        visit(Decoded::problem(origin, problem))
    }
}
