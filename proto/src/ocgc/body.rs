//! What every message type can do: be written as a frame, and be read from one.

use bytes::BytesMut;

use super::header::{
    BODY_AT, CHECKSUM_SIZE, Header, MAP_AT, MIN_FRAME_SIZE, START_OF_MESSAGE, TYPE_AT, crc32c,
};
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
        header.sequence.write(&mut writer);
        writer.put(&[header.poss_dup.into(), header.poss_resend.into()]);
        header.comp_id.write(&mut writer);
        writer.put(&map.to_be_bytes());
        writer.fill(BODY_AT - MAP_AT - size_of::<u64>(), 0);
        self.write_fields(&mut writer);
        checksum.copy_from_slice(&crc32c(covered));
    }
}

/// Fields behind a presence map. No message assigns a bit past 63, so a map is handled as its
/// first eight bytes, read big-endian: bit 0 is the highest.
pub trait Layout<'a>: Sized {
    fn read_fields(map: u64, input: &mut Reader<'a>) -> Result<Self, DecodeError>;
    /// The presence map, and the size of the fields that it announces.
    fn map_and_size(&self) -> (u64, usize);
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
