//! Receives one line of the feed.

use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};
use std::time::Instant;

use lionrock_proto::omdc::{ChannelMap, Packet};
use socket2::{Domain, Socket, Type};

use crate::support::TIMEOUT;

/// FullTick's channel for security 700.
pub(crate) const TICKS_700: u16 = 37;

/// What fits in one Ethernet frame.
const MAX_PACKET_SIZE: usize = 1472;

/// Ports that nobody else takes while this is held, so that a test can join the feed before the
/// exchange starts.
pub(crate) struct ReservedPorts {
    pub(crate) map: ChannelMap,
    _sockets: Vec<UdpSocket>,
}

pub(crate) fn reserve_ports() -> ReservedPorts {
    let bind = |port| UdpSocket::bind((Ipv4Addr::LOCALHOST, port)).ok();
    loop {
        let first = bind(0).unwrap();
        let Some(map) = ChannelMap::new(first.local_addr().unwrap().port()) else {
            continue;
        };
        let rest = (1..ChannelMap::PORTS).map(|offset| bind(map.first_port() + offset));
        if let Some(sockets) = rest.chain([Some(first)]).collect() {
            return ReservedPorts {
                map,
                _sockets: sockets,
            };
        }
    }
}

/// A line for each message behind its number, or one for a heartbeat.
pub(crate) fn lines(packet: &Packet<'_>) -> Vec<String> {
    if packet.count == 0 {
        return vec![format!("{} heartbeat", packet.sequence)];
    }
    let numbered = (packet.sequence..).zip(packet.messages());
    numbered
        .map(|(number, message)| format!("{number} {}", message.unwrap()))
        .collect()
}

/// The number at the start of one of [`lines`].
pub(crate) fn sequence_of(line: &str) -> u32 {
    line.split(' ').next().unwrap().parse().unwrap()
}

/// One of [`lines`] without its number.
pub(crate) fn without_sequence(line: &str) -> &str {
    let (_, message) = line.split_once(' ').unwrap();
    message
}

pub(crate) struct Receiver(UdpSocket);

impl Receiver {
    pub(crate) fn join(group: SocketAddrV4) -> Self {
        let socket = Socket::new(Domain::IPV4, Type::DGRAM, None).unwrap();
        socket.set_reuse_address(true).unwrap();
        socket.set_recv_buffer_size(4 << 20).unwrap();
        socket.bind(&group.into()).unwrap();
        socket
            .join_multicast_v4(group.ip(), &Ipv4Addr::LOCALHOST)
            .unwrap();
        socket.set_read_timeout(Some(TIMEOUT)).unwrap();
        Self(socket.into())
    }

    /// The next packet's [`lines`].
    pub(crate) fn packet(&self) -> Vec<String> {
        let mut buffer = [0; 2000];
        let size = self.0.recv(&mut buffer).unwrap();
        assert!(size <= MAX_PACKET_SIZE);
        lines(&Packet::parse(&buffer[..size]).unwrap())
    }

    /// The next message that has this text.
    pub(crate) fn wait_for(&self, text: &str) -> String {
        self.messages().find(|line| line.contains(text)).unwrap()
    }

    /// The messages from here on, without heartbeats.
    pub(crate) fn messages(&self) -> impl Iterator<Item = String> {
        let deadline = Instant::now() + TIMEOUT;
        let packets = std::iter::repeat_with(move || {
            assert!(Instant::now() < deadline, "the awaited message never came");
            self.packet()
        });
        packets
            .flatten()
            .filter(|line| !line.ends_with(" heartbeat"))
    }
}
