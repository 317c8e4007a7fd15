//! What a run measured.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use lionrock_proto::ocgc::Var;
use serde::Serialize;

use super::meter::{Meter, Samples};
use super::{Rate, Settings};
use crate::feed::Counts;
use crate::grouped::Grouped;
use crate::report::Timeline;

/// A run that achieves this share of its rate has held it.
const HELD: f64 = 0.98;

/// The counts of one worker, or of all.
pub(super) struct Tally {
    pub(super) meter: Meter,
    pub(super) trades: u64,
    pub(super) rejects: BTreeMap<Vec<u8>, u64>,
    /// Bytes sent and received.
    pub(super) traffic: [u64; 2],
    pub(super) feed_latency: Samples,
    /// `None` if the feed was not checked.
    pub(super) feed: Option<Counts>,
    pub(super) feed_mismatches: u64,
    /// The cancels that cleared the books afterwards, which are in no other count.
    pub(super) closing_cancels: u64,
}

impl Tally {
    pub(super) fn new(meter: Meter) -> Self {
        Self {
            meter,
            trades: 0,
            rejects: BTreeMap::new(),
            traffic: [0; 2],
            feed_latency: Samples::default(),
            feed: None,
            feed_mismatches: 0,
            closing_cancels: 0,
        }
    }

    /// Adds a worker that did not check the feed.
    pub(super) fn merged(mut self, other: Self) -> Self {
        self.meter.sent += other.meter.sent;
        self.meter.unsent += other.meter.unsent;
        self.meter.last_answer = self.meter.last_answer.max(other.meter.last_answer);
        self.meter.latency.0 += other.meter.latency.0;
        self.trades += other.trades;
        self.closing_cancels += other.closing_cancels;
        self.traffic = [0, 1].map(|way| self.traffic[way] + other.traffic[way]);
        for (reason, count) in other.rejects {
            *self.rejects.entry(reason).or_default() += count;
        }
        self
    }

    fn rate(&self, duration: Duration) -> f64 {
        let elapsed = duration.max(Duration::from_nanos(self.meter.last_answer.0));
        rounded(self.meter.answered() as f64 / elapsed.as_secs_f64())
    }
}

/// Percentiles in microseconds. All are 0 if there is no sample.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Latency {
    /// How many times were measured.
    pub samples: u64,
    /// The median.
    pub p50: f64,
    /// The 90th percentile.
    pub p90: f64,
    /// The 95th percentile.
    pub p95: f64,
    /// The 99th percentile.
    pub p99: f64,
    /// The 99.9th percentile.
    pub p999: f64,
    /// The longest.
    pub max: f64,
}

impl From<&Samples> for Latency {
    fn from(Samples(histogram): &Samples) -> Self {
        let [p50, p90, p95, p99, p999, max] = [0.5, 0.9, 0.95, 0.99, 0.999, 1.0]
            .map(|quantile| rounded(histogram.value_at_quantile(quantile) as f64 / 1000.0));
        Self {
            samples: histogram.len(),
            p50,
            p90,
            p95,
            p99,
            p999,
            max,
        }
    }
}

impl Latency {
    /// The heading of a table, and its row under this name.
    pub fn table(&self, name: &str) -> String {
        format!(
            "{:<14}{:>10}{:>10}{:>10}{:>10}{:>10}{:>12}\n{}",
            "Latency, µs",
            "p50",
            "p90",
            "p99",
            "p99.9",
            "max",
            "samples",
            self.row(name)
        )
    }

    fn row(&self, name: &str) -> String {
        let Self {
            samples,
            p50,
            p90,
            p99,
            p999,
            max,
            ..
        } = *self;
        let cell = |time: f64| match samples {
            0 => format!("{:>10}", "-"),
            _ => format!("{time:>10.1}"),
        };
        format!(
            "{name:<14}{}{:>12}\n",
            [p50, p90, p99, p999, max].map(cell).concat(),
            Grouped(samples)
        )
    }
}

fn rounded(value: f64) -> f64 {
    (value * 1000.0).round() / 1000.0
}

/// The outcome of a run. `Display` gives a table; the fields are those of `load --json`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// How many sessions sent.
    pub sessions: usize,
    /// How many securities the feed listed.
    pub securities: usize,
    /// For how long requests were sent, in seconds.
    pub duration_s: f64,
    /// The rate that was asked for, or `None` for flat out.
    pub target_rate: Option<u32>,
    /// Answers per second, up to the last answer.
    pub rate: f64,
    /// False if the rate fell more than 2% short of the target.
    pub held_rate: bool,
    /// New orders, amends and cancels sent.
    pub sent: u64,
    /// Requests that fell due but could not be sent before the run ended.
    pub unsent: u64,
    /// Requests that got their first answer, a rejection included.
    pub answered: u64,
    /// Requests that were rejected.
    pub rejected: u64,
    /// The same, by the exchange's reason.
    pub rejects: BTreeMap<String, u64>,
    /// Trades that the load took part in.
    pub trades: u64,
    /// The mean size of a request.
    pub request_bytes: u64,
    /// The mean size of all that came back for one.
    pub reply_bytes: u64,
    /// From when a request was due to its first answer.
    pub latency_us: Latency,
    /// From when a new order was due to its Add Order on the feed, for those that rested.
    pub feed_latency_us: Latency,
    /// False if FullTick is off, or if requests went unanswered.
    pub feed_checked: bool,
    /// Messages received on FullTick and the status channel.
    pub feed_messages: u64,
    /// Runs of messages that came on neither line.
    pub feed_gaps: u64,
    /// How often retransmission could not fill one, and a snapshot was used.
    pub feed_refreshes: u64,
    /// Packets and messages that could not be read.
    pub feed_malformed: u64,
    /// Orders and trades on which the feed and the execution reports disagree.
    pub feed_mismatches: u64,
    /// The same load on a bare TCP echo, if that was run.
    #[serde(flatten)]
    pub echo: Option<Echo>,
    /// Order to ack over time, if that was kept.
    #[serde(skip)]
    pub timeline: Timeline,
    #[serde(skip)]
    pub(crate) closing_cancels: u64,
}

/// A bare TCP echo's figures, and the exchange's divided by them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Echo {
    /// From when a request was due to its reply.
    pub echo_latency_us: Latency,
    /// Replies per second.
    pub echo_rate: f64,
    /// The ratio of the medians.
    pub p50_vs_echo: f64,
    /// The ratio of the 99th percentiles.
    pub p99_vs_echo: f64,
    /// The ratio of the rates.
    pub throughput_vs_echo: f64,
}

impl Report {
    pub(super) fn new(settings: &Settings, securities: usize, tally: &Tally) -> Self {
        let Tally { meter, rejects, .. } = tally;
        let rate = tally.rate(settings.duration);
        let feed = tally.feed.unwrap_or_default();
        let target_rate = match settings.rate {
            Rate::PerSecond(rate) => Some(rate.get()),
            Rate::Max => None,
        };
        let [request_bytes, reply_bytes] = tally.traffic.map(|bytes| bytes / meter.sent.max(1));
        Self {
            sessions: settings.logins.len(),
            securities,
            duration_s: settings.duration.as_secs_f64(),
            target_rate,
            rate,
            held_rate: target_rate.is_none_or(|target| rate >= HELD * f64::from(target)),
            sent: meter.sent,
            unsent: meter.unsent,
            answered: meter.answered(),
            rejected: rejects.values().sum(),
            rejects: rejects
                .iter()
                .map(|(text, &count)| (Var::<75>::new(text).to_string(), count))
                .collect(),
            trades: tally.trades,
            request_bytes,
            reply_bytes,
            latency_us: (&meter.latency).into(),
            feed_latency_us: (&tally.feed_latency).into(),
            feed_checked: tally.feed.is_some(),
            feed_messages: feed.messages,
            feed_gaps: feed.gaps,
            feed_refreshes: feed.refreshes,
            feed_malformed: feed.malformed,
            feed_mismatches: tally.feed_mismatches,
            echo: None,
            timeline: Timeline::default(),
            closing_cancels: tally.closing_cancels,
        }
    }

    pub(super) fn add_echo(&mut self, duration: Duration, tally: &Tally) {
        let (latency, rate) = (Latency::from(&tally.meter.latency), tally.rate(duration));
        self.echo = Some(Echo {
            echo_latency_us: latency,
            echo_rate: rate,
            p50_vs_echo: rounded(self.latency_us.p50 / latency.p50),
            p99_vs_echo: rounded(self.latency_us.p99 / latency.p99),
            throughput_vs_echo: rounded(self.rate / rate),
        });
    }

    /// The checks that failed, a sentence each.
    pub fn failures(&self) -> Vec<String> {
        let checks = [
            (self.sent - self.answered, "requests were never answered"),
            (
                self.feed_refreshes,
                "gaps in the feed were not retransmitted; see --retransmission",
            ),
            (self.feed_malformed, "feed packets could not be read"),
            (
                self.feed_mismatches,
                "orders or trades differ between the feed and the reports",
            ),
        ];
        let failed = checks.into_iter().filter(|&(count, _)| count > 0);
        failed
            .map(|(count, what)| format!("{} {what}", Grouped(count)))
            .collect()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let share = |count: u64| 100.0 * count as f64 / self.sent.max(1) as f64;
        let (sent, answered, rate) = (
            Grouped(self.sent),
            Grouped(self.answered),
            Grouped(self.rate.round() as u64),
        );
        writeln!(
            f,
            "Requests  {sent} sent, {answered} answered, {rate} a second"
        )?;
        writeln!(
            f,
            "Trades    {} ({:.1}% of requests)",
            Grouped(self.trades),
            share(self.trades)
        )?;
        writeln!(
            f,
            "Rejected  {} ({:.1}%)",
            Grouped(self.rejected),
            share(self.rejected)
        )?;
        for (reason, &count) in &self.rejects {
            writeln!(f, "          {} {reason}", Grouped(count))?;
        }
        let (messages, gaps) = (Grouped(self.feed_messages), Grouped(self.feed_gaps));
        let mismatches = Grouped(self.feed_mismatches);
        match self.feed_checked {
            true => writeln!(
                f,
                "Feed      {messages} messages, {gaps} gaps, {mismatches} mismatches"
            )?,
            false => writeln!(f, "Feed      not checked")?,
        }

        write!(
            f,
            "\n{}{}",
            self.latency_us.table("order to ack"),
            self.feed_latency_us.row("order to feed")
        )?;
        self.echo
            .iter()
            .try_for_each(|echo| f.write_str(&echo.echo_latency_us.row("bare TCP echo")))?;
        match (self.echo, self.target_rate) {
            (Some(echo), Some(_)) => {
                writeln!(
                    f,
                    "\nAgainst the echo: {:.2} times its p50, {:.2} times its p99.",
                    echo.p50_vs_echo, echo.p99_vs_echo
                )?;
            }
            (Some(echo), None) => {
                let rate = Grouped(echo.echo_rate as u64);
                writeln!(
                    f,
                    "\nAgainst the echo: {:.2} of its {rate} a second.",
                    echo.throughput_vs_echo
                )?;
            }
            (None, None) => writeln!(f, "\nFlat out, latency is mostly time spent queueing.")?,
            (None, Some(_)) => {}
        }
        if let (false, Some(target)) = (self.held_rate, self.target_rate) {
            let (target, unsent) = (Grouped(target.into()), Grouped(self.unsent));
            writeln!(
                f,
                "\nThe rate was not held: {rate} a second, not {target}; {unsent} requests were never sent."
            )?;
            writeln!(
                f,
                "The latencies include the time for which requests were overdue."
            )?;
        }
        Ok(())
    }
}
