//! A run's time, and what is measured in it.

use std::time::{Duration, Instant};

use hdrhistogram::Histogram;

use super::recorder::Recorder;

/// Nanoseconds since the start of a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Nanos(pub(super) u64);

impl From<Duration> for Nanos {
    fn from(span: Duration) -> Self {
        Self(span.as_nanos().try_into().unwrap_or(u64::MAX))
    }
}

/// Latencies, to three significant digits.
#[derive(Clone, Debug)]
pub(crate) struct Samples(pub(crate) Histogram<u64>);

impl Default for Samples {
    fn default() -> Self {
        const HOUR: u64 = 3_600_000_000_000;
        Self(Histogram::new_with_max(HOUR, 3).expect("these bounds are valid"))
    }
}

impl Samples {
    /// Adds those of a histogram with any bounds.
    pub(crate) fn add(&mut self, other: &Histogram<u64>) {
        other.iter_recorded().for_each(|it| {
            self.0
                .saturating_record_n(it.value_iterated_to(), it.count_at_value())
        });
    }

    #[inline]
    pub(super) fn record(&mut self, due: Nanos, done: Nanos) {
        self.0.saturating_record(done.0.saturating_sub(due.0));
    }
}

/// One worker's clock and counts.
#[derive(Debug)]
pub(super) struct Meter {
    start: Instant,
    pub(super) sent: u64,
    /// Requests that fell due and were never sent.
    pub(super) unsent: u64,
    pub(super) last_answer: Nanos,
    pub(super) latency: Samples,
    pub(super) recorder: Option<Recorder>,
}

impl Meter {
    pub(super) fn new(start: Instant) -> Self {
        Self {
            start,
            sent: 0,
            unsent: 0,
            last_answer: Nanos(0),
            latency: Samples::default(),
            recorder: None,
        }
    }

    #[inline]
    pub(super) fn now(&self) -> Nanos {
        self.start.elapsed().into()
    }

    #[inline]
    pub(super) fn answer(&mut self, due: Nanos, now: Nanos) {
        self.latency.record(due, now);
        if let Some(recorder) = &mut self.recorder {
            recorder.roll(now);
            recorder.samples.record(due, now);
        }
        self.last_answer = now;
    }

    pub(super) fn answered(&self) -> u64 {
        self.latency.0.len()
    }
}
