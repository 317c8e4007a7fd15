//! The frame around each record: CRC-32C, length, tag, payload, zeros up to a multiple of eight.

pub(super) const HEADER: usize = 8;
/// No record is longer, frame included.
pub(super) const MAX_SIZE: usize = 4096;
/// A record that only fills a gap.
pub(super) const PADDING: u8 = 255;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Record<'a> {
    pub(crate) tag: u8,
    pub(crate) payload: &'a [u8],
}

#[inline]
pub(super) const fn size(payload: usize) -> usize {
    (HEADER + payload).next_multiple_of(8)
}

/// Writes a record over zeros. The checksum goes last, so a record that is cut short has none.
#[inline]
pub(super) fn write(out: &mut [u8], tag: u8, [head, body]: [&[u8]; 2]) {
    #[cfg(test)]
    crate::runtime::simulated::may_crash();
    let length = head.len() + body.len();
    let (checksum, covered) = out[..HEADER + length].split_at_mut(4);
    let [low, high] = (length as u16).to_le_bytes();
    covered[..4].copy_from_slice(&[low, high, tag, 0]);
    covered[4..4 + head.len()].copy_from_slice(head);
    covered[4 + head.len()..].copy_from_slice(body);
    #[cfg(test)]
    crate::runtime::simulated::may_crash();
    checksum.copy_from_slice(&crc_fast::crc32_iscsi(covered).to_le_bytes());
}

impl<'a> Record<'a> {
    /// The record at the front of `bytes`, if it is whole and sound.
    pub(crate) fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (&[a, b, c, d, low, high, tag @ 1..=255, 0], _) = bytes.split_first_chunk()? else {
            return None;
        };
        let covered = bytes.get(4..HEADER + usize::from(u16::from_le_bytes([low, high])))?;
        let sound = covered.len() < MAX_SIZE
            && crc_fast::crc32_iscsi(covered).to_le_bytes() == [a, b, c, d];
        sound.then_some(Self {
            tag,
            payload: &covered[4..],
        })
    }
}
