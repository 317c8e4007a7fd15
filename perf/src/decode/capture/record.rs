//! A packet as a capture holds it.

use lionrock_proto::Timestamp;
use pcap_file::DataLink;

/// A larger packet or block is taken for damage, and ends the reading.
const MAX_RECORD_SIZE: u32 = 16 << 20;

pub(in crate::decode) struct Record<'a> {
    pub(in crate::decode) link: DataLink,
    /// A Simple Packet Block has none.
    pub(in crate::decode) time: Option<Timestamp>,
    pub(in crate::decode) bytes: &'a [u8],
    /// How many more bytes the packet had on the wire.
    pub(in crate::decode) cut: usize,
}

/// A header, a block or a packet at the front of some bytes.
pub(in crate::decode) struct Parsed<'a> {
    pub(in crate::decode) size: usize,
    pub(in crate::decode) record: Option<Record<'a>>,
}

pub(super) fn checked_size(size: u32) -> Result<usize, String> {
    if size > MAX_RECORD_SIZE {
        return Err(format!(
            "it is cut short, or a length in it is wrong: {size} bytes is over the limit of 16 MiB"
        ));
    }
    Ok(size as usize)
}
