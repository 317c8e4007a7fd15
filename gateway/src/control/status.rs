//! The state of the whole exchange, gathered from its steps.

use std::fs;

use lionrock_proto::Timestamp;
use lionrock_proto::record::Period;
use serde_json::json;

use super::{Answer, Control, clock};
use crate::feed::{Served, Traffic};
use crate::order_entry::{BUCKETS_US, Overview};
use crate::runtime::mailbox::NoReply;
use crate::sequencer::Pace;

pub(super) struct Readings {
    pub(super) entry: Overview,
    crowd: Option<crate::flow::CrowdSetting>,
    pub(super) commands: usize,
    time: Timestamp,
    /// The speed, and whether the clock is paused.
    pace: Pace,
    pub(super) market: Market,
    pub(super) traffic: Traffic,
    pub(super) served: Served,
    pub(super) resident_bytes: Option<u64>,
    pub(super) descriptors: Option<usize>,
}

pub(super) struct Market {
    period: Period,
    timetable: Vec<(Timestamp, Period)>,
    signals: Vec<&'static str>,
    pub(super) resting: usize,
    trades_today: u64,
    pub(super) trades: u64,
}

fn resident_bytes() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    Some(
        status
            .split_once("VmRSS:")?
            .1
            .split_whitespace()
            .next()?
            .parse::<u64>()
            .ok()?
            << 10,
    )
}

impl Control {
    pub(super) fn readings(&self) -> Result<Readings, NoReply> {
        let entry = self.order_entry.ask(|it| it.overview())?;
        let (time, pace, crowd, commands) = self
            .sequencer
            .ask(|it| (it.market_time(), it.pace(), it.crowd(), it.depth()))?;
        let market = self.matcher.ask(|it| Market {
            period: it.engine().period(),
            timetable: it.engine().periods().collect(),
            signals: it.engine().signals().collect(),
            resting: it.engine().resting_orders(),
            trades_today: it.engine().trades_today(),
            trades: it.trades(),
        })?;
        Ok(Readings {
            entry,
            crowd,
            commands,
            time,
            pace,
            market,
            traffic: self.feed.ask(|feed| feed.traffic())?,
            served: self.archive.ask(|archive| archive.served())?,
            resident_bytes: resident_bytes(),
            descriptors: fs::read_dir("/proc/self/fd").ok().map(Iterator::count),
        })
    }

    pub(super) fn status(&self) -> Answer {
        let Readings {
            entry,
            crowd,
            commands: _,
            time,
            pace: Pace {
                speed,
                is_paused: paused,
            },
            market,
            traffic,
            served,
            resident_bytes,
            descriptors,
        } = self.readings()?;
        let statistics = &entry.counts;
        let timetable = market
            .timetable
            .iter()
            .map(|&(from, period)| json!({ "period": period.word(), "from": clock(from) }));
        let latency = statistics
            .latency
            .iter()
            .enumerate()
            .map(|(at, count)| json!({ "le": BUCKETS_US.get(at), "count": count }));
        Ok(json!({
            "date": time.hong_kong().date(),
            "clock": clock(time),
            "period": market.period.word(),
            "speed": speed.factor(),
            "paused": paused,
            "signals": market.signals,
            "securities": self.securities.len(),
            "resting": market.resting,
            "trades": market.trades_today,
            "sessions": entry.logged_on,
            "crowd": crowd.map(|it| json!({ "profile": it.profile.word(), "rate": it.rate })),
            "timetable": Vec::from_iter(timetable),
            "counters": {
                "requests": statistics.requests,
                "trades": market.trades,
                "rejects": statistics.rejects.values().sum::<u64>(),
                "feed_messages": traffic.messages,
                "gaps_served": served.gaps,
            },
            "rejects": statistics.rejects,
            "latency_us": Vec::from_iter(latency),
            "resident_bytes": resident_bytes,
            "descriptors": descriptors,
        }))
    }
}
