//! The feed with no network: its packets go to memory.

mod days;
mod examples;
#[path = "../../../../engine/tests/engine/days/flow.rs"]
mod flow;

use std::collections::HashMap;
use std::net::SocketAddrV4;
use std::time::Duration;

use lionrock_engine::Settings;
use lionrock_proto::omdc::{Channel, ChannelMap, Message, Packet, Stream};
use lionrock_proto::record::MarketEvent;
use lionrock_proto::{Security, Timestamp};

use super::step::{Archive, Feed, Wiring};
use super::transport::{MemorySink, Sinks};
use crate::config::Config;
use crate::net::tap::Tap;
use crate::runtime::clock;
use crate::runtime::log::Log;
use crate::runtime::market_clock::{MarketClock, Speed};
use crate::runtime::rings::ring;

/// Every real-time channel's ID is below this.
const REAL_TIME_IDS: u16 = 500;

/// One packet.
struct Sent {
    channel: Channel,
    bytes: Vec<u8>,
}

impl Sent {
    /// Each with its sequence number.
    fn messages(&self) -> impl Iterator<Item = (u32, Message<'_>)> {
        let packet = Packet::parse(&self.bytes).unwrap();
        (packet.sequence..).zip(packet.messages().map(Result::unwrap))
    }
}

struct Rig {
    feed: Feed,
    archive: Archive,
    map: ChannelMap,
    real_time: MemorySink,
    channels_by_line_a: HashMap<SocketAddrV4, Channel>,
}

impl Rig {
    fn new(securities: &[Security], settings: &Settings, products: &str) -> Self {
        let config = Config::parse(&format!("[feed]\nproducts = [{products}]")).unwrap();
        let (_, events) = ring(1);
        let wiring = Wiring {
            events,
            retransmission: Vec::new(),
            tap: Tap::default(),
            log: Log::discarding(),
        };
        let real_time = MemorySink::default();
        let sinks = Sinks {
            real_time: Box::new(real_time.clone()),
            refresh: Box::new(MemorySink::default()),
        };
        let map = ChannelMap::default();
        let mut feed =
            Feed::with_sinks(&config, securities, settings, wiring, &map, sinks).unwrap();
        let market_clock = MarketClock::new(Timestamp(0), Speed::default(), clock::now());
        let archive = feed.start(market_clock);
        let channels_by_line_a = (0..REAL_TIME_IDS)
            .filter_map(|id| map.get(id))
            .map(|channel| (channel.line_a, channel))
            .collect();
        Self {
            feed,
            archive,
            map,
            real_time,
            channels_by_line_a,
        }
    }

    /// Publishes events, lets so much real time pass, and returns line A's real-time packets.
    fn publish(&mut self, events: &[MarketEvent], time: Duration) -> Vec<Sent> {
        self.feed.publish_and_wait(events, time);
        let datagrams = self.real_time.take().into_iter();
        let on_line_a = datagrams.filter_map(|datagram| {
            Some(Sent {
                channel: *self.channels_by_line_a.get(&datagram.to)?,
                bytes: datagram.bytes,
            })
        });
        on_line_a.collect()
    }

    /// Has a product send its books afresh, as after a restart.
    fn restate(&mut self, stream: Stream) {
        self.feed.restate(stream);
    }

    /// One snapshot of every channel, each packet under its real-time channel.
    fn snapshots(&mut self) -> Vec<Sent> {
        let packets = self.archive.snapshots().into_iter();
        let sent = packets.map(|(id, mut packet)| Sent {
            channel: self.map.get(id).unwrap(),
            bytes: packet.finish(1, Timestamp(0)).into(),
        });
        sent.collect()
    }
}
