//! The frame around each record: CRC-32C, length, tag, payload, and room up to a multiple of eight.

const CHECKSUM_SIZE: usize = 4;
pub(crate) const HEADER_SIZE: usize = 8;
pub(crate) const ALIGNMENT: usize = 8;
/// No record is longer, frame included.
pub(crate) const MAX_SIZE: usize = 4096;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Record<'a> {
    pub(crate) tag: u8,
    pub(crate) payload: &'a [u8],
}

/// The room that a record takes in a file.
#[inline]
pub(crate) const fn size(payload: usize) -> usize {
    (HEADER_SIZE + payload).next_multiple_of(ALIGNMENT)
}

/// A journal's checksums are mixed with their records' offsets, so that a record is sound in one
/// place only.
#[inline]
fn checksum(covered: &[u8], offset: u64) -> u32 {
    crc_fast::crc32_iscsi(covered) ^ (offset / ALIGNMENT as u64) as u32
}

/// Puts the frame around a payload of this length, which is in place in `out`. Returns the record.
#[inline]
pub(crate) fn frame(out: &mut [u8], tag: u8, length: usize, offset: u64) -> &[u8] {
    let record = &mut out[..size(length)];
    let (framed, padding) = record.split_at_mut(HEADER_SIZE + length);
    padding.fill(0);
    let (sum, covered) = framed.split_at_mut(CHECKSUM_SIZE);
    let [low, high] = (length as u16).to_le_bytes();
    covered[..HEADER_SIZE - CHECKSUM_SIZE].copy_from_slice(&[low, high, tag, 0]);
    sum.copy_from_slice(&checksum(covered, offset).to_le_bytes());
    record
}

/// Makes a record whose payload is `head` and then `body`.
#[inline]
pub(crate) fn write<'a>(
    out: &'a mut [u8],
    tag: u8,
    head: &[u8],
    body: &[u8],
    offset: u64,
) -> &'a [u8] {
    let (for_head, rest) = out[HEADER_SIZE..].split_at_mut(head.len());
    for_head.copy_from_slice(head);
    rest[..body.len()].copy_from_slice(body);
    frame(out, tag, head.len() + body.len(), offset)
}

/// The room that the record at the front of `bytes` claims to take.
pub(super) fn claimed_size(bytes: &[u8]) -> Option<usize> {
    let &[_, _, _, _, low, high, ..] = bytes else {
        return None;
    };
    Some(size(u16::from_le_bytes([low, high]).into()).min(MAX_SIZE))
}

impl<'a> Record<'a> {
    /// The record at the front of `bytes`, if it is whole and sound. `offset` is its own in a
    /// journal, and 0 in any other file.
    #[inline]
    pub(crate) fn parse(bytes: &'a [u8], offset: u64) -> Option<Self> {
        let (&sum, rest) = bytes.split_first_chunk()?;
        let &[low, high, tag @ 1..=255, 0] = rest.first_chunk()? else {
            return None;
        };
        let end = HEADER_SIZE + usize::from(u16::from_le_bytes([low, high]));
        let covered = bytes.get(CHECKSUM_SIZE..end).filter(|_| end <= MAX_SIZE)?;
        (checksum(covered, offset) == u32::from_le_bytes(sum)).then(|| Self {
            tag,
            payload: &bytes[HEADER_SIZE..end],
        })
    }

    /// The record at the front of `bytes`, which [`parse`](Self::parse) has found sound.
    #[inline]
    pub(super) fn of_sound(bytes: &'a [u8]) -> Self {
        let length = u16::from_le_bytes([bytes[CHECKSUM_SIZE], bytes[CHECKSUM_SIZE + 1]]);
        Self {
            tag: bytes[CHECKSUM_SIZE + 2],
            payload: &bytes[HEADER_SIZE..][..length.into()],
        }
    }
}
