//! The feed with no network: its packets are taken from the queue before they would be sent.

mod days;
mod examples;
#[path = "../../../../engine/tests/engine/days/flow.rs"]
mod flow;

use std::time::Duration;

use lionrock_engine::Settings;
use lionrock_proto::Security;
use lionrock_proto::omdc::{Channel, ChannelMap, Message, Packet};
use lionrock_proto::record::MarketEvent;

use super::{Feed, Wiring};
use crate::Config;
use crate::net::tap::Tap;
use crate::runtime::log::Log;
use crate::runtime::rings::ring;

struct Sent {
    channel: Channel,
    bytes: Vec<u8>,
}

impl Sent {
    fn messages(&self) -> impl Iterator<Item = (u32, Message<'_>)> {
        let packet = Packet::parse(&self.bytes).unwrap();
        (packet.sequence..).zip(packet.messages().map(Result::unwrap))
    }
}

struct Rig {
    feed: Feed,
    map: ChannelMap,
}

impl Rig {
    fn new(securities: &[Security], settings: &Settings, products: &str) -> Self {
        let config = Config::parse(&format!("[feed]\nproducts = [{products}]")).unwrap();
        let retransmission = mio::net::TcpListener::bind(([127, 0, 0, 1], 0).into()).unwrap();
        let log = Log::discarding();
        let wiring = Wiring {
            events: ring(1).1,
            retransmission,
            tap: Tap::default(),
            log,
        };
        let (feed, map) = Feed::open(&config, securities, settings, wiring).unwrap();
        Self { feed, map }
    }

    /// Publishes events, lets so much real time pass, and returns the real-time packets.
    fn publish(&mut self, events: &[MarketEvent], time: Duration) -> Vec<Sent> {
        let feed = &mut self.feed;
        events.iter().for_each(|event| feed.publish(event));
        feed.out.sender.now += time;
        while feed.reference.poll(&mut feed.out) | feed.products.poll(&mut feed.out) {}
        feed.out.flush_all();
        let sent = split(&self.map, feed.out.sender.queued());
        feed.archive_silently();
        sent
    }

    /// One snapshot of every channel, each packet under its real-time channel.
    fn snapshots(&mut self) -> Vec<Sent> {
        let packets = self.feed.archive.as_ref().unwrap().snapshots();
        packets
            .map(|(id, mut it)| Sent {
                channel: self.map.get(id).unwrap(),
                bytes: it.finish(1, Default::default()).into(),
            })
            .collect()
    }
}

fn split(map: &ChannelMap, mut queued: &[u8]) -> Vec<Sent> {
    let next = || {
        let &[a, b, low, high] = queued.first_chunk()?;
        let bytes =
            queued.split_off(..2 + usize::from(u16::from_le_bytes([low, high])))?[2..].into();
        Some(Sent {
            channel: map.get(u16::from_le_bytes([a, b]))?,
            bytes,
        })
    };
    std::iter::from_fn(next).collect()
}
