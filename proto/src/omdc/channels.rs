//! Where each channel is sent. HKEX's specification does not say, so every address can be changed.

use std::net::{Ipv4Addr, SocketAddrV4};

/// What a group of channels carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Stream {
    /// Markets, securities, liquidity providers and currency rates.
    Reference,
    /// Trading session status.
    Status,
    /// Market turnover.
    Turnover,
    /// News.
    News,
    /// The disaster recovery signal.
    DisasterRecovery,
    /// Standard: conflated price levels, with trade tickers.
    Standard,
    /// Premium: every change to the price levels, and every trade.
    Premium,
    /// FullTick: every change to every order, and every trade.
    #[serde(rename = "fulltick", alias = "full-tick")]
    FullTick,
    /// The conflated broker queue.
    BrokerQueue,
    /// The odd lot book.
    OddLot,
}

/// A run of channels with consecutive IDs and ports, on one multicast group for each line.
#[derive(Clone, Copy)]
struct Run {
    stream: Stream,
    first_id: u16,
    /// The last octet of the groups' addresses.
    octet: u8,
    /// How far the first channel's port is above the map's first.
    port_offset: u16,
    count: u16,
}

/// The real-time channels of production.
#[rustfmt::skip]
const REAL_TIME: [Run; 10] = [
    Run { stream: Stream::Reference,        first_id: 1,  octet: 1, port_offset: 0, count: 1 },
    Run { stream: Stream::Status,           first_id: 2,  octet: 1, port_offset: 1, count: 1 },
    Run { stream: Stream::Turnover,         first_id: 3,  octet: 1, port_offset: 2, count: 1 },
    Run { stream: Stream::News,             first_id: 4,  octet: 1, port_offset: 3, count: 1 },
    Run { stream: Stream::DisasterRecovery, first_id: 9,  octet: 1, port_offset: 8, count: 1 },
    Run { stream: Stream::Standard,         first_id: 10, octet: 2, port_offset: 0, count: 1 },
    Run { stream: Stream::Premium,          first_id: 20, octet: 3, port_offset: 0, count: 9 },
    Run { stream: Stream::FullTick,         first_id: 30, octet: 4, port_offset: 0, count: 9 },
    Run { stream: Stream::BrokerQueue,      first_id: 60, octet: 8, port_offset: 0, count: 1 },
    Run { stream: Stream::OddLot,           first_id: 70, octet: 9, port_offset: 0, count: 5 },
];

/// The third octet of each line's groups.
const LINE_A_OCTET: u8 = 1;
const LINE_B_OCTET: u8 = 127;
/// A refresh channel's ID and last octet are so far above its real-time channel's.
const REFRESH_ID: u16 = 500;
const REFRESH_OCTET: u8 = 10;
/// HKEX's test environment has its last octets this far above production's.
const TEST_OCTET: u8 = 20;

impl Run {
    /// The refresh channels that go with these real-time ones.
    fn refresh(self) -> Self {
        Self {
            first_id: self.first_id + REFRESH_ID,
            octet: self.octet + REFRESH_OCTET,
            ..self
        }
    }

    fn channels(self, first_port: u16, octet_shift: u8) -> impl Iterator<Item = Channel> {
        (0..self.count).map(move |index| {
            let port = first_port + self.port_offset + index;
            let group = |line| Ipv4Addr::new(239, 1, line, self.octet + octet_shift);
            Channel {
                id: self.first_id + index,
                stream: self.stream,
                line_a: SocketAddrV4::new(group(LINE_A_OCTET), port),
                line_b: SocketAddrV4::new(group(LINE_B_OCTET), port),
            }
        })
    }
}

/// One numbered stream of messages, sent twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Channel {
    /// The ChannelID.
    pub id: u16,
    /// What it carries.
    pub stream: Stream,
    /// The destination of line A.
    pub line_a: SocketAddrV4,
    /// The destination of line B.
    pub line_b: SocketAddrV4,
}

impl Channel {
    /// Whether it carries snapshots.
    pub fn is_refresh(&self) -> bool {
        self.id >= REFRESH_ID
    }
}

/// The channels of a feed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ChannelMap {
    first_port: u16,
    channels: Vec<Channel>,
}

impl ChannelMap {
    /// The lowest port of the production map.
    pub const PRODUCTION_PORT: u16 = 51_000;
    /// The retransmission server's usual port.
    pub const RETRANSMISSION_PORT: u16 = 55_455;
    /// How many consecutive ports a map uses.
    pub const PORTS: u16 = 9;

    /// The production groups on ports from `first_port` up, or `None` if they do not all exist.
    pub fn new(first_port: u16) -> Option<Self> {
        Self::build(first_port, 0)
    }

    /// The same with the groups of HKEX's test environment.
    pub fn for_test_environment(first_port: u16) -> Option<Self> {
        Self::build(first_port, TEST_OCTET)
    }

    fn build(first_port: u16, octet_shift: u8) -> Option<Self> {
        if first_port == 0 || first_port.checked_add(Self::PORTS - 1).is_none() {
            return None;
        }
        let mut channels = Vec::new();
        for run in REAL_TIME {
            channels.extend(run.channels(first_port, octet_shift));
            if run.stream != Stream::DisasterRecovery {
                channels.extend(run.refresh().channels(first_port, octet_shift));
            }
        }
        Some(Self {
            first_port,
            channels,
        })
    }

    /// Gives a channel other destinations, multicast or unicast. Returns whether it exists.
    #[must_use]
    pub fn redirect(
        &mut self,
        id: u16,
        line_a: Option<SocketAddrV4>,
        line_b: Option<SocketAddrV4>,
    ) -> bool {
        let Some(channel) = self.channels.iter_mut().find(|channel| channel.id == id) else {
            return false;
        };
        channel.line_a = line_a.unwrap_or(channel.line_a);
        channel.line_b = line_b.unwrap_or(channel.line_b);
        true
    }

    /// The lowest port.
    pub fn first_port(&self) -> u16 {
        self.first_port
    }

    /// Every channel, real-time or refresh.
    pub fn channels(&self) -> &[Channel] {
        &self.channels
    }

    /// The channel with this ID, real-time or refresh.
    pub fn get(&self, id: u16) -> Option<Channel> {
        self.channels
            .iter()
            .find(|channel| channel.id == id)
            .copied()
    }

    /// A stream's real-time channels. Where there are several, they share the securities.
    pub fn real_time(&self, stream: Stream) -> impl Iterator<Item = Channel> {
        self.channels
            .iter()
            .filter(move |channel| channel.stream == stream && !channel.is_refresh())
            .copied()
    }

    /// The channel that repeats snapshots of a real-time one.
    pub fn refresh(&self, real_time: &Channel) -> Option<Channel> {
        self.get(real_time.id + REFRESH_ID)
    }
}

impl Default for ChannelMap {
    fn default() -> Self {
        Self::new(Self::PRODUCTION_PORT).expect("these ports exist")
    }
}
