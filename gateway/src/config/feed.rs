//! What the configuration says about market data.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, SocketAddrV4};
use std::num::NonZeroU32;

use jiff::civil::Time;
use lionrock_proto::Currency;
use lionrock_proto::omdc::{ChannelMap, Stream};
use serde::Deserialize;

use super::civil::Civil;
use crate::net::multicast::MulticastSettings;
use crate::runtime::Error;

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct FeedConfig {
    pub(crate) interface: Ipv4Addr,
    pub(crate) ttl: u8,
    /// The first of the channels' ports, or 0 for any that are free.
    pub(crate) port: u16,
    /// Whether the multicast groups are those of HKEX's test environment.
    test_groups: bool,
    #[serde(rename = "channel")]
    channels: Vec<ChannelEntry>,
    pub(super) products: Vec<Stream>,
    /// How long a message of a product other than FullTick may wait to share a packet.
    pub(crate) max_wait_us: u16,
    segmentation_offload: bool,
    pub(crate) conflation_ms: NonZeroU32,
    pub(crate) heartbeat_ms: NonZeroU32,
    pub(crate) refresh_pause_ms: u32,
    pub(crate) packets_per_second: NonZeroU32,
    /// Hong Kong dollars for one unit of each currency.
    currency_rates: BTreeMap<Currency, f64>,
    pub(crate) failover: Option<Failover>,
}

impl Default for FeedConfig {
    fn default() -> Self {
        Self {
            interface: Ipv4Addr::LOCALHOST,
            ttl: 0,
            port: ChannelMap::PRODUCTION_PORT,
            test_groups: false,
            channels: Vec::new(),
            products: vec![
                Stream::FullTick,
                Stream::Premium,
                Stream::BrokerQueue,
                Stream::OddLot,
            ],
            max_wait_us: 200,
            segmentation_offload: true,
            conflation_ms: const { NonZeroU32::new(250).unwrap() },
            heartbeat_ms: const { NonZeroU32::new(2000).unwrap() },
            refresh_pause_ms: 1000,
            packets_per_second: const { NonZeroU32::new(10_000).unwrap() },
            currency_rates: BTreeMap::new(),
            failover: None,
        }
    }
}

/// A `[[feed.channel]]`, which sends a channel's lines elsewhere.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
struct ChannelEntry {
    id: u16,
    line_a: Option<SocketAddrV4>,
    line_b: Option<SocketAddrV4>,
}

/// A move to the secondary site, as the disaster recovery channel announces it each day.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
pub(crate) struct Failover {
    pub(crate) from: Civil<Time>,
    pub(crate) until: Civil<Time>,
}

/// Round figures, not any day's rates.
const DEFAULT_RATES: [(&str, f64); 8] = [
    ("AUD", 5.2),
    ("CNY", 1.1),
    ("EUR", 9.0),
    ("GBP", 10.4),
    ("HKD", 1.0),
    ("JPY", 0.05),
    ("SGD", 6.0),
    ("USD", 7.8),
];

impl FeedConfig {
    pub(crate) fn socket_settings(&self) -> MulticastSettings {
        MulticastSettings {
            interface: self.interface,
            ttl: self.ttl,
            segmentation_offload: self.segmentation_offload,
        }
    }

    /// The map, with its channels on ports from `port` up.
    pub(crate) fn channel_map(&self, port: u16) -> Result<ChannelMap, Error> {
        let map = if self.test_groups {
            ChannelMap::for_test_environment(port)
        } else {
            ChannelMap::new(port)
        };
        let mut map = map.ok_or_else(|| {
            Error::Setting(format!(
                "the feed's first port must be from 1 to 65527, not {port}"
            ))
        })?;
        for entry in &self.channels {
            if !map.redirect(entry.id, entry.line_a, entry.line_b) {
                return Err(Error::Setting(format!(
                    "[[feed.channel]] names channel {}, which does not exist",
                    entry.id
                )));
            }
        }
        Ok(map)
    }

    /// Whether a stream is sent. Turnover and news belong to Standard and Premium.
    pub(crate) fn sends(&self, stream: Stream) -> bool {
        let is_on = |product| self.products.contains(&product);
        match stream {
            _ if is_on(stream) => true,
            Stream::Reference | Stream::Status | Stream::DisasterRecovery => true,
            Stream::Turnover | Stream::News => is_on(Stream::Standard) || is_on(Stream::Premium),
            _ => false,
        }
    }

    /// Whether no packet goes beyond loopback.
    pub(super) fn stays_local(&self) -> bool {
        let mut lines = self
            .channels
            .iter()
            .flat_map(|channel| [channel.line_a, channel.line_b])
            .flatten();
        self.interface.is_loopback()
            && lines.all(|line| line.ip().is_loopback() || line.ip().is_multicast())
    }

    /// A power of ten, and the price of that many units in ten-thousandths of a Hong Kong dollar.
    pub(crate) fn rate(&self, currency: Currency) -> Option<(u16, u32)> {
        let configured = self.currency_rates.get(&currency).copied();
        let rate = configured.or_else(|| default_rate(currency))?;
        let exponent = if rate < 0.1 { 3 } else { 0 };
        let price = rate * 10_f64.powi(4 + i32::from(exponent));
        Some((exponent, price.round() as u32))
    }
}

fn default_rate(currency: Currency) -> Option<f64> {
    let mut rates = DEFAULT_RATES.into_iter();
    rates.find_map(|(code, rate)| (code == currency.as_str()).then_some(rate))
}
