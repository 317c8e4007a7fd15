//! The packet: a header, then messages back to back.

use std::time::Duration;

use super::Message;
use crate::Timestamp;
use crate::wire::{Field, Reader, Writer};

const HEADER_SIZE: usize = 16;
const MESSAGE_HEADER_SIZE: usize = 4;
/// 1,500 bytes less the IPv4 and UDP headers.
const MAX_SIZE: usize = 1472;

/// A message type.
pub trait Body<'a>: Field<'a> {
    /// The MsgType.
    const TYPE: u16;
    /// The specification's name for it.
    const NAME: &'static str;
}

/// Bytes that are not a packet, or not a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The header is cut short, or PktSize is not the number of bytes given.
    #[error("a packet's size is not what its header says")]
    PacketSize,
    /// A MsgSize runs past the packet or is too small for its type.
    #[error("a message's size does not fit its packet or its type")]
    MessageSize,
    /// The type is not a securities message. It still takes a sequence number.
    #[error("unknown message type {0}")]
    Type(u16),
}

/// A received packet. One with no messages is a heartbeat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Packet<'a> {
    /// MsgCount.
    pub count: u8,
    /// SeqNum: the number of the first message; in a heartbeat, of the last one sent.
    pub sequence: u32,
    /// SendTime.
    pub send_time: Timestamp,
    body: &'a [u8],
}

impl<'a> Packet<'a> {
    /// The sizes that a packet can have, from a bare header up.
    pub const SIZES: std::ops::RangeInclusive<usize> = HEADER_SIZE..=MAX_SIZE;

    /// Reads the header of exactly one packet.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        let read = |input: &mut Reader<'a>| {
            u16::read(input).filter(|&size| usize::from(size) == bytes.len())?;
            let [count, _filler] = input.array()?;
            let (sequence, send_time) = (Field::read(input)?, Field::read(input)?);
            Some(Self {
                count,
                sequence,
                send_time,
                body: input.rest,
            })
        };
        read(&mut Reader::new(bytes)).ok_or(DecodeError::PacketSize)
    }

    /// Yields `count` results. Bytes after a message's known fields are skipped, since that is
    /// where a later version adds its own.
    #[inline]
    pub fn messages(&self) -> impl Iterator<Item = Result<Message<'a>, DecodeError>> + use<'a> {
        self.raw_messages().map(|raw| {
            let raw = raw?;
            Message::lend(raw.message_type, raw.body, |message| message.copied())
        })
    }

    /// Lends each of [`messages`](Self::messages) after the first `skip`, which is faster.
    #[inline]
    pub fn visit(&self, skip: usize, mut visit: impl FnMut(Result<&Message<'a>, DecodeError>)) {
        for raw in self.raw_messages().skip(skip) {
            match raw {
                Ok(raw) => Message::lend(raw.message_type, raw.body, &mut visit),
                Err(error) => visit(Err(error)),
            }
        }
    }

    /// Yields `count` results, whatever the messages' types, and decodes none of them.
    #[inline]
    pub fn raw_messages(
        &self,
    ) -> impl Iterator<Item = Result<RawMessage<'a>, DecodeError>> + use<'a> {
        let mut input = Reader::new(self.body);
        let mut next = move || {
            let size = u16::read(&mut input)?;
            let message_type = u16::read(&mut input)?;
            let body_size = usize::from(size).checked_sub(MESSAGE_HEADER_SIZE);
            let Some(body) = body_size.and_then(|size| input.take(size)) else {
                input.rest = &[];
                return None;
            };
            Some(RawMessage { message_type, body })
        };
        (0..self.count).map(move |_| next().ok_or(DecodeError::MessageSize))
    }
}

/// A message of any type, known or not, that has not been decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RawMessage<'a> {
    message_type: u16,
    body: &'a [u8],
}

impl<'a> RawMessage<'a> {
    /// The message, if it has this type and is long enough for it.
    #[inline]
    pub fn decode<B: Body<'a>>(&self) -> Option<B> {
        if self.message_type != B::TYPE {
            return None;
        }
        B::read(&mut Reader::new(self.body))
    }
}

/// Fills one packet at a time.
#[derive(Clone, Debug)]
pub struct PacketBuilder {
    size: usize,
    count: u8,
    bytes: [u8; MAX_SIZE],
}

impl PacketBuilder {
    /// An empty packet.
    pub const fn new() -> Self {
        Self {
            size: HEADER_SIZE,
            count: 0,
            bytes: [0; MAX_SIZE],
        }
    }

    /// How many messages it holds.
    #[inline]
    pub fn count(&self) -> u8 {
        self.count
    }

    /// Appends a message and returns true, or returns false if it does not fit.
    #[must_use]
    #[inline]
    pub fn push<'a, B: Body<'a>>(&mut self, body: &B) -> bool {
        let Some(mut out) = self.begin_message(B::TYPE, body.size()) else {
            return false;
        };
        body.write(&mut out);
        true
    }

    /// As [`push`](Self::push), for a message from another packet.
    #[must_use]
    pub fn push_raw(&mut self, message: RawMessage<'_>) -> bool {
        let Some(mut out) = self.begin_message(message.message_type, message.body.len()) else {
            return false;
        };
        out.put(message.body);
        true
    }

    /// Writes a message's header and returns the room for its body, if it fits.
    #[inline]
    fn begin_message(&mut self, message_type: u16, body_size: usize) -> Option<Writer<'_>> {
        let size = MESSAGE_HEADER_SIZE + body_size;
        let mut out = Writer(self.bytes.get_mut(self.size..self.size + size)?);
        self.count = self.count.checked_add(1)?;
        self.size += size;
        (size as u16).write(&mut out);
        message_type.write(&mut out);
        Some(out)
    }

    /// Writes the header and returns the packet's bytes. The builder keeps its messages until
    /// [`clear`](Self::clear). SendTime is cut to milliseconds, the field's resolution.
    #[inline]
    pub fn finish(&mut self, sequence: u32, send_time: Timestamp) -> &[u8] {
        let out = &mut Writer(&mut self.bytes);
        (self.size as u16).write(out);
        out.put(&[self.count, 0]);
        sequence.write(out);
        send_time.truncated(Duration::from_millis(1)).write(out);
        &self.bytes[..self.size]
    }

    /// Starts the next packet.
    #[inline]
    pub fn clear(&mut self) {
        self.size = HEADER_SIZE;
        self.count = 0;
    }
}

impl Default for PacketBuilder {
    fn default() -> Self {
        Self::new()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::omdc::{RefreshComplete, SequenceReset};

    #[test]
    fn a_message_of_an_unknown_type_is_copied_as_it_is() {
        let mut builder = PacketBuilder::new();
        assert!(builder.push(&SequenceReset { new_seq_no: 1 }));
        assert!(builder.push(&SequenceReset { new_seq_no: 2 }));
        let mut bytes = builder.finish(7, Timestamp(0)).to_vec();
        bytes[HEADER_SIZE + 2] = 0xff;
        let packet = Packet::parse(&bytes).unwrap();
        let raw = Vec::from_iter(packet.raw_messages().map(Result::unwrap));
        assert_eq!(raw[0].decode::<SequenceReset>(), None);
        assert_eq!(raw[1].decode::<RefreshComplete>(), None);
        assert_eq!(raw[1].decode(), Some(SequenceReset { new_seq_no: 2 }));

        let mut copy = PacketBuilder::new();
        assert!(raw.into_iter().all(|message| copy.push_raw(message)));
        assert_eq!(copy.finish(7, Timestamp(0)), bytes);
    }

    #[test]
    fn a_packet_takes_no_more_messages_than_its_header_can_count() {
        let empty = RawMessage {
            message_type: 1,
            body: &[],
        };
        let mut builder = PacketBuilder::new();
        assert_eq!((0..300).filter(|_| builder.push_raw(empty)).count(), 255);
    }
}
