//! A run's latencies, interval by interval.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::{Duration, UNIX_EPOCH};

use base64::Engine;
use hdrhistogram::Histogram;
use hdrhistogram::serialization::interval_log::{
    IntervalLogIterator, IntervalLogWriterBuilder, LogEntry,
};
use hdrhistogram::serialization::{Deserializer, Serializer, V2DeflateSerializer, V2Serializer};

use crate::Error;
use crate::load::{Latency, Samples};

/// No interval has more, which keeps the sums of millions of them from overflowing.
const MAX_SAMPLES: u64 = 1 << 40;
/// A log's times below this count from its StartTime, and not from 1970.
const YEAR: Duration = Duration::from_secs(365 * 24 * 3600);

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Interval {
    /// Since 1970.
    pub(crate) start: Duration,
    pub(crate) length: Duration,
    /// Its histogram, in a few hundred bytes.
    packed: Vec<u8>,
}

impl Interval {
    pub(crate) fn new(start: Duration, length: Duration, samples: &Samples) -> Self {
        let mut packed = Vec::new();
        V2Serializer::new()
            .serialize(&samples.0, &mut packed)
            .expect("counts fit, and memory takes any write");
        Self {
            start,
            length,
            packed,
        }
    }

    fn add_to(&self, samples: &mut Samples) {
        samples.add(
            &Deserializer::new()
                .deserialize(&mut &self.packed[..])
                .expect("it was packed here"),
        );
    }
}

/// Order-to-ack times in nanoseconds, by when the answer came. It may hold several workers' and hosts'.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Timeline(pub(crate) Vec<Interval>);

impl Timeline {
    /// Adds the intervals of an HdrHistogram log whose values are nanoseconds.
    pub fn add_log(&mut self, log: &[u8]) -> Result<(), Error> {
        let (mut started, mut base, before) = (Duration::ZERO, None, self.0.len());
        // The parser needs each line to end, the last one too.
        let text = String::from_utf8_lossy(log)
            .trim_start_matches('\u{feff}')
            .trim_end()
            .replace("\r\n", "\n")
            + "\n";
        for entry in IntervalLogIterator::new(text.as_bytes()) {
            let count = self.0.len() - before;
            let damaged = || {
                Error::Usage(format!(
                    "not an HdrHistogram interval log, or damaged after {count} intervals"
                ))
            };
            match entry.map_err(|_| damaged())? {
                LogEntry::StartTime(time) => started = time,
                LogEntry::BaseTime(time) => base = Some(time),
                LogEntry::Interval(it) => {
                    let bytes = base64::prelude::BASE64_STANDARD
                        .decode(it.encoded_histogram())
                        .map_err(|_| damaged())?;
                    let (mut samples, time) = (Samples::default(), it.start_timestamp());
                    let counts: Histogram<u64> = Deserializer::new()
                        .deserialize(&mut &bytes[..])
                        .map_err(|_| damaged())?;
                    if counts.len() > MAX_SAMPLES {
                        return Err(damaged());
                    }
                    samples.add(&counts);
                    let start = base
                        .unwrap_or(if time < YEAR { started } else { Duration::ZERO })
                        .saturating_add(time);
                    let sane = start < 1000 * YEAR && it.duration() < YEAR;
                    self.0.push(
                        sane.then(|| Interval::new(start, it.duration(), &samples))
                            .ok_or_else(damaged)?,
                    );
                }
            }
        }
        (self.0.len() > before)
            .then_some(())
            .ok_or_else(|| Error::Usage("the log has no interval".into()))
    }

    /// Writes an HdrHistogram interval log, with the workers' intervals added together.
    pub fn write_log(&self, out: &mut impl Write) -> io::Result<()> {
        let (start, mut serializer) = (UNIX_EPOCH + self.start(), V2DeflateSerializer::new());
        let mut log = IntervalLogWriterBuilder::new();
        log.add_comment("Order to ack, in nanoseconds. The maximum is in milliseconds.")
            .with_max_value_divisor(1e6);
        let mut log = log
            .with_start_time(start)
            .with_base_time(start)
            .begin_log_with(out, &mut serializer)?;
        self.slots().try_for_each(|(offset, length, samples)| {
            log.write_histogram(&samples.0, offset, length, None)
                .map_err(io::Error::other)
        })
    }

    /// The percentiles over all of it.
    pub fn latency(&self) -> Latency {
        (&self.total()).into()
    }

    /// From the start of the first interval to the end of the last.
    pub fn duration(&self) -> Duration {
        self.0
            .iter()
            .map(|it| it.start + it.length)
            .max()
            .unwrap_or_default()
            - self.start()
    }

    pub(super) fn total(&self) -> Samples {
        let mut samples = Samples::default();
        self.0
            .iter()
            .for_each(|interval| interval.add_to(&mut samples));
        samples
    }

    fn start(&self) -> Duration {
        self.0.iter().map(|it| it.start).min().unwrap_or_default()
    }

    /// Each slot's offset from the start, its length and its samples. Intervals that begin at about
    /// the same time share a slot, which is as long as the longest usual interval.
    pub(super) fn slots(&self) -> impl Iterator<Item = (Duration, Duration, Samples)> {
        let mut lengths: Vec<_> = self.0.iter().map(|it| it.length).collect();
        lengths.sort_unstable();
        let usual = lengths
            .get(lengths.len() * 3 / 4)
            .copied()
            .unwrap_or_default()
            .max(Duration::from_millis(1));
        let (start, mut slots) = (self.start(), BTreeMap::<_, Vec<_>>::new());
        for interval in &self.0 {
            slots
                .entry(((interval.start - start + usual / 2).as_nanos() / usual.as_nanos()) as u64)
                .or_default()
                .push(interval);
        }
        slots.into_iter().map(move |(slot, intervals)| {
            let mut samples = Samples::default();
            intervals
                .iter()
                .for_each(|interval| interval.add_to(&mut samples));
            (
                usual.mul_f64(slot as f64),
                intervals.iter().map(|it| it.length).max().unwrap_or(usual),
                samples,
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn log(start_ms: u64, seconds: [&[u64]; 2]) -> Vec<u8> {
        let intervals = (0..).zip(seconds).map(|(second, values)| {
            let mut samples = Samples::default();
            values
                .iter()
                .for_each(|&value| samples.0.record(value).unwrap());
            Interval::new(
                Duration::from_millis(1_800_000_000_000 + start_ms + 1000 * second),
                Duration::from_secs(1),
                &samples,
            )
        });
        let mut log = Vec::new();
        Timeline(intervals.collect()).write_log(&mut log).unwrap();
        log
    }

    #[test]
    fn two_hosts_logs_merge_by_the_clock_and_lose_no_sample() {
        let mut merged = Timeline::default();
        merged.add_log(&log(0, [&[1000], &[2000, 2000]])).unwrap();
        merged.add_log(&log(1200, [&[500], &[100]])).unwrap();
        let slots = merged
            .slots()
            .map(|(offset, _, samples)| (offset.as_secs(), samples.0.len(), samples.0.max()));
        assert_eq!(
            Vec::from_iter(slots),
            [(0, 1, 1000), (1, 3, 2000), (2, 1, 100)]
        );
        assert_eq!((merged.latency().samples, merged.latency().p50), (5, 1.0));
        for bad in [&b""[..], b"hello", b"0.0,1.0,2.0,AAAA\n"] {
            assert!(merged.add_log(bad).is_err());
        }
    }
}
