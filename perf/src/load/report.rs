//! What a run measured.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::atomic::Ordering;

use serde::Serialize;

use super::settings::Settings;
use super::tally::Tally;
use crate::Error;
use crate::grouped::Grouped;
use crate::latency::{Latency, round_to_thousandths};
use crate::timeline::Timeline;

/// A run that achieves this share of its rate has held it.
const MIN_SHARE_OF_RATE: f64 = 0.98;
pub(super) const INTERRUPTED: &str = "the run was interrupted";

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
    /// Whether it was interrupted, or an error ended it early. The results are those so far.
    pub cut_short: bool,
    /// Whether it was told to stop.
    pub interrupted: bool,
    /// The first thing that went wrong once it had begun, such as a lost session.
    pub error: Option<String>,
    /// The rate that was asked for, which for a ramp is its mean, or `None` for flat out.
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
    /// Requests that got none.
    pub unanswered: u64,
    /// Requests that were rejected.
    pub rejected: u64,
    /// The same, by the exchange's reason.
    pub rejects: BTreeMap<String, u64>,
    /// Trades that the load took part in.
    pub trades: u64,
    /// The most orders that it may have left in the books, where it could not cancel them.
    pub orders_left: u64,
    /// The mean size of a request.
    pub request_bytes: u64,
    /// The mean size of all that came back for one.
    pub reply_bytes: u64,
    /// From when a request was due to its first answer, or to when it was given up on.
    pub latency_us: Latency,
    /// From when a new order was due to its Add Order on the feed, for those that rested.
    pub feed_latency_us: Latency,
    /// False if FullTick is off, or if the check could not be finished.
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
    /// The cancels that cleared the books afterwards, which are in no other count.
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
    /// The ratio of the 90th percentiles.
    pub p90_vs_echo: f64,
    /// The ratio of the 99th percentiles.
    pub p99_vs_echo: f64,
    /// The ratio of the rates.
    pub throughput_vs_echo: f64,
}

impl Report {
    pub(super) fn new(settings: &Settings, securities: usize, tally: &Tally) -> Self {
        let rate = tally.rate();
        let feed = tally.feed.unwrap_or_default();
        let share = tally.duration.div_duration_f64(settings.duration);
        let target_rate = settings.rate.mean_until(share);
        let interrupted = settings.stop.load(Ordering::Relaxed);
        let holds = |target: u32| rate >= MIN_SHARE_OF_RATE * f64::from(target);
        Self {
            sessions: settings.logins.len(),
            securities,
            duration_s: tally.duration.as_secs_f64(),
            cut_short: interrupted || tally.duration < settings.duration,
            interrupted,
            error: tally.error.as_ref().map(describe),
            target_rate,
            rate,
            held_rate: target_rate.is_none_or(holds),
            sent: tally.sent,
            unsent: tally.unsent,
            answered: tally.answered(),
            unanswered: tally.unanswered,
            orders_left: tally.orders_left,
            rejected: tally.rejects.total(),
            rejects: tally.rejects.by_reason(),
            trades: tally.trades,
            request_bytes: tally.traffic.sent / tally.sent.max(1),
            reply_bytes: tally.traffic.received / tally.sent.max(1),
            latency_us: Latency::from(&tally.latency),
            feed_latency_us: Latency::from(&tally.feed_latency),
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

    pub(super) fn add_echo(&mut self, settings: &Settings, tally: &Tally) {
        if settings.stop.load(Ordering::Relaxed) {
            self.cut_short = true;
            self.interrupted = true;
        }
        if tally.answered() == 0 {
            return;
        }
        let latency = Latency::from(&tally.latency);
        let rate = tally.rate();
        self.echo = Some(Echo {
            echo_latency_us: latency,
            echo_rate: rate,
            p50_vs_echo: round_to_thousandths(self.latency_us.p50 / latency.p50),
            p90_vs_echo: round_to_thousandths(self.latency_us.p90 / latency.p90),
            p99_vs_echo: round_to_thousandths(self.latency_us.p99 / latency.p99),
            throughput_vs_echo: round_to_thousandths(self.rate / rate),
        });
    }

    /// The checks that failed, a sentence each.
    pub fn failures(&self) -> Vec<String> {
        let mut failures = self.failures_of_results();
        if self.interrupted {
            failures.insert(0, INTERRUPTED.into());
        }
        failures
    }

    /// The same but for an interruption, which leaves the results so far sound.
    pub fn failures_of_results(&self) -> Vec<String> {
        let mut failures = Vec::from_iter(self.error.clone());
        if self.sent == 0 {
            failures.push("no request was measured".into());
        }
        if self.unanswered > 0 {
            failures.push(self.never_answered());
        }
        let checks = [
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
        failures.extend(failed.map(|(count, what)| format!("{} {what}", Grouped(count))));
        failures
    }

    fn never_answered(&self) -> String {
        match self.unanswered {
            1 => "1 request was never answered".into(),
            count => format!("{} requests were never answered", Grouped(count)),
        }
    }

    /// What a reader of the figures must know, a sentence each.
    pub(crate) fn caveats(&self) -> Vec<String> {
        let mut caveats = Vec::new();
        if self.cut_short {
            let seconds = self.duration_s;
            caveats.push(format!(
                "The run was cut short. These results are of {seconds:.1} s."
            ));
        }
        if self.unanswered > 0 {
            caveats.push(format!(
                "{}. Each such request counts for as long as it waited.",
                self.never_answered()
            ));
        }
        if self.orders_left > 0 {
            caveats.push(format!(
                "Up to {} orders could not be cancelled, and may still rest.",
                Grouped(self.orders_left)
            ));
        }
        caveats
    }

    pub(super) fn percent_of_sent(&self, count: u64) -> f64 {
        100.0 * count as f64 / self.sent.max(1) as f64
    }

    fn write_counts(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "Requests  {} sent, {} answered, {} a second",
            Grouped(self.sent),
            Grouped(self.answered),
            Grouped(self.rate.round() as u64)
        )?;
        writeln!(
            f,
            "Trades    {} ({:.1}% of requests)",
            Grouped(self.trades),
            self.percent_of_sent(self.trades)
        )?;
        writeln!(
            f,
            "Rejected  {} ({:.1}%)",
            Grouped(self.rejected),
            self.percent_of_sent(self.rejected)
        )?;
        for (reason, &count) in &self.rejects {
            writeln!(f, "          {} {reason}", Grouped(count))?;
        }
        if !self.feed_checked {
            return writeln!(f, "Feed      not checked");
        }
        writeln!(
            f,
            "Feed      {} messages, {} gaps, {} mismatches",
            Grouped(self.feed_messages),
            Grouped(self.feed_gaps),
            Grouped(self.feed_mismatches)
        )
    }

    fn write_latencies(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.latency_us.table("order to ack"))?;
        f.write_str(&self.feed_latency_us.row("order to feed"))?;
        if let Some(echo) = self.echo {
            f.write_str(&echo.echo_latency_us.row("bare TCP echo"))?;
        }
        Ok(())
    }

    fn write_remarks(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.echo, self.target_rate) {
            (Some(echo), Some(_)) => writeln!(
                f,
                "\nAgainst the echo: {:.2} times its p50, {:.2} times its p90, \
                 {:.2} times its p99.",
                echo.p50_vs_echo, echo.p90_vs_echo, echo.p99_vs_echo
            )?,
            (Some(echo), None) => writeln!(
                f,
                "\nAgainst the echo: {:.2} of its {} a second.",
                echo.throughput_vs_echo,
                Grouped(echo.echo_rate as u64)
            )?,
            (None, None) => writeln!(f, "\nFlat out, latency is mostly time spent queueing.")?,
            (None, Some(_)) => {}
        }
        if let Some(target) = self.target_rate
            && !self.held_rate
            && self.sent > 0
        {
            writeln!(
                f,
                "\nThe rate was not held: {} a second, not {}; {} requests were never sent.\n\
                 The latencies include the time for which requests were overdue.",
                Grouped(self.rate.round() as u64),
                Grouped(target.into()),
                Grouped(self.unsent)
            )?;
        }
        for caveat in self.caveats() {
            writeln!(f, "\n{caveat}")?;
        }
        Ok(())
    }
}

/// An error in words, without the system's number for it.
pub(super) fn describe(error: &Error) -> String {
    let text = error.to_string();
    let Some((before, number)) = text.split_once(" (os error ") else {
        return text;
    };
    let (_, after) = number.split_once(')').unwrap_or_default();
    format!("{before}{after}")
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_counts(f)?;
        writeln!(f)?;
        self.write_latencies(f)?;
        self.write_remarks(f)
    }
}
