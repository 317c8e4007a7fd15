//! What every message type can do: be written as a frame, and be read from one.

use bytes::BytesMut;

use super::header::{
    BODY_AT, CHECKSUM_SIZE, Header, LENGTH_AT, MAP_AT, MIN_FRAME_SIZE, START_OF_MESSAGE, TYPE_AT,
    crc32c,
};
use super::layout::mask;
use crate::show::Printer;
use crate::wire::{Field, Reader, Writer};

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
        let length = u16::try_from(MIN_FRAME_SIZE + size).expect("every field's size is bounded");
        let start = out.len();
        out.resize(start + usize::from(length), 0);
        let (covered, checksum) = out[start..].split_at_mut(BODY_AT + size);
        let mut writer = Writer(covered);
        START_OF_MESSAGE.write(&mut writer);
        length.write(&mut writer);
        Self::TYPE.write(&mut writer);
        header.write(&mut writer);
        writer.put(&map.to_be_bytes());
        writer.fill(BODY_AT - MAP_AT - size_of::<u64>(), 0);
        self.write_fields(&mut writer);
        checksum.copy_from_slice(&crc32c(covered));
    }

    /// Whether this is one of the first 64 bits, and the type does not assign it.
    fn is_free(bit: u8) -> bool {
        bit < 64 && Self::ASSIGNED & mask(bit) == 0
    }

    /// Appends the whole frame, with one more field: a byte that is 1, under a bit that
    /// [`is_free`](Self::is_free). Any other bit adds nothing.
    #[cold]
    fn encode_flagged(&self, header: &Header, bit: u8, out: &mut BytesMut) {
        let start = out.len();
        self.encode(header, out);
        if !Self::is_free(bit) {
            return;
        }
        out.extend_from_slice(&[1]);
        let frame = &mut out[start..];
        let length = frame.len();
        frame[BODY_AT + self.size_before(bit)..].rotate_right(1);
        frame[LENGTH_AT..TYPE_AT].copy_from_slice(&(length as u16).to_le_bytes());
        frame[MAP_AT + usize::from(bit / 8)] |= 0x80 >> (bit % 8);
        let (covered, checksum) = frame.split_at_mut(length - CHECKSUM_SIZE);
        checksum.copy_from_slice(&crc32c(covered));
    }
}

/// Fields behind a presence map. No message assigns a bit past 63, so a map is handled as its
/// first eight bytes, read big-endian: bit 0 is the highest.
pub trait Layout<'a>: Sized {
    /// The map that has every field.
    const ASSIGNED: u64;

    fn read_fields(map: u64, input: &mut Reader<'a>) -> Result<Self, DecodeError>;
    /// The presence map, and the size of the fields that it announces.
    fn map_and_size(&self) -> (u64, usize);
    /// The size of the fields with lower bits.
    fn size_before(&self, bit: u8) -> usize;
    fn write_fields(&self, out: &mut Writer<'_>);
    fn show_fields(&self, to: &mut Printer<'_>);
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

/// The body of a whole frame, as the type that the caller expects.
#[inline]
pub(super) fn decode<'a, B: Body<'a>>(frame: &'a [u8]) -> Result<B, DecodeError> {
    if frame[TYPE_AT] != B::TYPE {
        return Err(DecodeError::Type(frame[TYPE_AT]));
    }
    let map_words = frame[MAP_AT..BODY_AT].as_chunks().0;
    let word = |index: usize| u64::from_be_bytes(map_words[index]);
    if let Some(index) = (1..map_words.len()).find(|&index| word(index) != 0) {
        let bit = index as u8 * 64 + word(index).leading_zeros() as u8;
        return Err(DecodeError::UnassignedBit(bit));
    }
    let mut input = Reader::new(bytes_of(frame));
    let body = B::read_fields(word(0), &mut input);
    match body {
        Ok(_) | Err(DecodeError::Missing(_)) if !input.rest.is_empty() => {
            Err(DecodeError::WrongLength)
        }
        body => body,
    }
}

/// The part of a whole frame that lies between its presence map and its checksum.
#[inline]
pub(super) fn bytes_of(frame: &[u8]) -> &[u8] {
    &frame[BODY_AT..frame.len() - CHECKSUM_SIZE]
}
