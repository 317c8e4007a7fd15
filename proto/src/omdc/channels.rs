//! Where each channel is sent. HKEX's specification does not say, so every address can be changed.

use std::net::{Ipv4Addr, SocketAddrV4};

/// What a group of channels carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Deserialize)]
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

/// Each stream's first ID, last octet, first port offset, and number of channels.
const STREAMS: [(Stream, u16, u8, u16, u16); 10] = [
    (Stream::Reference, 1, 1, 0, 1),
    (Stream::Status, 2, 1, 1, 1),
    (Stream::Turnover, 3, 1, 2, 1),
    (Stream::News, 4, 1, 3, 1),
    (Stream::DisasterRecovery, 9, 1, 8, 1),
    (Stream::Standard, 10, 2, 0, 1),
    (Stream::Premium, 20, 3, 0, 9),
    (Stream::FullTick, 30, 4, 0, 9),
    (Stream::BrokerQueue, 60, 8, 0, 1),
    (Stream::OddLot, 70, 9, 0, 5),
];

/// A refresh channel's ID and last octet are so far above its real-time twin's.
const REFRESH_ID: u16 = 500;
const REFRESH_OCTET: u8 = 10;
/// HKEX's test environment has its last octets this far above production's.
const TEST_OCTET: u8 = 20;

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

    fn build(first_port: u16, shift: u8) -> Option<Self> {
        first_port
            .checked_add(Self::PORTS - 1)
            .filter(|_| first_port > 0)?;
        let mut channels = Vec::new();
        for (stream, first_id, octet, offset, count) in STREAMS {
            let twin = (stream != Stream::DisasterRecovery)
                .then_some((first_id + REFRESH_ID, octet + REFRESH_OCTET));
            for (first_id, octet) in [(first_id, octet)].into_iter().chain(twin) {
                channels.extend((0..count).map(|index| {
                    let line = |network| {
                        SocketAddrV4::new(
                            Ipv4Addr::new(239, 1, network, octet + shift),
                            first_port + offset + index,
                        )
                    };
                    Channel {
                        id: first_id + index,
                        stream,
                        line_a: line(1),
                        line_b: line(127),
                    }
                }));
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
        let channel = self.channels.iter_mut().find(|channel| channel.id == id);
        channel
            .map(|it| {
                (it.line_a, it.line_b) = (line_a.unwrap_or(it.line_a), line_b.unwrap_or(it.line_b))
            })
            .is_some()
    }

    /// The lowest port.
    pub fn first_port(&self) -> u16 {
        self.first_port
    }

    /// The channel with this ID, real-time or refresh.
    pub fn get(&self, id: u16) -> Option<Channel> {
        self.channels
            .iter()
            .find(|channel| channel.id == id)
            .copied()
    }

    /// A stream's real-time channels. Where there are several, the securities are dealt out.
    pub fn real_time(&self, stream: Stream) -> impl Iterator<Item = Channel> {
        self.channels
            .iter()
            .filter(move |it| it.stream == stream && !it.is_refresh())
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
