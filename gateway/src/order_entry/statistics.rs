//! What order entry counts for control.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use lionrock_proto::ocgc::ExecType;
use lionrock_proto::record::{ClientEvent, Reason, TradeOutcome};

/// The upper ends of the latency buckets. A last one takes the rest.
pub(crate) const BUCKETS_US: [u32; 26] = [
    1, 2, 3, 4, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200, 300, 500, 1000, 2000, 5000, 10_000,
    20_000, 50_000, 100_000, 300_000, 1_000_000,
];

#[derive(Clone, Debug, Default)]
pub(crate) struct Statistics {
    pub(crate) requests: u64,
    pub(crate) requests_per_second: u64,
    /// When the current second began, and the requests by then.
    second: Option<(Instant, u64)>,
    pub(crate) rejects: BTreeMap<&'static str, u64>,
    pub(crate) latency: [u64; BUCKETS_US.len() + 1],
    pub(crate) latency_sum: Duration,
}

impl Statistics {
    pub(super) fn count_reject(&mut self, reason: &'static str) {
        *self.rejects.entry(reason).or_default() += 1;
    }

    #[inline]
    pub(super) fn count_if_refusal(&mut self, event: &ClientEvent) {
        let reason = match event {
            ClientEvent::Report(it) => match it.exec_type {
                ExecType::REJECTED | ExecType::CANCEL_REJECTED | ExecType::AMEND_REJECTED => {
                    it.reason
                }
                _ => return,
            },
            ClientEvent::Trade(it) if it.outcome == TradeOutcome::Refused => it.reason,
            ClientEvent::MassCancel(it) if it.reason != Reason::None => it.reason,
            ClientEvent::QuoteRefused(it) | ClientEvent::QuoteCancelRefused(it) => it.reason,
            _ => return,
        };
        self.count_reject(reason.word());
    }

    #[inline]
    pub(super) fn time_answer(&mut self, time: Duration) {
        let nanoseconds = time.as_nanos() as u64;
        self.latency[BUCKETS_US
            .iter()
            .take_while(|&&end| u64::from(end) * 1000 < nanoseconds)
            .count()] += 1;
        self.latency_sum += time;
    }

    pub(super) fn tick(&mut self, now: Instant) {
        let (began, before) = *self.second.get_or_insert((now, self.requests));
        if now - began >= Duration::from_secs(1) {
            self.requests_per_second =
                ((self.requests - before) as f64 / (now - began).as_secs_f64()).round() as u64;
            self.second = Some((now, self.requests));
        }
    }
}
