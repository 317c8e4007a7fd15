//! The socket from which both lines of a feed are sent.

use std::io;
use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};
use std::time::{Duration, Instant};

use lionrock_proto::omdc::ChannelMap;
use nix::sys::socket::{setsockopt, sockopt};
use socket2::{Domain, Socket, Type};

use super::tap::Tap;
use crate::runtime::Error;
use crate::runtime::log::Log;

/// How often a failure to send is logged.
const ERROR_LOG_INTERVAL: Duration = Duration::from_secs(10);

#[derive(Clone, Copy)]
pub(crate) struct Datagram<'a> {
    pub(crate) to: SocketAddrV4,
    pub(crate) bytes: &'a [u8],
}

/// Where a feed's packets go: a socket, or memory when there is none.
pub(crate) trait DatagramSink: Send {
    /// One that cannot be sent is lost, as on any network.
    fn send(&mut self, datagram: Datagram<'_>);

    /// Sends `bytes` as datagrams of `size` bytes each. The last may be shorter.
    fn send_segments(&mut self, to: SocketAddrV4, bytes: &[u8], size: usize) {
        send_one_by_one(self, to, bytes, size);
    }
}

fn send_one_by_one(
    sink: &mut (impl DatagramSink + ?Sized),
    to: SocketAddrV4,
    all: &[u8],
    size: usize,
) {
    for bytes in all.chunks(size) {
        sink.send(Datagram { to, bytes });
    }
}

/// A sink for packets that nobody is to get.
pub(crate) struct Discard;

impl DatagramSink for Discard {
    fn send(&mut self, _: Datagram<'_>) {}
}

#[derive(Clone, Copy)]
pub(crate) struct MulticastSettings {
    pub(crate) interface: Ipv4Addr,
    pub(crate) ttl: u8,
    /// Whether the kernel is asked to cut one send into several datagrams.
    pub(crate) segmentation_offload: bool,
}

pub(crate) struct MulticastSocket {
    /// It blocks, so a slow network holds the feed back and loses nothing.
    socket: UdpSocket,
    source: SocketAddrV4,
    /// Cleared if the kernel or the interface refuses.
    has_offload: bool,
    /// The size into which the kernel now cuts each send, or 0 for none.
    segment_size: usize,
    next_error_log: Instant,
    tap: Tap,
    log: Log,
}

impl MulticastSocket {
    pub(crate) fn open(settings: MulticastSettings, tap: Tap, log: Log) -> Result<Self, Error> {
        let interface = settings.interface;
        let failed = |cause| Error::Feed { interface, cause };
        let socket = bind(interface, settings.ttl).map_err(failed)?;
        let port = socket.local_addr().map_err(failed)?.port();
        Ok(Self {
            socket,
            source: SocketAddrV4::new(interface, port),
            has_offload: settings.segmentation_offload,
            segment_size: 0,
            next_error_log: Instant::now(),
            tap,
            log,
        })
    }

    #[inline]
    fn send_to(&mut self, to: SocketAddrV4, bytes: &[u8], segment_size: usize) -> io::Result<()> {
        #[cfg(test)]
        crate::runtime::simulated::may_crash();
        if segment_size != self.segment_size {
            setsockopt(&self.socket, sockopt::UdpGsoSegment, &(segment_size as i32))?;
            self.segment_size = segment_size;
        }
        loop {
            match self.socket.send_to(bytes, to) {
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                result => return result.map(drop),
            }
        }
    }

    #[cold]
    fn note_loss(&mut self, cause: io::Error) {
        let now = Instant::now();
        if now >= self.next_error_log {
            self.next_error_log = now + ERROR_LOG_INTERVAL;
            self.log
                .note(format!("feed packets are being lost: {cause}"));
        }
    }
}

impl DatagramSink for MulticastSocket {
    fn send(&mut self, Datagram { to, bytes }: Datagram<'_>) {
        self.tap.datagram(self.source, to, bytes);
        if let Err(cause) = self.send_to(to, bytes, 0) {
            self.note_loss(cause);
        }
    }

    /// Linux makes a route for each multicast send and later frees it, which costs more than the
    /// bytes do. With offload one route serves them all.
    fn send_segments(&mut self, to: SocketAddrV4, bytes: &[u8], size: usize) {
        if self.has_offload {
            match self.send_to(to, bytes, size) {
                Ok(()) => {
                    for segment in bytes.chunks(size) {
                        self.tap.datagram(self.source, to, segment);
                    }
                    return;
                }
                Err(cause) => {
                    self.has_offload = false;
                    self.log.note(format!(
                        "the feed goes on without segmentation offload: {cause}"
                    ));
                }
            }
        }
        send_one_by_one(self, to, bytes, size);
    }
}

fn bind(interface: Ipv4Addr, ttl: u8) -> io::Result<UdpSocket> {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    socket.bind(&SocketAddrV4::new(interface, 0).into())?;
    socket.set_multicast_if_v4(&interface)?;
    socket.set_multicast_ttl_v4(ttl.into())?;
    // Asks for a route without sending anything, so that a dead interface shows at once.
    let probe = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    probe.set_multicast_if_v4(&interface)?;
    let group = SocketAddrV4::new(Ipv4Addr::new(239, 1, 1, 1), ChannelMap::PRODUCTION_PORT);
    probe.connect(&group.into())?;
    Ok(socket.into())
}

/// A run of free UDP ports for a feed. No other exchange picks them until this is dropped.
#[derive(Debug)]
pub(crate) struct ReservedPorts {
    first: u16,
    _sockets: Vec<UdpSocket>,
}

impl ReservedPorts {
    pub(crate) fn find() -> io::Result<Self> {
        const ATTEMPTS: u32 = 100;
        let bind = |port| UdpSocket::bind((Ipv4Addr::LOCALHOST, port));
        for _ in 0..ATTEMPTS {
            let socket = bind(0)?;
            let first = socket.local_addr()?.port();
            let others = (1..ChannelMap::PORTS).map(|offset| bind(first.checked_add(offset)?).ok());
            if let Some(sockets) = others.chain([Some(socket)]).collect() {
                return Ok(Self {
                    first,
                    _sockets: sockets,
                });
            }
        }
        Err(io::Error::other("no run of free ports was found"))
    }

    pub(crate) fn first(&self) -> u16 {
        self.first
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn segments_arrive_as_datagrams_of_their_own_with_or_without_offload() {
        for segmentation_offload in [true, false] {
            let receiver = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
            receiver
                .set_read_timeout(Some(Duration::from_secs(10)))
                .unwrap();
            let to = SocketAddrV4::new(Ipv4Addr::LOCALHOST, receiver.local_addr().unwrap().port());
            let settings = MulticastSettings {
                interface: Ipv4Addr::LOCALHOST,
                ttl: 0,
                segmentation_offload,
            };
            let mut socket =
                MulticastSocket::open(settings, Tap::default(), Log::discarding()).unwrap();
            socket.send_segments(to, b"aaabbbc", 3);
            let bytes = b"a longer one";
            socket.send(Datagram { to, bytes });
            for expected in ["aaa", "bbb", "c", "a longer one"] {
                let mut buffer = [0; 64];
                let size = receiver.recv(&mut buffer).unwrap();
                assert_eq!(&buffer[..size], expected.as_bytes());
            }
        }
    }
}
