//! What the exchange counts and measures.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Serialize;

use crate::journal::DiskUse;

/// Totals are since the start.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Metrics {
    /// Clients' requests that reached the engine.
    pub(crate) requests: u64,
    /// The same in the last whole second.
    pub(crate) requests_per_second: u64,
    /// Those that the engine or order entry rejected, by reason.
    pub(crate) rejects: BTreeMap<&'static str, u64>,
    pub(crate) trades: u64,
    pub(crate) resting_orders: usize,
    pub(crate) sessions_logged_on: usize,
    pub(crate) faults: u64,
    pub(crate) latency: LatencyHistogram,
    pub(crate) rings: RingDepths,
    /// In real time, on one line.
    pub(crate) feed_messages: u64,
    /// In real time, on one line.
    pub(crate) feed_packets: u64,
    /// The system calls that took those packets.
    pub(crate) feed_sends: u64,
    /// Retransmission requests that were served.
    pub(crate) gaps_served: u64,
    /// Retransmission requests that were refused.
    pub(crate) gaps_refused: u64,
    pub(crate) retransmitted_messages: u64,
    pub(crate) resident_bytes: Option<u64>,
    pub(crate) open_descriptors: Option<usize>,
    pub(crate) disk: DiskUse,
}

/// The time from reading a request to having written its answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct LatencyHistogram {
    /// The quickest first.
    pub(crate) buckets: Vec<LatencyBucket>,
    pub(crate) sum: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct LatencyBucket {
    /// The last bucket has none.
    #[serde(rename = "le")]
    pub(crate) upper_bound_us: Option<u32>,
    /// The answers that took up to so long, and longer than the bound of the bucket before.
    pub(crate) count: u64,
}

/// How many records wait in each ring.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RingDepths {
    pub(crate) commands: usize,
    pub(crate) reports: usize,
    pub(crate) feed: usize,
    /// How many each holds.
    pub(crate) capacity: usize,
}
