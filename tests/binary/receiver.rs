//! Receives one line of the feed.

use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};

use lionrock_proto::omdc::{ChannelMap, Packet};
use socket2::{Domain, Socket, Type};

use crate::server::PATIENCE;

/// Ports that nobody else takes while the sockets are held, so that a test can join the feed
/// before the exchange starts.
pub(crate) fn reserve_ports() -> (ChannelMap, Vec<UdpSocket>) {
    let bind = |port| UdpSocket::bind((Ipv4Addr::LOCALHOST, port)).ok();
    loop {
        let first = bind(0).unwrap();
        let Some(map) = ChannelMap::new(first.local_addr().unwrap().port()) else {
            continue;
        };
        let rest = (1..ChannelMap::PORTS).map(|offset| bind(map.first_port() + offset));
        if let Some(sockets) = rest.chain([Some(first)]).collect() {
            return (map, sockets);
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
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(socket.into())
    }

    /// The next packet's [`lines`].
    pub(crate) fn packet(&self) -> Vec<String> {
        let mut buffer = [0; 2000];
        let size = self.0.recv(&mut buffer).unwrap();
        assert!(size <= 1472);
        lines(&Packet::parse(&buffer[..size]).unwrap())
    }

    /// The messages from here on, without heartbeats.
    pub(crate) fn messages(&self) -> impl Iterator<Item = String> {
        let deadline = std::time::Instant::now() + PATIENCE;
        let packets = std::iter::repeat_with(move || {
            assert!(
                std::time::Instant::now() < deadline,
                "the awaited message never came"
            );
            self.packet()
        });
        packets
            .flatten()
            .filter(|line| !line.ends_with(" heartbeat"))
    }
}
