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

#[derive(Default)]
pub(crate) struct Statistics {
    counts: Counts,
    current_second: Option<Second>,
}

/// Since the start.
#[derive(Clone, Debug, Default)]
pub(crate) struct Counts {
    pub(crate) requests: u64,
    /// In the last whole second.
    pub(crate) requests_per_second: u64,
    pub(crate) rejects: BTreeMap<&'static str, u64>,
    /// By bucket, the times from reading a request to writing its reply.
    pub(crate) latency: [u64; BUCKETS_US.len() + 1],
    pub(crate) latency_sum: Duration,
}

#[derive(Clone, Copy)]
struct Second {
    began: Instant,
    requests_before: u64,
}

impl Statistics {
    pub(super) fn counts(&self) -> &Counts {
        &self.counts
    }

    #[inline]
    pub(super) fn count_request(&mut self) {
        self.counts.requests += 1;
    }

    pub(super) fn count_reject(&mut self, reason: &'static str) {
        *self.counts.rejects.entry(reason).or_default() += 1;
    }

    #[inline]
    pub(super) fn count_if_refusal(&mut self, event: &ClientEvent) {
        if let Some(reason) = refusal(event) {
            self.count_reject(reason.word());
        }
    }

    #[inline]
    pub(super) fn record_latency(&mut self, time: Duration) {
        let nanoseconds = time.as_nanos() as u64;
        let bucket = BUCKETS_US
            .iter()
            .take_while(|&&end| u64::from(end) * 1000 < nanoseconds)
            .count();
        self.counts.latency[bucket] += 1;
        self.counts.latency_sum += time;
    }

    pub(super) fn update_rate(&mut self, now: Instant) {
        let next = Second {
            began: now,
            requests_before: self.counts.requests,
        };
        let current = *self.current_second.get_or_insert(next);
        let elapsed = now - current.began;
        if elapsed >= Duration::from_secs(1) {
            let requests = self.counts.requests - current.requests_before;
            let rate = requests as f64 / elapsed.as_secs_f64();
            self.counts.requests_per_second = rate.round() as u64;
            self.current_second = Some(next);
        }
    }
}

/// Why a request was refused, if the event says that one was.
#[inline]
fn refusal(event: &ClientEvent) -> Option<Reason> {
    match event {
        ClientEvent::Report(report) => {
            let is_refusal = matches!(
                report.exec_type,
                ExecType::REJECTED | ExecType::CANCEL_REJECTED | ExecType::AMEND_REJECTED
            );
            is_refusal.then_some(report.reason)
        }
        ClientEvent::Trade(capture) => {
            (capture.outcome == TradeOutcome::Refused).then_some(capture.reason)
        }
        ClientEvent::MassCancel(request) => {
            (request.reason != Reason::None).then_some(request.reason)
        }
        ClientEvent::QuoteRefused(request) | ClientEvent::QuoteCancelRefused(request) => {
            Some(request.reason)
        }
        ClientEvent::Barrier(_) | ClientEvent::Operated(_) | ClientEvent::Injected(_) => None,
        other => unreachable!("no handler for {other:?}"),
    }
}
