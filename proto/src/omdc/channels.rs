//! Where each channel is sent: HKEX's production groups and ports.

use std::net::{Ipv4Addr, SocketAddrV4};

/// One numbered stream of messages, sent twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Channel {
    /// The ChannelID.
    pub id: u16,
    /// The destination of line A.
    pub line_a: SocketAddrV4,
    /// The destination of line B.
    pub line_b: SocketAddrV4,
}

/// The channels of a feed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ChannelMap {
    first_port: u16,
}

impl ChannelMap {
    /// The lowest port of the production map.
    pub const PRODUCTION_PORT: u16 = 51_000;
    /// How many consecutive ports a map uses.
    pub const PORTS: u16 = 9;

    /// The production groups on ports from `first_port` up, or `None` if they do not all exist.
    pub fn new(first_port: u16) -> Option<Self> {
        first_port.checked_add(Self::PORTS - 1).filter(|_| first_port > 0)?;
        Some(Self { first_port })
    }

    /// The lowest port.
    pub fn first_port(&self) -> u16 {
        self.first_port
    }

    /// Channel 1: reference data.
    pub fn reference(&self) -> Channel {
        self.channel(1, 1, 0)
    }

    /// Channel 501: snapshots of reference data.
    pub fn reference_refresh(&self) -> Channel {
        self.channel(501, 11, 0)
    }

    /// Channel 2: trading session status.
    pub fn status(&self) -> Channel {
        self.channel(2, 1, 1)
    }

    /// Channel 502: snapshots of trading session status.
    pub fn status_refresh(&self) -> Channel {
        self.channel(502, 11, 1)
    }

    /// Channels 30 to 38: FullTick, with the securities dealt out among them.
    pub fn full_tick(&self) -> impl Iterator<Item = Channel> {
        (0..Self::PORTS).map(|index| self.channel(30 + index, 4, index))
    }

    fn channel(&self, id: u16, group: u8, port_offset: u16) -> Channel {
        let line = |network| {
            SocketAddrV4::new(Ipv4Addr::new(239, 1, network, group), self.first_port + port_offset)
        };
        Channel { id, line_a: line(1), line_b: line(127) }
    }
}

impl Default for ChannelMap {
    fn default() -> Self {
        Self { first_port: Self::PRODUCTION_PORT }
    }
}
