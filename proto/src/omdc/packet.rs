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
        self.bodies()
            .map(|body| Message::lend(body?, |message| message.copied()))
    }

    /// Lends each of [`messages`](Self::messages) after the first `skip`, which is faster.
    #[inline]
    pub fn visit(&self, skip: usize, mut visit: impl FnMut(Result<&Message<'a>, DecodeError>)) {
        for body in self.bodies().skip(skip) {
            match body {
                Ok(body) => Message::lend(body, &mut visit),
                Err(error) => visit(Err(error)),
            }
        }
    }

    /// Each message's type, and the bytes after it.
    #[inline]
    fn bodies(&self) -> impl Iterator<Item = Result<(u16, &'a [u8]), DecodeError>> + use<'a> {
        let mut input = Reader::new(self.body);
        let mut next = move || {
            let (size, message_type) = (u16::read(&mut input)?, u16::read(&mut input)?);
            let body = usize::from(size).checked_sub(MESSAGE_HEADER_SIZE);
            let Some(body) = body.and_then(|size| input.take(size)) else {
                input.rest = &[];
                return None;
            };
            Some((message_type, body))
        };
        (0..self.count).map(move |_| next().ok_or(DecodeError::MessageSize))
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
        let size = MESSAGE_HEADER_SIZE + body.size();
        let Some(room) = self.bytes.get_mut(self.size..self.size + size) else {
            return false;
        };
        let out = &mut Writer(room);
        (size as u16).write(out);
        B::TYPE.write(out);
        body.write(out);
        self.size += size;
        // The smallest message has 8 bytes, so a full packet holds fewer than 255.
        self.count += 1;
        true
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
