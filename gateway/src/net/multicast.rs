//! The socket from which both lines of a feed are sent.

use std::array;
use std::io::{self, IoSlice};
use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};
use std::time::{Duration, Instant};

use lionrock_proto::omdc::ChannelMap;
use rustix::io::retry_on_intr;
use rustix::net::{MMsgHdr, SendAncillaryBuffer, SendFlags, SocketAddrAny, sendmmsg};
use socket2::{Domain, Socket, Type};

use super::tap::Tap;
use crate::runtime::Error;
use crate::runtime::log::Log;

/// The most datagrams that go in one system call.
pub(crate) const MAX_BATCH: usize = 16;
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
    fn send(&mut self, datagrams: &[Datagram<'_>]);
}

pub(crate) struct MulticastSocket {
    /// It blocks, so a slow network holds the feed back and loses nothing.
    socket: UdpSocket,
    source: SocketAddrV4,
    next_error_log: Instant,
    tap: Tap,
    log: Log,
}

impl MulticastSocket {
    pub(crate) fn open(interface: Ipv4Addr, ttl: u8, tap: Tap, log: Log) -> Result<Self, Error> {
        let failed = |cause| Error::Feed { interface, cause };
        let socket = bind(interface, ttl).map_err(failed)?;
        let port = socket.local_addr().map_err(failed)?.port();
        Ok(Self {
            socket,
            source: SocketAddrV4::new(interface, port),
            next_error_log: Instant::now(),
            tap,
            log,
        })
    }

    /// Sends whole batches of `N`, each in one system call, and returns the rest. The size is a
    /// constant so that the call's arguments fit on the stack.
    #[inline]
    fn send_batches<'a, const N: usize>(&mut self, all: &'a [Datagram<'a>]) -> &'a [Datagram<'a>] {
        let (batches, rest) = all.as_chunks::<N>();
        for batch in batches {
            self.send_batch(batch);
        }
        rest
    }

    #[inline]
    fn send_batch<const N: usize>(&mut self, batch: &[Datagram<'_>; N]) {
        #[cfg(test)]
        crate::runtime::simulated::may_crash();
        for datagram in batch {
            self.tap.datagram(self.source, datagram.to, datagram.bytes);
        }
        let addresses = batch.map(|datagram| SocketAddrAny::from(datagram.to));
        let payloads = batch.map(|datagram| [IoSlice::new(datagram.bytes)]);
        let mut controls: [_; N] = array::from_fn(|_| SendAncillaryBuffer::default());
        let mut index = 0;
        let mut headers = controls.each_mut().map(|control| {
            let header = MMsgHdr::new_with_addr(&addresses[index], &payloads[index], control);
            index += 1;
            header
        });
        let mut sent = 0;
        while sent < N {
            let rest = &mut headers[sent..];
            match retry_on_intr(|| sendmmsg(&self.socket, rest, SendFlags::empty())) {
                Ok(count) => sent += count,
                Err(cause) => {
                    self.note_loss(cause.into());
                    sent += 1;
                }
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
    fn send(&mut self, datagrams: &[Datagram<'_>]) {
        let rest = self.send_batches::<MAX_BATCH>(datagrams);
        let rest = self.send_batches::<2>(rest);
        self.send_batches::<1>(rest);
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
