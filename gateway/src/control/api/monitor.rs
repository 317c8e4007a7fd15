//! Gathers the status and the metrics from every step. The steps are asked in turn, so what they
//! say is not of quite the same moment.

use lionrock_proto::Timestamp;
use lionrock_proto::record::Period;

use super::metrics::{LatencyBucket, LatencyHistogram, Metrics, RingDepths};
use super::process;
use super::status::{Counters, CrowdStatus, Status, TimetableEntry};
use crate::feed::{Archive, Feed};
use crate::flow::CrowdSetting;
use crate::matching::Matcher;
use crate::order_entry::{BUCKETS_US, OrderEntryAddress};
use crate::runtime::mailbox::{Address, NoReply};

use crate::journal::DiskGauge;
use crate::runtime::shared::Shared;
use crate::sequencer::{Pace, Sequencer};

pub(super) struct Monitor {
    order_entry: OrderEntryAddress,
    sequencer: Address<Sequencer>,
    matcher: Address<Matcher>,
    feed: Address<Feed>,
    archive: Address<Archive>,
    disk: Shared<DiskGauge>,
}

impl Monitor {
    pub(super) fn new(
        order_entry: OrderEntryAddress,
        sequencer: Address<Sequencer>,
        matcher: Address<Matcher>,
        feed: Address<Feed>,
        archive: Address<Archive>,
        disk: Shared<DiskGauge>,
    ) -> Self {
        Self {
            order_entry,
            sequencer,
            matcher,
            feed,
            archive,
            disk,
        }
    }

    /// `securities` is how many are listed.
    pub(super) fn status(&self, securities: usize) -> Result<Status, NoReply> {
        let sequencer = self.sequencer.ask(SequencerSnapshot::take)?;
        let market = self.matcher.ask(MarketSnapshot::take)?;
        let metrics = self.metrics_with(&sequencer, &market)?;
        Ok(Status {
            date: sequencer.time.hong_kong().date(),
            clock: sequencer.time,
            period: market.period,
            speed: sequencer.pace.speed.factor(),
            paused: sequencer.pace.is_paused,
            signals: market.signals,
            securities,
            resting: market.resting_orders,
            trades: market.trades_today,
            sessions: metrics.sessions_logged_on,
            crowd: sequencer.crowd.map(|setting| CrowdStatus {
                profile: setting.profile,
                rate: setting.rate,
            }),
            timetable: market.timetable,
            counters: Counters {
                requests: metrics.requests,
                trades: metrics.trades,
                rejects: metrics.rejects.values().sum(),
                feed_messages: metrics.feed_messages,
                gaps_served: metrics.gaps_served,
            },
            rejects: metrics.rejects,
            latency_us: metrics.latency.buckets,
            resident_bytes: metrics.resident_bytes,
            descriptors: metrics.open_descriptors,
            disk: metrics.disk,
        })
    }

    pub(super) fn metrics(&self) -> Result<Metrics, NoReply> {
        let sequencer = self.sequencer.ask(SequencerSnapshot::take)?;
        let market = self.matcher.ask(MarketSnapshot::take)?;
        self.metrics_with(&sequencer, &market)
    }

    /// Asks the remaining steps.
    fn metrics_with(
        &self,
        sequencer: &SequencerSnapshot,
        market: &MarketSnapshot,
    ) -> Result<Metrics, NoReply> {
        let overview = self.order_entry.ask(|entry| entry.overview())?;
        let traffic = self.feed.ask(|feed| feed.traffic())?;
        let served = self.archive.ask(|archive| archive.served())?;
        let counts = overview.counts;
        let report_ring_depth = overview.report_ring_depth;
        Ok(Metrics {
            requests: counts.requests,
            requests_per_second: counts.requests_per_second,
            rejects: counts.rejects,
            trades: market.trades_since_start,
            resting_orders: market.resting_orders,
            sessions_logged_on: overview.logged_on,
            faults: overview.faults,
            latency: LatencyHistogram {
                buckets: latency_buckets(&counts.latency),
                sum: counts.latency_sum,
            },
            rings: RingDepths {
                commands: sequencer.ring_depth,
                reports: report_ring_depth,
                feed: traffic.ring_depth,
                capacity: sequencer.ring_capacity,
            },
            feed_messages: traffic.messages,
            feed_packets: traffic.packets,
            feed_sends: traffic.sends,
            gaps_served: served.gaps,
            gaps_refused: served.refused,
            retransmitted_messages: served.messages,
            resident_bytes: process::resident_bytes(),
            open_descriptors: process::open_descriptors(),
            disk: self.disk.get().measure(),
        })
    }
}

fn latency_buckets(counts: &[u64]) -> Vec<LatencyBucket> {
    let buckets = counts.iter().enumerate();
    let buckets = buckets.map(|(index, &count)| LatencyBucket {
        upper_bound_us: BUCKETS_US.get(index).copied(),
        count,
    });
    buckets.collect()
}

struct SequencerSnapshot {
    time: Timestamp,
    pace: Pace,
    crowd: Option<CrowdSetting>,
    ring_depth: usize,
    ring_capacity: usize,
}

impl SequencerSnapshot {
    fn take(sequencer: &mut Sequencer) -> Self {
        Self {
            time: sequencer.market_time(),
            pace: sequencer.pace(),
            crowd: sequencer.crowd(),
            ring_depth: sequencer.depth(),
            ring_capacity: sequencer.capacity(),
        }
    }
}

struct MarketSnapshot {
    period: Period,
    timetable: Vec<TimetableEntry>,
    signals: Vec<&'static str>,
    resting_orders: usize,
    trades_today: u64,
    trades_since_start: u64,
}

impl MarketSnapshot {
    fn take(matcher: &mut Matcher) -> Self {
        let engine = matcher.engine();
        let timetable = engine
            .periods()
            .map(|(from, period)| TimetableEntry { period, from });
        Self {
            period: engine.period(),
            timetable: timetable.collect(),
            signals: engine.signals().collect(),
            resting_orders: engine.resting_orders(),
            trades_today: engine.trades_today(),
            trades_since_start: matcher.trades(),
        }
    }
}
