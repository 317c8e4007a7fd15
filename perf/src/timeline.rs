//! A run's latencies, interval by interval, and their form as an HdrHistogram interval log.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::{Duration, UNIX_EPOCH};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use hdrhistogram::Histogram;
use hdrhistogram::serialization::interval_log::{
    IntervalLogHistogram, IntervalLogIterator, IntervalLogWriterBuilder, LogEntry,
};
use hdrhistogram::serialization::{Deserializer, Serializer, V2DeflateSerializer, V2Serializer};

use crate::Error;
use crate::latency::{Latency, Samples};

/// No interval has more, which keeps the sums of millions of them from overflowing.
const MAX_SAMPLES: u64 = 1 << 40;
const YEAR: Duration = Duration::from_secs(365 * 24 * 3600);

/// Order-to-ack times in nanoseconds, by when the answer came. It may hold several workers' and
/// hosts'.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Timeline(Vec<Interval>);

/// The intervals that begin at about the same time, added together.
pub(crate) struct Slot {
    /// From the start of the timeline.
    pub(crate) offset: Duration,
    /// That of its longest interval.
    pub(crate) length: Duration,
    pub(crate) samples: Samples,
}

impl Timeline {
    /// Adds the intervals of an HdrHistogram log whose values are nanoseconds.
    pub fn add_log(&mut self, log: &[u8]) -> Result<(), Error> {
        let text = with_plain_line_ends(log);
        let mut header = LogHeader::default();
        let mut count = 0;
        for entry in IntervalLogIterator::new(text.as_bytes()) {
            let damaged = move || {
                Error::Usage(format!(
                    "not an HdrHistogram interval log, or damaged after {count} intervals"
                ))
            };
            match entry.map_err(|_| damaged())? {
                LogEntry::StartTime(time) => header.start_time = time,
                LogEntry::BaseTime(time) => header.base_time = Some(time),
                LogEntry::Interval(logged) => {
                    let interval = Interval::from_log(&logged, &header).ok_or_else(damaged)?;
                    self.0.push(interval);
                    count += 1_usize;
                }
            }
        }
        if count == 0 {
            return Err(Error::Usage("the log has no interval".into()));
        }
        Ok(())
    }

    /// Writes an HdrHistogram interval log, with the workers' intervals added together.
    pub fn write_log(&self, out: &mut impl Write) -> io::Result<()> {
        let start = UNIX_EPOCH + self.start();
        let mut serializer = V2DeflateSerializer::new();
        let mut log = IntervalLogWriterBuilder::new()
            .add_comment("Order to ack, in nanoseconds. The maximum is in milliseconds.")
            .with_max_value_divisor(1e6)
            .with_start_time(start)
            .with_base_time(start)
            .begin_log_with(out, &mut serializer)?;
        for slot in self.slots() {
            log.write_histogram(slot.samples.histogram(), slot.offset, slot.length, None)
                .map_err(io::Error::other)?;
        }
        Ok(())
    }

    /// The percentiles over all of it.
    pub fn latency(&self) -> Latency {
        Latency::from(&self.total())
    }

    /// From the start of the first interval to the end of the last.
    pub fn duration(&self) -> Duration {
        let end = self.0.iter().map(|it| it.start + it.length).max();
        end.unwrap_or_default() - self.start()
    }

    /// `start` is since 1970.
    pub(crate) fn add_interval(&mut self, start: Duration, length: Duration, samples: &Samples) {
        self.0.push(Interval::new(start, length, samples));
    }

    pub(crate) fn total(&self) -> Samples {
        sum(&self.0)
    }

    /// The slots that have an interval, in order of time. They lie a usual interval apart.
    pub(crate) fn slots(&self) -> impl Iterator<Item = Slot> {
        let start = self.start();
        let spacing = self.usual_length();
        let mut slots = BTreeMap::<u64, Vec<&Interval>>::new();
        for interval in &self.0 {
            let nearest = (interval.start - start + spacing / 2).as_nanos() / spacing.as_nanos();
            slots.entry(nearest as u64).or_default().push(interval);
        }
        slots.into_iter().map(move |(number, intervals)| {
            let longest = intervals.iter().map(|it| it.length).max();
            Slot {
                offset: spacing.mul_f64(number as f64),
                length: longest.unwrap_or(spacing),
                samples: sum(intervals),
            }
        })
    }

    fn start(&self) -> Duration {
        self.0.iter().map(|it| it.start).min().unwrap_or_default()
    }

    /// The upper quartile of the intervals' lengths, and never zero.
    fn usual_length(&self) -> Duration {
        let mut lengths: Vec<_> = self.0.iter().map(|it| it.length).collect();
        lengths.sort_unstable();
        let quartile = lengths.get(lengths.len() * 3 / 4).copied();
        quartile.unwrap_or_default().max(Duration::from_millis(1))
    }
}

#[derive(Clone, Debug, PartialEq)]
struct Interval {
    /// Since 1970.
    start: Duration,
    length: Duration,
    /// Its histogram, in a few hundred bytes.
    packed: Vec<u8>,
}

impl Interval {
    fn new(start: Duration, length: Duration, samples: &Samples) -> Self {
        let mut packed = Vec::new();
        V2Serializer::new()
            .serialize(samples.histogram(), &mut packed)
            .expect("counts fit, and memory takes any write");
        Self {
            start,
            length,
            packed,
        }
    }

    /// `None` if it cannot be decoded, or has figures that no run gives.
    fn from_log(logged: &IntervalLogHistogram<'_>, header: &LogHeader) -> Option<Self> {
        let bytes = BASE64_STANDARD.decode(logged.encoded_histogram()).ok()?;
        let histogram: Histogram<u64> = Deserializer::new().deserialize(&mut &bytes[..]).ok()?;
        let start = header.since_1970(logged.start_timestamp());
        if histogram.len() > MAX_SAMPLES || start >= 1000 * YEAR || logged.duration() >= YEAR {
            return None;
        }
        let mut samples = Samples::default();
        samples.add_histogram(&histogram);
        Some(Self::new(start, logged.duration(), &samples))
    }

    fn histogram(&self) -> Histogram<u64> {
        Deserializer::new()
            .deserialize(&mut &self.packed[..])
            .expect("it was packed here")
    }
}

fn sum<'a>(intervals: impl IntoIterator<Item = &'a Interval>) -> Samples {
    let mut samples = Samples::default();
    for interval in intervals {
        samples.add_histogram(&interval.histogram());
    }
    samples
}

/// What a log's timestamps count from.
#[derive(Default)]
struct LogHeader {
    start_time: Duration,
    base_time: Option<Duration>,
}

impl LogHeader {
    /// Without a BaseTime, a timestamp below a year counts from the StartTime.
    fn since_1970(&self, timestamp: Duration) -> Duration {
        match self.base_time {
            Some(base_time) => base_time.saturating_add(timestamp),
            None if timestamp < YEAR => self.start_time.saturating_add(timestamp),
            None => timestamp,
        }
    }
}

/// The parser takes no byte order mark, and needs each line to end, the last one too.
fn with_plain_line_ends(log: &[u8]) -> String {
    let text = String::from_utf8_lossy(log);
    let text = text.trim_start_matches('\u{feff}').trim_end();
    text.replace("\r\n", "\n") + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    fn log(start_ms: u64, seconds: [&[u64]; 2]) -> Vec<u8> {
        let mut timeline = Timeline::default();
        for (second, latencies) in (0..).zip(seconds) {
            let mut samples = Samples::default();
            for &latency in latencies {
                samples.record(latency);
            }
            let start = Duration::from_millis(1_800_000_000_000 + start_ms + 1000 * second);
            timeline.add_interval(start, Duration::from_secs(1), &samples);
        }
        let mut log = Vec::new();
        timeline.write_log(&mut log).unwrap();
        log
    }

    #[test]
    fn two_hosts_logs_merge_by_the_clock_and_lose_no_sample() {
        let mut merged = Timeline::default();
        merged.add_log(&log(0, [&[1000], &[2000, 2000]])).unwrap();
        merged.add_log(&log(1200, [&[500], &[100]])).unwrap();
        let slots = merged.slots().map(|slot| {
            let histogram = slot.samples.histogram();
            (slot.offset.as_secs(), histogram.len(), histogram.max())
        });
        assert_eq!(
            Vec::from_iter(slots),
            [(0, 1, 1000), (1, 3, 2000), (2, 1, 100)]
        );
        assert_eq!(merged.latency().samples, 5);
        assert_eq!(merged.latency().p50, 1.0);
        for bad in [&b""[..], b"hello", b"0.0,1.0,2.0,AAAA\n"] {
            assert!(merged.add_log(bad).is_err());
        }
    }
}
