//! The socket from which both lines are sent.

use std::io::{self, IoSlice};
use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};
use std::time::{Duration, Instant};

use lionrock_proto::omdc::ChannelMap;
use rustix::net::{MMsgHdr, SendAncillaryBuffer, SendFlags, SocketAddrAny, sendmmsg};
use socket2::{Domain, Socket, Type};

use crate::Error;
use crate::capture::Tap;
use crate::config::FeedConfig;
use crate::log::{Log, Note};

/// How often a failure to send is logged.
const COMPLAINT_PAUSE: Duration = Duration::from_secs(10);

pub(super) struct Wire {
    /// It blocks, so a slow network holds the feed back and loses nothing.
    socket: UdpSocket,
    source: SocketAddrV4,
    next_complaint: Instant,
    tap: Tap,
    log: Log,
}

impl Wire {
    pub(super) fn open(config: &FeedConfig, tap: Tap, log: Log) -> Result<Self, Error> {
        let failed = |cause| Error::Feed {
            interface: config.interface,
            cause,
        };
        let socket = multicast_socket(config).map_err(failed)?;
        let source = SocketAddrV4::new(
            config.interface,
            socket.local_addr().map_err(failed)?.port(),
        );
        Ok(Self {
            socket,
            source,
            next_complaint: Instant::now(),
            tap,
            log,
        })
    }

    /// Sends datagrams in one system call. One that cannot be sent is lost, as on any network.
    #[inline]
    pub(super) fn send<const N: usize>(&mut self, datagrams: [(SocketAddrV4, &[u8]); N]) {
        #[cfg(test)]
        crate::simulation::may_crash();
        datagrams
            .iter()
            .for_each(|&(to, bytes)| self.tap.datagram(self.source, to, bytes));
        let parts = datagrams.map(|(to, bytes)| (SocketAddrAny::from(to), [IoSlice::new(bytes)]));
        let mut controls = [(); N].map(|()| SendAncillaryBuffer::default());
        let mut headers = parts
            .iter()
            .zip(&mut controls)
            .map(|((to, bytes), control)| MMsgHdr::new_with_addr(to, bytes, control));
        let mut headers = [(); N].map(|()| headers.next().expect("there are as many"));
        let mut sent = 0;
        while sent < N {
            sent += rustix::io::retry_on_intr(|| {
                sendmmsg(&self.socket, &mut headers[sent..], SendFlags::empty())
            })
            .unwrap_or_else(|cause| {
                if Instant::now() >= self.next_complaint {
                    self.next_complaint = Instant::now() + COMPLAINT_PAUSE;
                    self.log.note(Note::CannotPublish(cause.into()));
                }
                1
            });
        }
    }
}

fn multicast_socket(config: &FeedConfig) -> io::Result<UdpSocket> {
    let [socket, probe] = [(); 2].map(|()| Socket::new(Domain::IPV4, Type::DGRAM, None));
    let (socket, probe) = (socket?, probe?);
    socket.bind(&SocketAddrV4::new(config.interface, 0).into())?;
    socket.set_multicast_if_v4(&config.interface)?;
    socket.set_multicast_ttl_v4(config.ttl.into())?;
    // Asks for a route without sending anything, so that a dead interface shows at once.
    probe.set_multicast_if_v4(&config.interface)?;
    probe.connect(
        &SocketAddrV4::new(Ipv4Addr::new(239, 1, 1, 1), ChannelMap::PRODUCTION_PORT).into(),
    )?;
    Ok(socket.into())
}

/// Finds a run of free ports. No other exchange picks them while the sockets are held.
pub(crate) fn reserve_ports() -> io::Result<(u16, Vec<UdpSocket>)> {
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
