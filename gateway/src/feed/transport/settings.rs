//! The part of the configuration that concerns the transport.

use std::num::NonZeroU32;
use std::time::Duration;

use crate::config::{Config, Failover, RetransmissionConfig};

pub(crate) struct TransportSettings {
    /// How long a message may wait to share a packet, where its channel allows that.
    pub(crate) max_wait: Duration,
    /// How long a channel stays silent before a heartbeat.
    pub(crate) heartbeat_interval: Duration,
    /// The least time from the end of a channel's snapshot to the start of its next.
    pub(crate) refresh_pause: Duration,
    pub(crate) refresh_packets_per_second: NonZeroU32,
    pub(crate) retransmission: RetransmissionConfig,
    pub(crate) failover: Option<Failover>,
}

impl TransportSettings {
    pub(crate) fn new(config: &Config) -> Self {
        let feed = &config.feed;
        Self {
            max_wait: Duration::from_micros(feed.max_wait_us.into()),
            heartbeat_interval: Duration::from_millis(feed.heartbeat_ms.get().into()),
            refresh_pause: Duration::from_millis(feed.refresh_pause_ms.into()),
            refresh_packets_per_second: feed.packets_per_second,
            retransmission: config.retransmission.clone(),
            failover: feed.failover,
        }
    }
}
