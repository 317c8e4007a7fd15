//! Reads numbers in the byte order of the host that wrote a capture.

use pcap_file::Endianness;

/// Each method gives `None` if too few bytes are left.
pub(super) struct Fields<'a> {
    rest: &'a [u8],
    order: Endianness,
}

impl<'a> Fields<'a> {
    pub(super) fn new(bytes: &'a [u8], order: Endianness) -> Self {
        Self { rest: bytes, order }
    }

    pub(super) fn bytes(&mut self, size: usize) -> Option<&'a [u8]> {
        self.rest.split_off(..size)
    }

    pub(super) fn rest(self) -> &'a [u8] {
        self.rest
    }

    pub(super) fn u16(&mut self) -> Option<u16> {
        self.big_endian().map(u16::from_be_bytes)
    }

    pub(super) fn u32(&mut self) -> Option<u32> {
        self.big_endian().map(u32::from_be_bytes)
    }

    pub(super) fn i64(&mut self) -> Option<i64> {
        self.big_endian().map(i64::from_be_bytes)
    }

    fn big_endian<const N: usize>(&mut self) -> Option<[u8; N]> {
        let mut bytes: [u8; N] = self.bytes(N)?.try_into().ok()?;
        if self.order == Endianness::Little {
            bytes.reverse();
        }
        Some(bytes)
    }
}
