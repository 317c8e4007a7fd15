//! A worker's clock, and the latencies that it measures.

use std::time::Instant;

use super::nanos::Nanos;
use super::recorder::Recorder;
use super::tally::Tally;
use crate::latency::Samples;

/// Counts requests, and times each answer from when its request was due.
#[derive(Debug)]
pub(super) struct Meter {
    start: Instant,
    sent: u64,
    unanswered: u64,
    last_answer: Nanos,
    latency: Samples,
    /// Present if a timeline is kept.
    recorder: Option<Recorder>,
}

impl Meter {
    pub(super) fn new(start: Instant, recorder: Option<Recorder>) -> Self {
        Self {
            start,
            sent: 0,
            unanswered: 0,
            last_answer: Nanos::START,
            latency: Samples::default(),
            recorder,
        }
    }

    pub(super) fn start(&self) -> Instant {
        self.start
    }

    #[inline]
    pub(super) fn now(&self) -> Nanos {
        self.start.elapsed().into()
    }

    #[inline]
    pub(super) fn sent(&self) -> u64 {
        self.sent
    }

    pub(super) fn answered(&self) -> u64 {
        self.latency.count() - self.unanswered
    }

    /// Whether every request has been answered or given up on.
    #[inline]
    pub(super) fn is_idle(&self) -> bool {
        self.latency.count() >= self.sent
    }

    pub(super) fn last_answer(&self) -> Nanos {
        self.last_answer
    }

    #[inline]
    pub(super) fn count_sent(&mut self, requests: u64) {
        self.sent += requests;
    }

    #[inline]
    pub(super) fn record_answer(&mut self, due: Nanos, now: Nanos) {
        let latency_ns = now.since(due);
        self.latency.record(latency_ns);
        if let Some(recorder) = &mut self.recorder {
            recorder.record(latency_ns, now);
        }
        self.last_answer = now;
    }

    /// A request that is given up on counts for as long as it has waited.
    pub(super) fn record_unanswered(&mut self, due: Nanos, now: Nanos) {
        let waited_ns = now.since(due);
        self.latency.record(waited_ns);
        if let Some(recorder) = &mut self.recorder {
            recorder.record_unanswered(waited_ns);
        }
        self.unanswered += 1;
    }

    /// Lets the timeline's intervals end on time while no answer comes.
    #[inline]
    pub(super) fn advance_timeline(&mut self, now: Nanos) {
        if let Some(recorder) = &mut self.recorder {
            recorder.advance(now);
        }
    }

    /// Sending ended at `end`. The tally has only what was measured here.
    pub(super) fn finish(self, end: Nanos) -> Tally {
        if let Some(recorder) = self.recorder {
            recorder.finish(end.max(self.last_answer));
        }
        Tally {
            sent: self.sent,
            unanswered: self.unanswered,
            duration: end.into(),
            latency: self.latency,
            last_answer: self.last_answer,
            ..Tally::default()
        }
    }
}
