//! A run's latencies, interval by interval, and their form as an HdrHistogram interval log.
//!
//! What the format has no place for is in comments, which other readers pass over.

use std::collections::{BTreeMap, HashSet};
use std::io::{self, Write};
use std::ops::Range;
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
/// A comment's start. So many samples of the next interval are of requests that got no answer.
const UNANSWERED: &str = "Unanswered: ";
/// A comment's start. The run failed this check.
const FAILED: &str = "Failed: ";
/// A whole comment.
const CUT_SHORT: &str = "The run was cut short.";

/// Order-to-ack times in nanoseconds, by when the answer came. It may hold several workers' and
/// hosts'.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Timeline {
    intervals: Vec<Interval>,
    /// From the start to the end of each run that was read from a log, since 1970.
    runs: Vec<Range<Duration>>,
    repeated_runs: usize,
    failures: Vec<String>,
    is_cut_short: bool,
}

/// The intervals that begin at about the same time, added together.
pub(crate) struct Slot {
    /// From the start of the timeline.
    pub(crate) offset: Duration,
    /// That of its longest interval.
    pub(crate) length: Duration,
    pub(crate) samples: Samples,
    /// How many of the samples are of requests that got no answer.
    pub(crate) unanswered: u64,
}

impl Timeline {
    /// Adds the intervals of an HdrHistogram log whose values are nanoseconds. Those that it has
    /// already, from a copy of the log or of a part of it, are left out.
    pub fn add_log(&mut self, log: &[u8]) -> Result<(), Error> {
        let text = with_plain_line_ends(log);
        for run in read_runs(&text)? {
            self.add_run(run);
        }
        for comment in text.lines().filter_map(|line| line.strip_prefix('#')) {
            self.is_cut_short |= comment == CUT_SHORT;
            if let Some(failure) = comment.strip_prefix(FAILED) {
                self.add_failure(failure);
            }
        }
        Ok(())
    }

    fn add_run(&mut self, mut run: Vec<Interval>) {
        let known: HashSet<_> = self.intervals.iter().collect();
        // Two runs may by chance have an interval alike, so one does not make a copy.
        let filled = run.iter().filter(|interval| interval.samples > 0);
        let are_known: Vec<_> = filled.map(|interval| known.contains(interval)).collect();
        let shared = are_known.iter().filter(|&&is_known| is_known).count();
        if are_known.first() == Some(&true) || 2 * shared > are_known.len() {
            run.retain(|interval| !known.contains(interval));
            self.repeated_runs += 1;
        }
        if !run.is_empty() {
            self.runs.push(span(&run));
            self.intervals.append(&mut run);
        }
    }

    /// How many runs in the logs were there already, wholly or in part.
    pub fn repeated_runs(&self) -> usize {
        self.repeated_runs
    }

    /// Notes a check that the run failed, so that its log fails too.
    pub fn add_failure(&mut self, failure: &str) {
        let failure = failure.replace(char::is_control, " ");
        if !self.failures.contains(&failure) {
            self.failures.push(failure);
        }
    }

    /// The checks that its runs failed, a sentence each.
    pub fn failures(&self) -> &[String] {
        &self.failures
    }

    /// Notes that the run ended before its time.
    pub fn mark_cut_short(&mut self) {
        self.is_cut_short = true;
    }

    /// Whether any of its runs did.
    pub fn is_cut_short(&self) -> bool {
        self.is_cut_short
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
        if self.is_cut_short {
            log.write_comment(CUT_SHORT)?;
        }
        for failure in &self.failures {
            log.write_comment(&format!("{FAILED}{failure}"))?;
        }
        for slot in self.slots() {
            if slot.unanswered > 0 {
                log.write_comment(&format!("{UNANSWERED}{}", slot.unanswered))?;
            }
            log.write_histogram(slot.samples.histogram(), slot.offset, slot.length, None)
                .map_err(io::Error::other)?;
        }
        Ok(())
    }

    /// The percentiles over all of it.
    pub fn latency(&self) -> Latency {
        Latency::from(&self.total())
    }

    /// How many of the samples are of requests that got no answer.
    pub fn unanswered(&self) -> u64 {
        self.intervals.iter().map(|it| it.unanswered).sum()
    }

    /// From the start of the first interval to the end of the last.
    pub fn duration(&self) -> Duration {
        let all = span(&self.intervals);
        all.end - all.start
    }

    /// The same without the pauses between runs: the time over which a rate is worked out.
    pub fn time_covered(&self) -> Duration {
        let mut runs = self.runs.clone();
        runs.sort_by_key(|run| run.start);
        let mut pauses = Duration::ZERO;
        let mut covered_until = runs.first().map_or(Duration::ZERO, |run| run.start);
        for run in runs {
            pauses += run.start.saturating_sub(covered_until);
            covered_until = covered_until.max(run.end);
        }
        self.duration().saturating_sub(pauses)
    }

    /// For how long all its runs went on together.
    pub fn time_in_common(&self) -> Duration {
        let last_start = self.runs.iter().map(|run| run.start).max();
        let first_end = self.runs.iter().map(|run| run.end).min();
        match (last_start, first_end) {
            (Some(start), Some(end)) => end.saturating_sub(start),
            _ => self.duration(),
        }
    }

    /// `start` is since 1970.
    pub(crate) fn add_interval(
        &mut self,
        start: Duration,
        length: Duration,
        samples: &Samples,
        unanswered: u64,
    ) {
        self.intervals
            .push(Interval::new(start, length, samples, unanswered));
    }

    pub(crate) fn total(&self) -> Samples {
        sum(&self.intervals)
    }

    /// The slots that have an interval, in order of time. They lie a usual interval apart.
    pub(crate) fn slots(&self) -> impl Iterator<Item = Slot> {
        let start = self.start();
        let spacing = self.usual_length();
        let mut slots = BTreeMap::<u64, Vec<&Interval>>::new();
        for interval in &self.intervals {
            let nearest = (interval.start - start + spacing / 2).as_nanos() / spacing.as_nanos();
            slots.entry(nearest as u64).or_default().push(interval);
        }
        slots.into_iter().map(move |(number, intervals)| {
            let longest = intervals.iter().map(|it| it.length).max();
            Slot {
                offset: spacing.mul_f64(number as f64),
                length: longest.unwrap_or(spacing),
                unanswered: intervals.iter().map(|it| it.unanswered).sum(),
                samples: sum(intervals),
            }
        })
    }

    fn start(&self) -> Duration {
        span(&self.intervals).start
    }

    /// The upper quartile of the intervals' lengths, and never zero.
    fn usual_length(&self) -> Duration {
        let mut lengths: Vec<_> = self.intervals.iter().map(|it| it.length).collect();
        lengths.sort_unstable();
        let quartile = lengths.get(lengths.len() * 3 / 4).copied();
        quartile.unwrap_or_default().max(Duration::from_millis(1))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Interval {
    /// Since 1970.
    start: Duration,
    length: Duration,
    samples: u64,
    /// How many of those are of requests that got no answer.
    unanswered: u64,
    /// Its histogram, in a few hundred bytes.
    packed: Vec<u8>,
}

impl Interval {
    fn new(start: Duration, length: Duration, samples: &Samples, unanswered: u64) -> Self {
        let mut packed = Vec::new();
        V2Serializer::new()
            .serialize(samples.histogram(), &mut packed)
            .expect("counts fit, and memory takes any write");
        Self {
            start,
            length,
            samples: samples.count(),
            unanswered,
            packed,
        }
    }

    /// `None` if it cannot be decoded, or has figures that no run gives.
    fn from_log(
        logged: &IntervalLogHistogram<'_>,
        header: &LogHeader,
        unanswered: u64,
    ) -> Option<Self> {
        let bytes = BASE64_STANDARD.decode(logged.encoded_histogram()).ok()?;
        let histogram: Histogram<u64> = Deserializer::new().deserialize(&mut &bytes[..]).ok()?;
        let start = header.since_1970(logged.start_timestamp());
        if histogram.len() > MAX_SAMPLES || start >= 1000 * YEAR || logged.duration() >= YEAR {
            return None;
        }
        let mut samples = Samples::default();
        samples.add_histogram(&histogram);
        (unanswered <= samples.count())
            .then(|| Self::new(start, logged.duration(), &samples, unanswered))
    }

    fn histogram(&self) -> Histogram<u64> {
        Deserializer::new()
            .deserialize(&mut &self.packed[..])
            .expect("it was packed here")
    }
}

/// The intervals of each run in a log. Logs that were joined into one file have several.
fn read_runs(text: &str) -> Result<Vec<Vec<Interval>>, Error> {
    let mut header = LogHeader::default();
    let mut unanswered_counts = unanswered_counts(text).into_iter();
    let mut runs = Vec::new();
    let mut run = Vec::new();
    let mut count = 0_usize;
    for entry in IntervalLogIterator::new(text.as_bytes()) {
        let damaged = move || {
            Error::Usage(format!(
                "not an HdrHistogram interval log, or damaged after {count} intervals"
            ))
        };
        match entry.map_err(|_| damaged())? {
            LogEntry::StartTime(time) => {
                header.start_time = time;
                runs.push(std::mem::take(&mut run));
            }
            LogEntry::BaseTime(time) => header.base_time = Some(time),
            LogEntry::Interval(logged) => {
                let unanswered = unanswered_counts.next().unwrap_or(0);
                run.push(Interval::from_log(&logged, &header, unanswered).ok_or_else(damaged)?);
                count += 1;
            }
        }
    }
    if count == 0 {
        return Err(Error::Usage("the log has no interval".into()));
    }
    runs.push(run);
    Ok(runs)
}

/// What the comments say of each interval in a log.
fn unanswered_counts(text: &str) -> Vec<u64> {
    let mut counts = Vec::new();
    let mut next = 0;
    for line in text.lines() {
        let is_legend = line.starts_with('"');
        if let Some(comment) = line.strip_prefix('#') {
            let count = comment
                .strip_prefix(UNANSWERED)
                .and_then(|it| it.parse().ok());
            next = count.unwrap_or(next);
        } else if !is_legend {
            counts.push(std::mem::take(&mut next));
        }
    }
    counts
}

/// From the start of the first to the end of the last.
fn span(intervals: &[Interval]) -> Range<Duration> {
    let start = intervals.iter().map(|it| it.start).min();
    let end = intervals.iter().map(|it| it.start + it.length).max();
    start.unwrap_or_default()..end.unwrap_or_default()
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
            timeline.add_interval(start, Duration::from_secs(1), &samples, 0);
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

    #[test]
    fn a_copy_of_a_log_or_of_a_part_of_it_counts_once() {
        let whole = String::from_utf8(log(0, [&[1000], &[2000, 2000]])).unwrap();
        let (first_second, _) = whole.trim_end().rsplit_once('\n').unwrap();
        let twice = whole.repeat(2);
        for logs in [
            [&whole, &whole.replace('\n', "\r\n")[..]],
            [&whole, first_second],
            [first_second, &whole],
            [&twice, &twice],
        ] {
            let mut merged = Timeline::default();
            for log in logs {
                merged.add_log(log.as_bytes()).unwrap();
            }
            assert_eq!(merged.latency().samples, 3);
            assert_eq!(merged.time_covered(), Duration::from_secs(2));
            assert!(merged.repeated_runs() > 0);
        }
    }

    #[test]
    fn the_pause_between_runs_is_not_covered() {
        for (second_start_ms, covered_ms, common_ms) in [(9000, 4000, 0), (500, 2500, 1500)] {
            let mut merged = Timeline::default();
            merged
                .add_log(&log(second_start_ms, [&[500], &[100]]))
                .unwrap();
            merged.add_log(&log(0, [&[1000], &[2000]])).unwrap();
            assert_eq!(merged.time_covered().as_millis(), covered_ms);
            assert_eq!(merged.time_in_common().as_millis(), common_ms);
            assert_eq!(merged.repeated_runs(), 0);
        }
    }
}
