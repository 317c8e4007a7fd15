//! Takes the packets out of a pcap or pcapng capture.

use std::io::{self, ErrorKind, Read};
use std::ops::ControlFlow;
use std::time::Duration;

use etherparse::{EtherType, SlicedPacket};
use lionrock_proto::Timestamp;
use pcap_file::DataLink;
use pcap_file::pcap::PcapReader;
use pcap_file::pcapng::{Block, PcapNgReader};

use super::demultiplexer::Demultiplexer;
use super::stream::Visit;
use crate::Error;

/// A file's first bytes, which tell its format.
pub(super) const MAGIC_SIZE: u64 = 4;

// The sizes of the link-layer headers that are skipped unread.
const SLL_HEADER_SIZE: usize = 16;
const SLL2_HEADER_SIZE: usize = 20;
const LOOPBACK_HEADER_SIZE: usize = 4;

type Failure = Box<dyn std::error::Error>;

#[derive(Clone, Copy)]
pub(super) enum Format {
    Pcap,
    PcapNg,
}

impl Format {
    pub(super) fn of(magic: &[u8]) -> Option<Self> {
        match magic {
            [0xa1, 0xb2, 0xc3, 0xd4] | [0xa1, 0xb2, 0x3c, 0x4d] => Some(Self::Pcap),
            [0xd4, 0xc3, 0xb2, 0xa1] | [0x4d, 0x3c, 0xb2, 0xa1] => Some(Self::Pcap),
            [0x0a, 0x0d, 0x0d, 0x0a] => Some(Self::PcapNg),
            _ => None,
        }
    }
}

pub(super) fn read(format: Format, input: impl Read, visit: &mut Visit<'_>) -> Result<(), Error> {
    let mut capture = Capture {
        demultiplexer: Demultiplexer::new(visit),
        packets: 0,
    };
    let result = match format {
        Format::Pcap => capture.read_pcap(input),
        Format::PcapNg => capture.read_pcapng(input),
    };
    // Nothing follows that a break could stop.
    _ = capture.demultiplexer.finish();
    result.map_err(|failure| {
        Error::Usage(format!(
            "the capture cannot be read after {} packets: {}",
            capture.packets,
            explain(&*failure)
        ))
    })
}

/// The reader's own messages leave the cause to their source.
fn explain(failure: &(dyn std::error::Error + 'static)) -> String {
    let mut root = failure;
    while let Some(source) = root.source() {
        root = source;
    }
    match root.downcast_ref::<io::Error>().map(io::Error::kind) {
        Some(ErrorKind::UnexpectedEof) => "it is cut short, or a length in it is wrong".into(),
        _ => root.to_string(),
    }
}

struct Capture<'a, 'b> {
    demultiplexer: Demultiplexer<'a, 'b>,
    /// How many have been read.
    packets: u64,
}

impl Capture<'_, '_> {
    fn read_pcap(&mut self, input: impl Read) -> Result<(), Failure> {
        let mut reader = PcapReader::new(input)?;
        let link = reader.header().datalink;
        while let Some(packet) = reader.next_packet().transpose()? {
            let next = self.take(link, packet.timestamp(), packet.data())?;
            if next.is_break() {
                break;
            }
        }
        Ok(())
    }

    fn read_pcapng(&mut self, input: impl Read) -> Result<(), Failure> {
        let mut reader = PcapNgReader::new(input)?;
        while let Some((block, state)) = reader.next_block().transpose()? {
            if let Block::EnhancedPacket(packet) = block
                && let Some(interface) = state.interfaces().get(packet.interface_id as usize)
            {
                let next = self.take(interface.linktype, packet.timestamp, &packet.data)?;
                if next.is_break() {
                    break;
                }
            }
        }
        Ok(())
    }

    fn take(
        &mut self,
        link: DataLink,
        since_1970: Duration,
        bytes: &[u8],
    ) -> Result<ControlFlow<()>, Failure> {
        self.packets += 1;
        let after = |header_size| bytes.get(header_size..).unwrap_or_default();
        let sliced = match link {
            DataLink::ETHERNET => SlicedPacket::from_ethernet(bytes),
            DataLink::LINUX_SLL => SlicedPacket::from_ip(after(SLL_HEADER_SIZE)),
            DataLink::LINUX_SLL2 => {
                let protocol = bytes.first_chunk().copied().map_or(0, u16::from_be_bytes);
                SlicedPacket::from_ether_type(EtherType(protocol), after(SLL2_HEADER_SIZE))
            }
            DataLink::NULL | DataLink::LOOP => SlicedPacket::from_ip(after(LOOPBACK_HEADER_SIZE)),
            DataLink::RAW | DataLink::IPV4 | DataLink::IPV6 => SlicedPacket::from_ip(bytes),
            other => return Err(format!("its link type, {other:?}, is not supported").into()),
        };
        Ok(match sliced {
            Ok(packet) => self.demultiplexer.take(Timestamp(0) + since_1970, &packet),
            Err(_) => ControlFlow::Continue(()),
        })
    }
}
