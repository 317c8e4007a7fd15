//! The pcap format: a header, then packets. A packet may be longer than the header's snap length.

use std::time::Duration;

use lionrock_proto::Timestamp;
use pcap_file::DataLink;
use pcap_file::pcap::{PcapHeader, PcapTsResolution};

use super::fields::Fields;
use super::record::{Parsed, Record, checked_size};

pub(super) const HEADER_SIZE: usize = 24;
const PACKET_HEADER_SIZE: usize = 16;
/// The bits above these tell whether frames end in a checksum.
const LINK_TYPE_BITS: u32 = 0xffff;

pub(super) fn starts_file(bytes: &[u8]) -> bool {
    matches!(
        bytes,
        [0xa1, 0xb2, 0xc3, 0xd4, ..]
            | [0xa1, 0xb2, 0x3c, 0x4d, ..]
            | [0xd4, 0xc3, 0xb2, 0xa1, ..]
            | [0x4d, 0x3c, 0xb2, 0xa1, ..]
    )
}

pub(super) struct PcapFile {
    header: PcapHeader,
}

struct PacketHeader {
    time: Timestamp,
    captured_size: u32,
    original_size: u32,
}

impl PcapFile {
    /// Gives `None` if it needs more bytes.
    pub(super) fn open(bytes: &[u8]) -> Option<Self> {
        let (_, mut header) = PcapHeader::from_slice(bytes).ok()?;
        header.datalink = DataLink::from(u32::from(header.datalink) & LINK_TYPE_BITS);
        Some(Self { header })
    }

    /// Gives `None` if it needs more bytes.
    pub(super) fn parse<'a>(&self, bytes: &'a [u8]) -> Result<Option<Parsed<'a>>, String> {
        let mut fields = Fields::new(bytes, self.header.endianness);
        let Some(header) = self.packet_header(&mut fields) else {
            return Ok(None);
        };
        let size = checked_size(header.captured_size)?;
        Ok(fields.bytes(size).map(|bytes| Parsed {
            size: PACKET_HEADER_SIZE + size,
            record: Some(Record {
                link: self.header.datalink,
                time: Some(header.time),
                bytes,
                cut: header.original_size.saturating_sub(header.captured_size) as usize,
            }),
        }))
    }

    fn packet_header(&self, fields: &mut Fields<'_>) -> Option<PacketHeader> {
        let seconds = Duration::from_secs(fields.u32()?.into());
        let fraction = match self.header.ts_resolution {
            PcapTsResolution::MicroSecond => Duration::from_micros(fields.u32()?.into()),
            PcapTsResolution::NanoSecond => Duration::from_nanos(fields.u32()?.into()),
        };
        Some(PacketHeader {
            time: Timestamp(0) + seconds + fraction,
            captured_size: fields.u32()?,
            original_size: fields.u32()?,
        })
    }
}
