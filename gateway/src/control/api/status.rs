//! The state of the whole exchange.

use std::collections::BTreeMap;

use jiff::civil::Date;
use lionrock_proto::Timestamp;
use lionrock_proto::record::Period;
use serde::Serialize;

use super::format;
use super::metrics::LatencyBucket;
use crate::flow::Profile;
use crate::journal::DiskUse;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Status {
    /// In Hong Kong, by the market's clock.
    pub(crate) date: Date,
    #[serde(serialize_with = "format::market_time")]
    pub(crate) clock: Timestamp,
    #[serde(serialize_with = "format::period")]
    pub(crate) period: Period,
    /// Market seconds to each real one, when it is not paused.
    pub(crate) speed: f64,
    pub(crate) paused: bool,
    /// The weather signals in force.
    pub(crate) signals: Vec<&'static str>,
    /// How many are listed.
    pub(crate) securities: usize,
    /// How many orders are in the books.
    pub(crate) resting: usize,
    /// How many there have been today.
    pub(crate) trades: u64,
    /// How many are logged on.
    pub(crate) sessions: usize,
    pub(crate) crowd: Option<CrowdStatus>,
    /// Today's periods, with the auctions' random ends.
    pub(crate) timetable: Vec<TimetableEntry>,
    pub(crate) counters: Counters,
    /// The counters' rejects, by reason.
    pub(crate) rejects: BTreeMap<&'static str, u64>,
    pub(crate) latency_us: Vec<LatencyBucket>,
    /// Of the process.
    pub(crate) resident_bytes: Option<u64>,
    /// Of the process.
    pub(crate) descriptors: Option<usize>,
    pub(crate) disk: DiskUse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct CrowdStatus {
    #[serde(serialize_with = "format::profile")]
    pub(crate) profile: Profile,
    /// Requests in a real second.
    pub(crate) rate: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct TimetableEntry {
    #[serde(serialize_with = "format::period")]
    pub(crate) period: Period,
    #[serde(serialize_with = "format::market_time")]
    pub(crate) from: Timestamp,
}

/// The chief totals since the start. [`Metrics`](super::metrics::Metrics) explains them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Counters {
    pub(crate) requests: u64,
    pub(crate) trades: u64,
    pub(crate) rejects: u64,
    pub(crate) feed_messages: u64,
    pub(crate) gaps_served: u64,
}
