//! Cuts a worker's samples into intervals. The worker only swaps one histogram for another, and
//! the thread that waits for it does the packing.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use super::meter::{Nanos, Samples};
use crate::report::{Interval, Timeline};

/// When none of these is clear, the current interval goes on for longer.
const SPARES: usize = 6;

#[derive(Debug)]
pub(super) struct Recorder {
    pub(super) samples: Samples,
    length: u64,
    began: Nanos,
    spares: Receiver<Samples>,
    full: Sender<([Nanos; 2], Samples)>,
}

pub(super) struct Packer {
    spares: Sender<Samples>,
    full: Receiver<([Nanos; 2], Samples)>,
}

/// Intervals are a second long; shorter in a short run, and longer beyond an hour.
pub(super) fn recorder(duration: Duration) -> (Recorder, Packer) {
    let length = (duration / 20)
        .clamp(Duration::from_millis(100), Duration::from_secs(1))
        .max(duration / 3600);
    let ((returned, spares), (full, waiting)) = (channel(), channel());
    (0..SPARES).for_each(|_| _ = returned.send(Samples::default()));
    let recorder = Recorder {
        samples: Samples::default(),
        length: Nanos::from(length).0,
        began: Nanos(0),
        spares,
        full,
    };
    (
        recorder,
        Packer {
            spares: returned,
            full: waiting,
        },
    )
}

impl Recorder {
    #[inline]
    pub(super) fn roll(&mut self, now: Nanos) {
        if now.0 >= self.began.0 + self.length
            && let Ok(spare) = self.spares.try_recv()
        {
            self.cut(Nanos(now.0 - now.0 % self.length), spare);
        }
    }

    /// The last interval is kept even if it is empty, since a rate is worked out from the whole span.
    pub(super) fn finish(mut self, end: Nanos) {
        if end > self.began || !self.samples.0.is_empty() {
            self.cut(end, Samples::default());
        }
    }

    fn cut(&mut self, end: Nanos, spare: Samples) {
        _ = self.full.send((
            [std::mem::replace(&mut self.began, end), end],
            std::mem::replace(&mut self.samples, spare),
        ));
    }
}

impl Packer {
    /// `start` is the run's, since 1970.
    pub(super) fn pack(&self, start: Duration, timeline: &mut Timeline) {
        for (times, mut samples) in self.full.try_iter() {
            let [began, ended] = times.map(|it| Duration::from_nanos(it.0));
            timeline.0.push(Interval::new(
                start + began,
                ended.saturating_sub(began),
                &samples,
            ));
            samples.0.reset();
            _ = self.spares.send(samples);
        }
    }
}
