//! Cuts a run of bytes into OCG-C frames and OMD-C packets, telling the two by their shape.

use lionrock_proto::ocgc::{Frame, FrameError};
use lionrock_proto::omdc::{DecodeError, Packet};

use super::decoded::{Decoded, Place};

/// Takes a message, and returns whether more are wanted.
pub(super) type Visit<'a> = dyn FnMut(Decoded) -> bool + 'a;

#[derive(Default)]
pub(super) struct Splitter {
    waiting: Vec<u8>,
    /// Bytes that were passed over since the last message.
    skipped: usize,
    /// Whether these bytes are of our protocols, so that what is passed over is worth a word.
    ours: bool,
}

enum Front<'a> {
    Frame(Frame<'a>),
    Packet(Packet<'a>, usize),
    BadChecksum(usize),
    Incomplete,
    Unknown,
}

/// A whole packet whose messages all have sizes that fit it.
pub(super) fn sound_packet(bytes: &[u8]) -> Option<Packet<'_>> {
    let packet = Packet::parse(bytes)
        .ok()
        .filter(|it| it.count > 0 || bytes.len() == 16)?;
    packet
        .messages()
        .all(|it| it != Err(DecodeError::MessageSize))
        .then_some(packet)
}

fn front(bytes: &[u8]) -> Front<'_> {
    let Some(&[start, low, high, message_type, .., poss_dup, poss_resend]) =
        bytes.first_chunk::<10>()
    else {
        return Front::Incomplete;
    };
    let packet_size =
        Some(usize::from(u16::from_le_bytes([start, low]))).filter(|it| Packet::SIZES.contains(it));
    let frame =
        (message_type < 32 && poss_dup <= 1 && poss_resend <= 1).then(|| Frame::parse(bytes));
    if let Some(Ok(Some(frame))) = frame {
        return Front::Frame(frame);
    }
    match (
        packet_size.and_then(|size| Some((sound_packet(bytes.get(..size)?)?, size))),
        frame,
    ) {
        (Some((packet, size)), _) => Front::Packet(packet, size),
        (_, Some(Err(FrameError::Checksum))) => {
            Front::BadChecksum(u16::from_le_bytes([low, high]).into())
        }
        (_, Some(Ok(None))) => Front::Incomplete,
        _ if packet_size.is_some_and(|size| size > bytes.len()) => Front::Incomplete,
        _ => Front::Unknown,
    }
}

impl Splitter {
    pub(super) fn expecting_messages() -> Self {
        Self {
            ours: true,
            ..Self::default()
        }
    }

    /// Returns whether more are wanted.
    pub(super) fn push(&mut self, bytes: &[u8], place: Place, visit: &mut Visit<'_>) -> bool {
        self.waiting.extend_from_slice(bytes);
        self.split(false, place, visit)
    }

    /// No more bytes follow these directly.
    pub(super) fn finish(&mut self, place: Place, visit: &mut Visit<'_>) -> bool {
        self.split(true, place, visit) && (!self.ours || self.admit_skipped(place, visit))
    }

    fn split(&mut self, ended: bool, place: Place, visit: &mut Visit<'_>) -> bool {
        let (mut waiting, mut taken, mut wanted) = (std::mem::take(&mut self.waiting), 0, true);
        while wanted && taken < waiting.len() {
            let (size, messages) = match front(&waiting[taken..]) {
                Front::Frame(frame) => {
                    (frame.as_bytes().len(), vec![Decoded::frame(place, &frame)])
                }
                Front::Packet(packet, size) => (size, Decoded::packet(place, &packet).collect()),
                Front::BadChecksum(size) if self.ours && self.skipped == 0 => {
                    (size, vec![Decoded::problem(place, FrameError::Checksum)])
                }
                Front::Incomplete if !ended => break,
                _ => {
                    (taken, self.skipped) = (taken + 1, self.skipped + 1);
                    continue;
                }
            };
            wanted = self.admit_skipped(place, visit) && messages.into_iter().all(&mut *visit);
            (taken, self.ours) = (taken + size, true);
        }
        waiting.drain(..taken);
        self.waiting = waiting;
        wanted
    }

    fn admit_skipped(&mut self, place: Place, visit: &mut Visit<'_>) -> bool {
        let count = std::mem::take(&mut self.skipped);
        count == 0
            || visit(Decoded::problem(
                place,
                format!("{count} bytes are no whole OCG-C frame or OMD-C packet"),
            ))
    }
}
