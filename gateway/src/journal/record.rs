//! The frame around each record: CRC-32C, length, tag, payload, zeros up to a multiple of eight.

const CHECKSUM_SIZE: usize = 4;
pub(super) const HEADER_SIZE: usize = 8;
pub(super) const ALIGNMENT: usize = 8;
/// No record is longer, frame included.
pub(super) const MAX_SIZE: usize = 4096;
/// The tag of a record that only fills a gap.
pub(super) const PADDING: u8 = 255;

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

/// Writes a record over zeros. Its payload is `head` and then `body`. The checksum goes last, so a
/// record that is cut short has none.
#[inline]
pub(crate) fn write(out: &mut [u8], tag: u8, head: &[u8], body: &[u8]) {
    #[cfg(test)]
    crate::runtime::simulated::may_crash();
    let length = head.len() + body.len();
    let (checksum, covered) = out[..HEADER_SIZE + length].split_at_mut(CHECKSUM_SIZE);
    let (header, payload) = covered.split_at_mut(HEADER_SIZE - CHECKSUM_SIZE);
    let [low, high] = (length as u16).to_le_bytes();
    header.copy_from_slice(&[low, high, tag, 0]);
    payload[..head.len()].copy_from_slice(head);
    payload[head.len()..].copy_from_slice(body);
    #[cfg(test)]
    crate::runtime::simulated::may_crash();
    checksum.copy_from_slice(&crc_fast::crc32_iscsi(covered).to_le_bytes());
}

impl<'a> Record<'a> {
    /// The record at the front of `bytes`, if it is whole and sound.
    pub(super) fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (&checksum, rest) = bytes.split_first_chunk()?;
        let &[low, high, tag @ 1..=255, 0] = rest.first_chunk()? else {
            return None;
        };
        let end = HEADER_SIZE + usize::from(u16::from_le_bytes([low, high]));
        let covered = bytes.get(CHECKSUM_SIZE..end)?;
        let is_sound = covered.len() < MAX_SIZE
            && crc_fast::crc32_iscsi(covered) == u32::from_le_bytes(checksum);
        is_sound.then_some(Self {
            tag,
            payload: &bytes[HEADER_SIZE..end],
        })
    }
}
