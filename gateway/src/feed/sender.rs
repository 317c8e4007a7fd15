//! The feed's socket.

use std::io;
use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};
use std::time::Instant;

use lionrock_proto::Timestamp;
use lionrock_proto::omdc::{self, ChannelMap, PacketBuilder};
use socket2::{Domain, Socket, Type};

use crate::Error;
use crate::config::FeedConfig;

pub(super) struct Sender {
    /// It blocks, so a slow network holds the feed back and loses nothing.
    socket: UdpSocket,
    /// Held only so that no other exchange picks the same free ports.
    _reserved: Vec<UdpSocket>,
    /// The time of the current poll.
    pub(super) now: Instant,
    /// Packets whose numbers are not yet on record, each with its end in `bytes`.
    queue: Vec<(omdc::Channel, usize)>,
    bytes: Vec<u8>,
    /// The latest failure to send, until someone takes it.
    pub(super) failure: Option<io::Error>,
}

impl Sender {
    pub(super) fn open(config: &FeedConfig) -> Result<(Self, ChannelMap), Error> {
        let failed = |cause| Error::Feed { interface: config.interface, cause };
        let socket = multicast_socket(config).map_err(failed)?;
        let (port, reserved) = match config.port {
            0 => reserve_ports().map_err(failed)?,
            port => (port, Vec::new()),
        };
        let map = ChannelMap::new(port).ok_or_else(|| {
            let count = ChannelMap::PORTS;
            Error::Setting(format!(
                "`port` under [feed] is the first of {count} ports, so {port} is too high"
            ))
        })?;
        Ok((
            Self {
                socket,
                _reserved: reserved,
                now: Instant::now(),
                queue: Vec::new(),
                bytes: Vec::new(),
                failure: None,
            },
            map,
        ))
    }

    /// Queues a packet.
    #[inline]
    pub(super) fn send(
        &mut self,
        lines: &omdc::Channel,
        packet: &mut PacketBuilder,
        sequence: u32,
    ) {
        self.bytes.extend_from_slice(packet.finish(sequence, Timestamp::now()));
        self.queue.push((*lines, self.bytes.len()));
    }

    #[inline]
    pub(super) fn has_queued(&self) -> bool {
        !self.queue.is_empty()
    }

    /// Sends each queued packet on line A and on line B.
    #[inline]
    pub(super) fn transmit(&mut self) {
        let mut start = 0;
        for &(lines, end) in &self.queue {
            for line in [lines.line_a, lines.line_b] {
                while let Err(error) = self.socket.send_to(&self.bytes[start..end], line) {
                    if error.kind() != io::ErrorKind::Interrupted {
                        self.failure = Some(error);
                        break;
                    }
                }
            }
            start = end;
        }
        self.discard();
    }

    pub(super) fn discard(&mut self) {
        self.queue.clear();
        self.bytes.clear();
    }
}

fn multicast_socket(config: &FeedConfig) -> io::Result<UdpSocket> {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    socket.bind(&SocketAddrV4::new(config.interface, 0).into())?;
    socket.set_multicast_if_v4(&config.interface)?;
    socket.set_multicast_ttl_v4(config.ttl.into())?;
    // Asks for a route without sending anything, so that a dead interface shows at once.
    let probe = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    probe.set_multicast_if_v4(&config.interface)?;
    probe.connect(&ChannelMap::default().reference().line_a.into())?;
    Ok(socket.into())
}

/// Finds a run of free ports, and returns the first.
fn reserve_ports() -> io::Result<(u16, Vec<UdpSocket>)> {
    let bind = |port| UdpSocket::bind((Ipv4Addr::LOCALHOST, port));
    for _ in 0..100 {
        let first = bind(0)?;
        let port = first.local_addr()?.port();
        let rest = (1..ChannelMap::PORTS).map(|offset| bind(port.checked_add(offset)?).ok());
        if let Some(sockets) = rest.chain([Some(first)]).collect() {
            return Ok((port, sockets));
        }
    }
    Err(io::Error::other("no run of free ports was found"))
}
