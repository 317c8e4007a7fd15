//! Where an exchange listens and sends.

use std::net::{Ipv4Addr, SocketAddrV4};

use lionrock_proto::omdc::ChannelMap;

/// Where a running exchange is found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Addresses {
    /// The lookup service.
    pub lookup: SocketAddrV4,
    /// The primary order entry gateway.
    pub primary: SocketAddrV4,
    /// Its mirror.
    pub mirror: SocketAddrV4,
    /// The FIX order entry gateway.
    pub fix: SocketAddrV4,
    /// Its mirror.
    pub fix_mirror: SocketAddrV4,
    /// Drop copy, in either encoding.
    pub drop_copy: SocketAddrV4,
    /// The interface on which the feed is sent.
    pub feed_interface: Ipv4Addr,
    /// The feed's groups and ports.
    pub feed: ChannelMap,
    /// The first retransmission server.
    pub retransmission: SocketAddrV4,
    /// All of them, the first included.
    pub retransmission_servers: Vec<SocketAddrV4>,
    /// The control port.
    pub control: SocketAddrV4,
}
