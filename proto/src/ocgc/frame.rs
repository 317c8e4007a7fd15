//! A received frame: header, presence map, body and CRC-32C.

use bytes::BytesMut;

use super::body::{self, Body, DecodeError};
use super::header::{
    CHECKSUM_SIZE, HEADER_AT, MAP_AT, MIN_FRAME_SIZE, START_OF_MESSAGE, TYPE_AT, crc32c,
};
use super::{Header, Message, Str};
use crate::wire::{Field, Reader, Writer};

/// The bytes are not a frame, and the stream cannot be read any further.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FrameError {
    /// The first byte is not Start of Message.
    #[error("a frame starts with byte {0:#04x}, not 0x02")]
    Start(u8),
    /// The Length is below that of an empty frame.
    #[error("a frame has Length {0}, below the minimum of 58")]
    Length(u16),
    /// The checksum is wrong.
    #[error("a frame's checksum is not the CRC-32C of its bytes")]
    Checksum,
}

/// A whole frame with a correct checksum, still in the buffer that received it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame<'a>(&'a [u8]);

impl<'a> Frame<'a> {
    /// The frame at the front of `bytes`, or `None` until all of it has arrived.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Result<Option<Self>, FrameError> {
        let length = match *bytes {
            [start, ..] if start != START_OF_MESSAGE => return Err(FrameError::Start(start)),
            [_, low, high, ..] => u16::from_le_bytes([low, high]),
            _ => return Ok(None),
        };
        if usize::from(length) < MIN_FRAME_SIZE {
            return Err(FrameError::Length(length));
        }
        let Some(frame) = bytes.get(..length.into()) else {
            return Ok(None);
        };
        let (covered, checksum) = frame.split_at(frame.len() - CHECKSUM_SIZE);
        if crc32c(covered) == checksum {
            Ok(Some(Self(frame)))
        } else {
            Err(FrameError::Checksum)
        }
    }

    /// The frame, from Start of Message to checksum.
    #[inline]
    pub fn as_bytes(&self) -> &'a [u8] {
        self.0
    }

    /// The Message Type.
    #[inline]
    pub fn message_type(&self) -> u8 {
        self.0[TYPE_AT]
    }

    /// The header.
    #[inline]
    pub fn header(&self) -> Header {
        let read = |input: &mut Reader<'_>| {
            Some(Header {
                sequence: Field::read(input)?,
                poss_dup: u8::read(input)? == 1,
                poss_resend: u8::read(input)? == 1,
                comp_id: Field::read(input)?,
            })
        };
        read(&mut Reader::new(&self.0[HEADER_AT..MAP_AT])).expect("a frame holds a whole header")
    }

    /// The body, as the type that the caller expects.
    #[inline]
    pub fn decode<B: Body<'a>>(&self) -> Result<B, DecodeError> {
        body::decode(self.0)
    }

    /// The body, whatever its type.
    pub fn message(&self) -> Result<Message<'a>, DecodeError> {
        Message::decode(self.0)
    }

    /// Appends the same message under another header to `out`.
    pub fn encode_again(&self, header: &Header, out: &mut BytesMut) {
        let start = out.len();
        out.extend_from_slice(self.0);
        let (covered, checksum) = out[start..].split_at_mut(self.0.len() - CHECKSUM_SIZE);
        header.write(&mut Writer(&mut covered[HEADER_AT..MAP_AT]));
        checksum.copy_from_slice(&crc32c(covered));
    }

    /// The client's own ID for a request, which a reject quotes. Where it is the first field it
    /// is found even when the rest of the body cannot be decoded.
    pub fn client_id(&self) -> Option<Str<21>> {
        let has_first_field = self.0[MAP_AT] & 0x80 != 0;
        let id = match self.message_type() {
            // Orders, amends, cancels of every kind, trade reports and entitlement requests.
            11..=14 | 21 | 23 | 24 | 27 if has_first_field => {
                Field::read(&mut Reader::new(body::bytes_of(self.0)))?
            }
            _ => match self.message().ok()? {
                Message::Quote(quote) => quote.quote_bid_id,
                Message::QuoteCancel(cancel) => cancel.quote_message_id,
                Message::ThrottleEntitlementRequest(request) => {
                    Str::new(request.user_request_id.as_bytes())
                }
                _ => return None,
            },
        };
        (!id.is_empty()).then(|| id.echo())
    }
}
