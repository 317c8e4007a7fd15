//! The socket of one line of one channel.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddrV4};

use lionrock_proto::omdc::Channel;
use mio::net::UdpSocket;
use mio::{Interest, Registry, Token};
use socket2::{Domain, Socket, Type};

use crate::Error;

/// The kernel grants up to `net.core.rmem_max`.
pub(crate) const RECEIVE_BUFFER: usize = 8 << 20;
/// An Ethernet frame's payload, which holds any packet of the feed.
pub(super) const MTU: usize = 1500;

/// Which of a channel's two lines. Both carry the same messages.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LineId {
    A,
    B,
}

impl LineId {
    pub(super) const BOTH: [Self; 2] = [Self::A, Self::B];

    /// A multicast group, or one of this host's own addresses.
    pub(super) fn destination(self, channel: &Channel) -> SocketAddrV4 {
        match self {
            Self::A => channel.line_a,
            Self::B => channel.line_b,
        }
    }
}

pub(super) struct Line(UdpSocket);

impl Line {
    pub(super) fn join(
        destination: SocketAddrV4,
        interface: Ipv4Addr,
        registry: &Registry,
        token: Token,
    ) -> Result<Self, Error> {
        let join = || {
            let socket = Socket::new(Domain::IPV4, Type::DGRAM.nonblocking(), None)?;
            socket.set_reuse_address(true)?;
            socket.set_recv_buffer_size(RECEIVE_BUFFER)?;
            // Channels share ports, so binding the group is what keeps them apart.
            socket.bind(&destination.into())?;
            if destination.ip().is_multicast() {
                socket.join_multicast_v4(destination.ip(), &interface)?;
            }
            let mut socket = UdpSocket::from_std(socket.into());
            registry.register(&mut socket, token, Interest::READABLE)?;
            Ok(Self(socket))
        };
        join().map_err(|cause: io::Error| {
            Error::Feed(format!(
                "cannot join the feed at {destination} on {interface}: {cause}"
            ))
        })
    }

    /// The next packet, if one has come.
    #[inline]
    pub(super) fn read<'a>(&self, buffer: &'a mut [u8; MTU]) -> io::Result<Option<&'a [u8]>> {
        loop {
            match self.0.recv(buffer) {
                Ok(size) => return Ok(Some(&buffer[..size])),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(None),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }
}
