//! Lets an exchange notice that another on this host sends to the same groups and ports.
//!
//! Any number of sockets may send to a multicast group, so no error would say so. Each exchange
//! holds an abstract Unix socket for each of its ports. Such a name belongs to the network
//! namespace, as the groups do, and goes when its process does.

use std::io::ErrorKind;
use std::net::{Ipv4Addr, SocketAddrV4};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};

use lionrock_proto::omdc::ChannelMap;

pub(crate) struct FeedClaim {
    _names: Vec<UnixDatagram>,
    is_shared: bool,
}

impl FeedClaim {
    /// `first` is the first channel's destination on line A.
    pub(crate) fn new(interface: Ipv4Addr, first: SocketAddrV4) -> Self {
        let mut names = Vec::new();
        let mut is_shared = false;
        for port in (first.port()..=u16::MAX).take(ChannelMap::PORTS.into()) {
            let name = format!("lionrock feed {interface} {}:{port}", first.ip());
            match SocketAddr::from_abstract_name(name)
                .and_then(|name| UnixDatagram::bind_addr(&name))
            {
                Ok(socket) => names.push(socket),
                Err(error) => is_shared |= error.kind() == ErrorKind::AddrInUse,
            }
        }
        Self {
            _names: names,
            is_shared,
        }
    }

    /// Whether another exchange has some of its ports.
    pub(crate) fn is_shared(&self) -> bool {
        self.is_shared
    }
}
