//! Follows each of a capture's packets down to TCP or UDP, or says why it cannot.

use etherparse::err::tcp::HeaderSliceError;
use etherparse::{IpNumber, TcpSlice, UdpHeader, UdpSlice};
use lionrock_proto::Timestamp;

use super::fragments::{Fragments, Partial};
use super::ip::{IpPacket, Route};
use super::item::{Content, Datagram, Item, Unread};
use super::link::{Header, Layer};
use super::tunnel;
use crate::decode::capture::Record;
use crate::decode::shape;
use crate::decode::tcp::Segment;

/// A packet inside more tunnels than this is not understood.
const MAX_TUNNELS: usize = 8;

#[derive(Default)]
pub(in crate::decode) struct Demultiplexer {
    fragments: Fragments,
}

/// What is known of a packet apart from its bytes.
#[derive(Clone, Copy)]
struct Arrival {
    time: Option<Timestamp>,
    packets: u64,
    tunnels: usize,
}

impl Arrival {
    fn holding(self, content: Content) -> Item {
        Item {
            time: self.time,
            packets: self.packets,
            content,
        }
    }
}

/// What an IP packet carries.
enum Carried<'a> {
    Content(Content),
    Tunnel(Layer<'a>),
}

impl Demultiplexer {
    pub(in crate::decode) fn take(&mut self, record: &Record<'_>, emit: &mut dyn FnMut(Item)) {
        while let Some(partial) = self.fragments.pop_expired(record.time) {
            emit(abandoned(&partial));
        }
        let arrival = Arrival {
            time: record.time,
            packets: 1,
            tunnels: 0,
        };
        let layer = Layer {
            header: Header::Link(record.link),
            bytes: record.bytes,
        };
        self.take_layer(layer, record.cut, arrival, emit);
    }

    /// Gives up the datagram that has waited longest for its fragments.
    pub(in crate::decode) fn abandon_oldest(&mut self) -> Option<Item> {
        self.fragments.pop_oldest().as_ref().map(abandoned)
    }

    fn take_layer(
        &mut self,
        layer: Layer<'_>,
        cut: usize,
        arrival: Arrival,
        emit: &mut dyn FnMut(Item),
    ) {
        let packet = match layer.find_ip().and_then(|ip| IpPacket::parse(ip, cut)) {
            Ok(packet) => packet,
            Err(unread) => return emit(arrival.holding(Content::Unread(unread))),
        };
        let Some(fragment) = packet.fragment else {
            return self.take_packet(&packet, arrival, emit);
        };
        let progress = self
            .fragments
            .add(&packet, fragment, arrival.time, arrival.packets);
        if let Some(partial) = &progress.abandoned {
            emit(abandoned(partial));
        }
        if let Some(joined) = &progress.joined {
            let arrival = Arrival {
                packets: joined.packets,
                ..arrival
            };
            self.take_packet(&leading_part(joined), arrival, emit);
        }
    }

    fn take_packet(&mut self, packet: &IpPacket<'_>, arrival: Arrival, emit: &mut dyn FnMut(Item)) {
        let content = match carried(packet) {
            Ok(Carried::Tunnel(layer)) if arrival.tunnels < MAX_TUNNELS => {
                let arrival = Arrival {
                    tunnels: arrival.tunnels + 1,
                    ..arrival
                };
                return self.take_layer(layer, packet.cut, arrival, emit);
            }
            Ok(Carried::Tunnel(_)) => {
                Content::Unread(Unread::Unsupported("too many nested tunnels".into()))
            }
            Ok(Carried::Content(content)) => content,
            Err(unread) => Content::Unread(unread),
        };
        emit(arrival.holding(content));
    }
}

fn leading_part(partial: &Partial) -> IpPacket<'_> {
    IpPacket {
        route: partial.route,
        fragment: None,
        payload: partial.leading_bytes(),
        cut: 0,
    }
}

/// If its first fragment came, that may show a datagram to be another protocol's.
fn abandoned(partial: &Partial) -> Item {
    let content = match carried(&leading_part(partial)) {
        _ if partial.is_repeat => Content::Unread(Unread::RepeatedFragments),
        Ok(Carried::Content(Content::Datagram(datagram))) if datagram.cut > 0 => {
            Content::Datagram(Datagram {
                lacks_fragments: true,
                ..datagram
            })
        }
        Err(unread @ Unread::NotOurs(_)) => Content::Unread(unread),
        _ => {
            let Route { from, to, .. } = partial.route;
            Content::Unread(Unread::LooseFragments(format!(
                "a packet from {from} to {to} is left out: \
                 some of its IP fragments are missing or cut short"
            )))
        }
    };
    Item {
        time: partial.time,
        packets: partial.packets,
        content,
    }
}

fn carried<'a>(packet: &IpPacket<'a>) -> Result<Carried<'a>, Unread> {
    let unsupported = |name: &'static str| Err(Unread::Unsupported(name.into()));
    let not_ours = |name: &'static str| Err(Unread::NotOurs(name.into()));
    match packet.route.protocol {
        IpNumber::TCP => segment(packet).map(|it| Carried::Content(Content::Segment(it))),
        IpNumber::UDP => under_udp(packet),
        IpNumber::GRE => tunnel::under_gre(packet.payload).map(Carried::Tunnel),
        IpNumber::IPV4 | IpNumber::IPV6 => {
            Layer::at(0, Header::Ip, packet.payload).map(Carried::Tunnel)
        }
        IpNumber::ENCAPSULATING_SECURITY_PAYLOAD => unsupported("an IPsec (ESP) tunnel"),
        IpNumber(97) => unsupported("an EtherIP tunnel"),
        IpNumber(108) => unsupported("compressed IP"),
        IpNumber(115) => unsupported("an L2TP tunnel"),
        IpNumber(137) => unsupported("an MPLS-in-IP tunnel"),
        IpNumber(143) => unsupported("an SRv6 Ethernet tunnel"),
        IpNumber::ICMP | IpNumber::IPV6_ICMP => not_ours("ICMP"),
        IpNumber::IGMP => not_ours("IGMP"),
        IpNumber(other) => Err(Unread::NotOurs(format!("IP protocol {other}").into())),
    }
}

fn segment(packet: &IpPacket<'_>) -> Result<Segment, Unread> {
    let tcp = TcpSlice::from_slice(packet.payload).map_err(|error| match error {
        HeaderSliceError::Len(_) if packet.cut > 0 => Unread::CutShort,
        HeaderSliceError::Len(_) | HeaderSliceError::Content(_) => Unread::Damaged("TCP"),
    })?;
    Ok(Segment {
        direction: packet
            .route
            .with_ports(tcp.source_port(), tcp.destination_port()),
        // A SYN takes up a sequence number of its own.
        sequence: tcp.sequence_number().wrapping_add(tcp.syn().into()),
        acknowledged: tcp.ack().then(|| tcp.acknowledgment_number()),
        syn: tcp.syn(),
        fin: tcp.fin(),
        reset: tcp.rst(),
        payload: tcp.payload().to_vec(),
        cut: packet.cut,
    })
}

fn under_udp<'a>(packet: &IpPacket<'a>) -> Result<Carried<'a>, Unread> {
    let udp = UdpSlice::from_slice_lax(packet.payload).map_err(|_| Unread::CutShort)?;
    let payload = udp.payload();
    // The feed may be on any port, a tunnel's too.
    if let Some(layer) = tunnel::under_udp(udp.destination_port(), payload)
        && shape::packets_in(payload).is_none()
    {
        return layer.map(Carried::Tunnel);
    }
    let cut = match usize::from(udp.length()).checked_sub(UdpHeader::LEN) {
        Some(size) => size.saturating_sub(payload.len()),
        None => packet.cut,
    };
    Ok(Carried::Content(Content::Datagram(Datagram {
        direction: packet
            .route
            .with_ports(udp.source_port(), udp.destination_port()),
        payload: payload.to_vec(),
        cut,
        lacks_fragments: false,
    })))
}
