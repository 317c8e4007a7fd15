//! Takes the payloads out of a pcap or pcapng capture, and puts each TCP stream back together.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, ErrorKind, Read};
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use etherparse::{EtherType, NetSlice, SlicedPacket, TcpSlice, TransportSlice};
use lionrock_proto::Timestamp;
use pcap_file::DataLink;
use pcap_file::pcap::PcapReader;
use pcap_file::pcapng::{Block, PcapNgReader};

use super::decoded::{Decoded, Place};
use super::stream::{Splitter, Visit, sound_packet};
use crate::Error;

/// With this many segments waiting behind one that the capture lacks, that one is given up.
const MAX_EARLY: usize = 64;
/// With this many directions open, one is closed for each new one.
const MAX_FLOWS: usize = 1 << 15;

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
    let mut flows = Flows {
        flows: BTreeMap::new(),
        lines: BTreeSet::new(),
        packets: 0,
        visit,
    };
    let result = match format {
        Format::Pcap => read_pcap(input, &mut flows),
        Format::PcapNg => read_pcapng(input, &mut flows),
    };
    let Flows {
        flows,
        packets,
        visit,
        ..
    } = flows;
    _ = flows.into_iter().all(|(ends, flow)| {
        flow.finish(
            Place {
                time: None,
                ends: Some(ends),
            },
            visit,
        )
    });
    result.map_err(|failure| {
        let cause = explain(&*failure);
        Error::Usage(format!(
            "the capture cannot be read after {packets} packets: {cause}"
        ))
    })
}

type Failure = Box<dyn std::error::Error>;

/// The reader's own messages leave the cause to their source.
fn explain(failure: &(dyn std::error::Error + 'static)) -> String {
    let root = std::iter::successors(Some(failure), |it| it.source())
        .last()
        .unwrap_or(failure);
    match root.downcast_ref::<io::Error>().map(io::Error::kind) {
        Some(ErrorKind::UnexpectedEof) => "it is cut short, or a length in it is wrong".into(),
        _ => root.to_string(),
    }
}

fn read_pcap(input: impl Read, flows: &mut Flows<'_, '_>) -> Result<(), Failure> {
    let mut reader = PcapReader::new(input)?;
    let link = reader.header().datalink;
    while let Some(packet) = reader.next_packet().transpose()? {
        if !flows.take(link, packet.timestamp(), packet.data())? {
            break;
        }
    }
    Ok(())
}

fn read_pcapng(input: impl Read, flows: &mut Flows<'_, '_>) -> Result<(), Failure> {
    let mut reader = PcapNgReader::new(input)?;
    while let Some((block, state)) = reader.next_block().transpose()? {
        if let Block::EnhancedPacket(packet) = block
            && let Some(interface) = state.interfaces().get(packet.interface_id as usize)
            && !flows.take(interface.linktype, packet.timestamp, &packet.data)?
        {
            break;
        }
    }
    Ok(())
}

struct Flows<'a, 'b> {
    flows: BTreeMap<[SocketAddr; 2], Flow>,
    /// Where feed packets have gone. Other datagrams are taken for another protocol's.
    lines: BTreeSet<SocketAddr>,
    packets: u64,
    visit: &'a mut Visit<'b>,
}

impl Flows<'_, '_> {
    /// Returns whether more are wanted.
    fn take(&mut self, link: DataLink, time: Duration, bytes: &[u8]) -> Result<bool, Failure> {
        self.packets += 1;
        let after = |size| bytes.get(size..).unwrap_or_default();
        let sliced = match link {
            DataLink::ETHERNET => SlicedPacket::from_ethernet(bytes),
            DataLink::LINUX_SLL => SlicedPacket::from_ip(after(16)),
            DataLink::LINUX_SLL2 => {
                let protocol = bytes.first_chunk().map_or(0, |&it| u16::from_be_bytes(it));
                SlicedPacket::from_ether_type(EtherType(protocol), after(20))
            }
            DataLink::NULL | DataLink::LOOP => SlicedPacket::from_ip(after(4)),
            DataLink::RAW | DataLink::IPV4 | DataLink::IPV6 => SlicedPacket::from_ip(bytes),
            other => return Err(format!("its link type, {other:?}, is not supported").into()),
        };
        let Ok(SlicedPacket {
            net: Some(net),
            transport: Some(transport),
            ..
        }) = sliced
        else {
            return Ok(true);
        };
        let [from, to]: [IpAddr; 2] = match net {
            NetSlice::Ipv4(it) => [
                it.header().source_addr().into(),
                it.header().destination_addr().into(),
            ],
            NetSlice::Ipv6(it) => [
                it.header().source_addr().into(),
                it.header().destination_addr().into(),
            ],
            _ => return Ok(true),
        };
        let place = |ends| Place {
            time: Some(Timestamp(0) + time),
            ends: Some(ends),
        };
        Ok(match transport {
            TransportSlice::Udp(udp) => {
                let line = (to, udp.destination_port()).into();
                self.take_datagram(
                    line,
                    place([(from, udp.source_port()).into(), line]),
                    udp.payload(),
                )
            }
            TransportSlice::Tcp(tcp) => {
                let ends = [
                    (from, tcp.source_port()).into(),
                    (to, tcp.destination_port()).into(),
                ];
                self.take_segment(ends, place(ends), &tcp)
            }
            _ => true,
        })
    }

    fn take_datagram(&mut self, line: SocketAddr, place: Place, bytes: &[u8]) -> bool {
        let Some(packet) = sound_packet(bytes) else {
            let problem = format_args!("{} bytes on a line of the feed are no packet", bytes.len());
            return !self.lines.contains(&line) || (self.visit)(Decoded::problem(place, problem));
        };
        self.lines
            .extend((self.lines.len() < MAX_FLOWS).then_some(line));
        Decoded::packet(place, &packet).all(&mut *self.visit)
    }

    fn take_segment(&mut self, ends: [SocketAddr; 2], place: Place, tcp: &TcpSlice<'_>) -> bool {
        let first = tcp.sequence_number().wrapping_add(tcp.syn().into());
        if self.flows.len() >= MAX_FLOWS {
            self.flows.pop_first();
        }
        let old = if tcp.syn() {
            self.flows.remove(&ends)
        } else {
            None
        };
        let flow = self.flows.entry(ends).or_insert_with(|| Flow {
            next: first,
            ..Flow::default()
        });
        flow.early
            .extend((!tcp.payload().is_empty()).then(|| (first, tcp.payload().to_vec())));
        let wanted = flow.advance(MAX_EARLY, place, self.visit);
        let ended = if tcp.fin() || tcp.rst() {
            self.flows.remove(&ends)
        } else {
            None
        };
        wanted
            && old
                .into_iter()
                .chain(ended)
                .all(|flow| flow.finish(place, self.visit))
    }
}

/// One direction of a connection.
#[derive(Default)]
struct Flow {
    next: u32,
    /// Segments that have not been passed on, each with its sequence number.
    early: Vec<(u32, Vec<u8>)>,
    splitter: Splitter,
}

impl Flow {
    /// Passes on what is in order, and goes past holes until at most `keep` segments wait.
    fn advance(&mut self, keep: usize, place: Place, visit: &mut Visit<'_>) -> bool {
        let lead = |next: u32, first: u32| first.wrapping_sub(next) as i32;
        while let Some((at, lead)) = self
            .early
            .iter()
            .map(|it| lead(self.next, it.0))
            .enumerate()
            .min_by_key(|it| it.1)
            && (lead <= 0 || self.early.len() > keep)
        {
            let (first, bytes) = self.early.swap_remove(at);
            let Some(new) = bytes.get(lead.min(0).unsigned_abs() as usize..) else {
                continue;
            };
            self.next = first.wrapping_add(bytes.len() as u32);
            if !((lead <= 0 || self.splitter.finish(place, visit))
                && self.splitter.push(new, place, visit))
            {
                return false;
            }
        }
        true
    }

    fn finish(mut self, place: Place, visit: &mut Visit<'_>) -> bool {
        self.advance(0, place, visit) && self.splitter.finish(place, visit)
    }
}
