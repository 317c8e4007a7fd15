//! Cuts a worker's samples into intervals. The worker only swaps one histogram for another, and
//! the thread that waits for it adds them to the timeline.

use std::mem;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use super::nanos::Nanos;
use crate::latency::Samples;
use crate::timeline::Timeline;

/// While all of these wait for the collector, the current interval goes on for longer.
const SPARE_HISTOGRAMS: usize = 6;

struct FinishedInterval {
    start: Nanos,
    end: Nanos,
    samples: Samples,
    unanswered: u64,
}

/// The worker's end.
#[derive(Debug)]
pub(super) struct Recorder {
    interval_ns: u64,
    /// Of the current interval.
    start: Nanos,
    samples: Samples,
    /// How many of those samples are of requests that were given up on.
    unanswered: u64,
    spares: Receiver<Samples>,
    finished: Sender<FinishedInterval>,
}

/// The waiting thread's end.
pub(super) struct Collector {
    spares: Sender<Samples>,
    finished: Receiver<FinishedInterval>,
}

/// Intervals are a second long; shorter in a short run, and longer beyond an hour.
pub(super) fn pair(duration: Duration) -> (Recorder, Collector) {
    let interval = (duration / 20)
        .clamp(Duration::from_millis(100), Duration::from_secs(1))
        .max(duration / 3600);
    let (spare_sender, spare_receiver) = channel();
    let (finished_sender, finished_receiver) = channel();
    for _ in 0..SPARE_HISTOGRAMS {
        _ = spare_sender.send(Samples::default());
    }
    let recorder = Recorder {
        interval_ns: Nanos::from(interval).0,
        start: Nanos::START,
        samples: Samples::default(),
        unanswered: 0,
        spares: spare_receiver,
        finished: finished_sender,
    };
    let collector = Collector {
        spares: spare_sender,
        finished: finished_receiver,
    };
    (recorder, collector)
}

impl Recorder {
    #[inline]
    pub(super) fn record(&mut self, latency_ns: u64, now: Nanos) {
        self.advance(now);
        self.samples.record(latency_ns);
    }

    /// The time spent waiting in vain makes the timeline no longer.
    pub(super) fn record_unanswered(&mut self, waited_ns: u64) {
        self.samples.record(waited_ns);
        self.unanswered += 1;
    }

    /// Ends the current interval if its time is up.
    #[inline]
    pub(super) fn advance(&mut self, now: Nanos) {
        if now.0 >= self.start.0 + self.interval_ns
            && let Ok(spare) = self.spares.try_recv()
        {
            self.end_interval(Nanos(now.0 - now.0 % self.interval_ns), spare);
        }
    }

    /// The last interval is kept even if it is empty, since a rate is worked out from the whole
    /// span.
    pub(super) fn finish(mut self, end: Nanos) {
        if end > self.start || self.samples.count() > 0 {
            self.end_interval(end, Samples::default());
        }
    }

    fn end_interval(&mut self, end: Nanos, spare: Samples) {
        let samples = mem::replace(&mut self.samples, spare);
        _ = self.finished.send(FinishedInterval {
            start: self.start,
            end,
            samples,
            unanswered: mem::take(&mut self.unanswered),
        });
        self.start = end;
    }
}

impl Collector {
    /// Adds the intervals that have ended, and hands their histograms back. `run_start` is since
    /// 1970.
    pub(super) fn collect(&self, run_start: Duration, timeline: &mut Timeline) {
        for mut interval in self.finished.try_iter() {
            let start = run_start + Duration::from(interval.start);
            let length = Duration::from_nanos(interval.end.since(interval.start));
            timeline.add_interval(start, length, &interval.samples, interval.unanswered);
            interval.samples.clear();
            _ = self.spares.send(interval.samples);
        }
    }
}
