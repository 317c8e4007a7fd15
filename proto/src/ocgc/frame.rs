//! The frame around every message: header, presence map, body and CRC-32C.

use bytes::BytesMut;

use super::layout::Layout;
use super::{CompId, Message};
use crate::wire::{Field, Reader, Writer};

const START_OF_MESSAGE: u8 = 0x02;
const MAP_AT: usize = 22;
const BODY_AT: usize = 54;
const CHECKSUM_SIZE: usize = 4;
const SMALLEST: usize = BODY_AT + CHECKSUM_SIZE;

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
}

/// A message type.
pub trait Body<'a>: Layout<'a> {
    /// The Message Type in the header.
    const TYPE: u8;
    /// The specification's name for it.
    const NAME: &'static str;

    /// Appends the whole frame to `out`.
    #[inline]
    fn encode(&self, header: &Header, out: &mut BytesMut) {
        let (map, size) = self.map_and_size();
        let length = u16::try_from(SMALLEST + size).expect("every field's size is bounded");
        let start = out.len();
        out.resize(start + usize::from(length), 0);
        let (covered, checksum) = out[start..].split_at_mut(BODY_AT + size);
        let mut writer = Writer(covered);
        START_OF_MESSAGE.write(&mut writer);
        length.write(&mut writer);
        Self::TYPE.write(&mut writer);
        header.sequence.write(&mut writer);
        writer.put(&[header.poss_dup.into(), header.poss_resend.into()]);
        header.comp_id.write(&mut writer);
        writer.put(&map.to_be_bytes());
        writer.fill(BODY_AT - MAP_AT - size_of::<u64>(), 0);
        self.write_fields(&mut writer);
        checksum.copy_from_slice(&crc32c(covered));
    }
}

#[inline]
fn crc32c(bytes: &[u8]) -> [u8; CHECKSUM_SIZE] {
    crc_fast::crc32_iscsi(bytes).to_le_bytes()
}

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

/// A sound frame holds a body that does not follow its layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The Message Type is unassigned, or not the one asked for.
    #[error("unexpected message type {0}")]
    Type(u8),
    /// The presence map has a bit that this type does not assign.
    #[error("presence map bit {0} is not assigned for this message type")]
    UnassignedBit(u8),
    /// The body is shorter or longer than its map implies.
    #[error("the body's length does not match its presence map")]
    WrongLength,
    /// A required field is absent.
    #[error("{0} is required")]
    Missing(&'static str),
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
        if usize::from(length) < SMALLEST {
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
        self.0[3]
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
        read(&mut Reader::new(&self.0[4..MAP_AT])).expect("a frame holds a whole header")
    }

    /// The body, as the type that the caller expects.
    #[inline]
    pub fn decode<B: Body<'a>>(&self) -> Result<B, DecodeError> {
        if self.message_type() != B::TYPE {
            return Err(DecodeError::Type(self.message_type()));
        }
        let words = self.0[MAP_AT..BODY_AT].as_chunks().0;
        let word = |index: usize| u64::from_be_bytes(words[index]);
        if let Some(index) = (1..words.len()).find(|&index| word(index) != 0) {
            return Err(DecodeError::UnassignedBit(
                index as u8 * 64 + word(index).leading_zeros() as u8,
            ));
        }
        let mut input = Reader::new(self.body());
        let body = B::read_fields(word(0), &mut input);
        match body {
            Ok(_) | Err(DecodeError::Missing(_)) if !input.rest.is_empty() => {
                Err(DecodeError::WrongLength)
            }
            body => body,
        }
    }

    /// The body, whatever its type.
    pub fn message(&self) -> Result<Message<'a>, DecodeError> {
        Message::decode(self)
    }

    /// The client's own ID for a request, which a reject quotes. Where it is the first field it
    /// is found even when the rest of the body cannot be decoded.
    pub fn client_id(&self) -> Option<super::Str<21>> {
        let id = match self.message_type() {
            11..=14 | 21 | 23 | 24 | 27 if self.0[MAP_AT] & 0x80 != 0 => {
                Field::read(&mut Reader::new(self.body()))?
            }
            _ => match self.message().ok()? {
                Message::Quote(quote) => quote.quote_bid_id,
                Message::QuoteCancel(cancel) => cancel.quote_message_id,
                Message::ThrottleEntitlementRequest(it) => {
                    super::Str::new(it.user_request_id.as_bytes())
                }
                _ => return None,
            },
        };
        (!id.is_empty()).then(|| id.echo())
    }

    fn body(&self) -> &'a [u8] {
        &self.0[BODY_AT..self.0.len() - CHECKSUM_SIZE]
    }
}
