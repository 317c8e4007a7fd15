//! What a bench measured. Each figure is the median over its rounds, and each ratio the median of
//! the rounds' own ratios.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use super::advice;
use super::fix_report::{FixFigures, FixRound};
use super::summary::{Summary, or_dash};
use super::venue::Ran;
use crate::grouped::Grouped;
use crate::host;
use crate::latency::{Latency, round_to_thousandths};
use crate::load::{self, Echo};

/// `Display` gives a table; the fields are those of `bench --json`. A figure that a bench cut
/// short did not reach is not a number: a dash in the table, and null in JSON.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// Order to ack at 20,000 a second, over the echo's: the median.
    pub p50_vs_echo: f64,
    /// The same of the 90th percentile.
    pub p90_vs_echo: f64,
    /// The same of the 99th percentile.
    pub p99_vs_echo: f64,
    /// Requests a second flat out, over the echo's.
    pub throughput_vs_echo: f64,
    /// The lowest and highest of the rounds' ratios, at the median, at the 99th percentile and flat
    /// out.
    pub ranges: [[f64; 2]; 3],
    /// The same at the 90th percentile.
    pub p90_range: [f64; 2],
    /// The median from order to ack, in microseconds.
    pub p50_us: f64,
    /// The 90th percentile.
    pub p90_us: f64,
    /// The 99th percentile.
    pub p99_us: f64,
    /// Requests a second flat out, each answered and published.
    pub throughput: f64,
    /// The echo's median.
    pub echo_p50_us: f64,
    /// Its 90th percentile.
    pub echo_p90_us: f64,
    /// Its 99th percentile.
    pub echo_p99_us: f64,
    /// Its replies a second flat out.
    pub echo_throughput: f64,
    /// The median from order to feed.
    pub feed_p50_us: f64,
    /// An echo that multicasts as often as the exchange did.
    pub multicast_echo: MulticastEcho,
    /// The same load by FIX, if the exchange has that.
    pub fix: Option<FixFigures>,
    /// QuickFIX's acceptor, which only acknowledges new orders, if one was given.
    pub quickfix: Option<FixFigures>,
    /// What a request costs flat out.
    pub stage_ns: Stages,
    /// The exchange's securities and products.
    pub market: String,
    /// The exchange's threads.
    pub threads: String,
    /// What this host is.
    pub host: BTreeMap<&'static str, String>,
    /// The share of the CPUs' time that a hypervisor took away.
    pub stolen_percent: f64,
    /// What on it costs latency.
    pub advice: Vec<String>,
    /// The checks of the load that failed in any round.
    pub failures: Vec<String>,
    /// Whether it ended early. The figures are of the rounds that were completed.
    pub cut_short: bool,
}

/// Nanoseconds for each request, system calls included.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stages {
    /// Reading and checking requests.
    pub read: f64,
    /// The engine, and its journal.
    pub engine: f64,
    /// Storing, encoding and writing reports.
    pub write: f64,
    /// The feed, on both lines.
    pub feed: f64,
}

/// What the host's network stack costs for an exchange's packets alone, at 20,000 requests a
/// second.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MulticastEcho {
    /// The multicast sends for each request, both lines together.
    pub sends_per_request: f64,
    /// The median, in microseconds.
    pub p50_us: f64,
    /// The 90th percentile.
    pub p90_us: f64,
    /// The 99th percentile.
    pub p99_us: f64,
}

/// One round's echo that multicasts.
#[derive(Clone, Copy)]
pub(super) struct Floor {
    pub(super) sends_per_request: f64,
    pub(super) latency: Latency,
}

pub(super) struct Round {
    /// With the bare echo's figures.
    pub(super) report: load::Report,
    /// Present at a fixed rate.
    pub(super) floor: Option<Floor>,
    pub(super) by_fix: FixRound,
    /// The checks that the load by FIX failed.
    pub(super) fix_failures: Vec<String>,
}

pub(super) struct Rounds {
    pub(super) paced: Vec<Round>,
    pub(super) flat_out: Vec<Round>,
    /// Flat out, while the exchange timed its stages. It has no echo.
    pub(super) stages_timed: Option<load::Report>,
    /// Why there are fewer than were asked for.
    pub(super) cut_short: Option<String>,
}

impl Rounds {
    fn failures(&self) -> Vec<String> {
        let mut failures = Vec::from_iter(self.cut_short.clone());
        for round in self.paced.iter().chain(&self.flat_out) {
            failures.extend(
                round
                    .fix_failures
                    .iter()
                    .map(|failure| format!("by FIX: {failure}")),
            );
        }
        let compared = self
            .paced
            .iter()
            .chain(&self.flat_out)
            .map(|round| &round.report);
        for round in compared.chain(&self.stages_timed) {
            failures.extend(round.failures());
            if round.rejected > round.sent / 20 {
                failures.push("over 5% of a round's requests were rejected".into());
            }
        }
        failures
    }
}

fn summarise(rounds: &[Round], figure: impl Fn(&load::Report, &Echo) -> f64) -> Summary {
    let reports = rounds.iter().map(|round| &round.report);
    Summary::new(
        reports
            .filter_map(|report| Some(figure(report, report.echo.as_ref()?)))
            .collect(),
    )
}

impl MulticastEcho {
    fn new(rounds: &[Round]) -> Self {
        let median = |figure: fn(Floor) -> f64| {
            let values = rounds.iter().filter_map(|round| round.floor).map(figure);
            round_to_thousandths(Summary::new(values.collect()).median)
        };
        Self {
            sends_per_request: median(|floor| floor.sends_per_request),
            p50_us: median(|floor| floor.latency.p50),
            p90_us: median(|floor| floor.latency.p90),
            p99_us: median(|floor| floor.latency.p99),
        }
    }
}

impl Stages {
    fn new(round: Option<&load::Report>, ran: &Ran) -> Self {
        let requests = round.map_or(f64::NAN, |it| {
            (it.answered + it.closing_cancels).max(1) as f64
        });
        let [read, engine, write, feed] = ran
            .stages
            .map(|time| (time.as_nanos() as f64 / requests).round());
        Self {
            read,
            engine,
            write,
            feed,
        }
    }
}

impl Report {
    /// `ran` is of the round that timed the stages.
    pub(super) fn new(rounds: &Rounds, ran: &Ran, stolen_percent: f64) -> Self {
        let Rounds {
            paced, flat_out, ..
        } = rounds;
        let p50_ratio = summarise(paced, |_, echo| echo.p50_vs_echo);
        let p90_ratio = summarise(paced, |_, echo| echo.p90_vs_echo);
        let p99_ratio = summarise(paced, |_, echo| echo.p99_vs_echo);
        let rate_ratio = summarise(flat_out, |_, echo| echo.throughput_vs_echo);
        let by_fix = |rounds: &[Round]| Vec::from_iter(rounds.iter().map(|round| round.by_fix));
        Self {
            fix: FixFigures::new(&by_fix(paced), &by_fix(flat_out), |round| round.fix),
            quickfix: FixFigures::new(&by_fix(paced), &by_fix(flat_out), |round| round.quickfix),
            p50_vs_echo: p50_ratio.median,
            p90_vs_echo: p90_ratio.median,
            p99_vs_echo: p99_ratio.median,
            p90_range: p90_ratio.range(),
            p90_us: summarise(paced, |round, _| round.latency_us.p90).median,
            echo_p90_us: summarise(paced, |_, echo| echo.echo_latency_us.p90).median,
            multicast_echo: MulticastEcho::new(paced),
            market: ran.market.clone(),
            throughput_vs_echo: rate_ratio.median,
            ranges: [p50_ratio.range(), p99_ratio.range(), rate_ratio.range()],
            p50_us: summarise(paced, |round, _| round.latency_us.p50).median,
            p99_us: summarise(paced, |round, _| round.latency_us.p99).median,
            throughput: summarise(flat_out, |round, _| round.rate.round()).median,
            echo_p50_us: summarise(paced, |_, echo| echo.echo_latency_us.p50).median,
            echo_p99_us: summarise(paced, |_, echo| echo.echo_latency_us.p99).median,
            echo_throughput: summarise(flat_out, |_, echo| echo.echo_rate.round()).median,
            feed_p50_us: summarise(paced, |round, _| round.feed_latency_us.p50).median,
            stage_ns: Stages::new(rounds.stages_timed.as_ref(), ran),
            threads: ran.threads.clone(),
            host: host::facts().into_iter().collect(),
            stolen_percent,
            advice: advice::findings(ran.cpu, stolen_percent),
            failures: rounds.failures(),
            cut_short: rounds.cut_short.is_some(),
        }
    }

    fn write_table(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = |us: f64| or_dash(us, format!("{us:.1} µs"));
        let rate = |per_second: f64| or_dash(per_second, Grouped(per_second as u64).to_string());
        let [p50_range, p99_range, throughput_range] = self.ranges;
        let rows = [
            Row {
                name: "Ack p50 at 20,000 a second",
                exchange: time(self.p50_us),
                echo: time(self.echo_p50_us),
                ratio: self.p50_vs_echo,
                range: p50_range,
                floor: time(self.multicast_echo.p50_us),
            },
            Row {
                name: "Ack p90",
                exchange: time(self.p90_us),
                echo: time(self.echo_p90_us),
                ratio: self.p90_vs_echo,
                range: self.p90_range,
                floor: time(self.multicast_echo.p90_us),
            },
            Row {
                name: "Ack p99",
                exchange: time(self.p99_us),
                echo: time(self.echo_p99_us),
                ratio: self.p99_vs_echo,
                range: p99_range,
                floor: time(self.multicast_echo.p99_us),
            },
            Row {
                name: "Flat out, a second",
                exchange: rate(self.throughput),
                echo: rate(self.echo_throughput),
                ratio: self.throughput_vs_echo,
                range: throughput_range,
                floor: String::new(),
            },
        ];
        writeln!(
            f,
            "{:<28}{:>12}{:>12}{:>8}  {:<16}{:>16}",
            "", "Lionrock", "Bare echo", "Ratio", "Over the rounds", "Multicast echo"
        )?;
        for row in rows {
            writeln!(f, "{row}")?;
        }
        let feed_p50 = time(self.feed_p50_us);
        writeln!(f, "{:<28}{feed_p50:>12}", "Order to feed, p50")
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Market   {}\nThreads  {}\n", self.market, self.threads)?;
        self.write_table(f)?;
        if let Some(fix) = &self.fix {
            FixFigures::write_heading(f)?;
            fix.write("Lionrock", f)?;
        }
        if let Some(quickfix) = &self.quickfix {
            quickfix.write("QuickFIX, acks alone", f)?;
        }
        if self.cut_short {
            return writeln!(
                f,
                "\nThe bench was cut short. These results are of its whole rounds."
            );
        }
        writeln!(
            f,
            "\nThe multicast echo makes {:.1} sends after each reply, as the exchange did.",
            self.multicast_echo.sends_per_request
        )?;
        let stages = self.stage_ns;
        writeln!(
            f,
            "Flat out, a request takes {} ns to read, {} in the engine, {} to answer and {} to \
             publish.",
            stages.read, stages.engine, stages.write, stages.feed
        )?;
        if !self.advice.is_empty() {
            writeln!(f, "\nOn this host:")?;
        }
        for finding in &self.advice {
            writeln!(f, "- {finding}")?;
        }
        Ok(())
    }
}

/// A line of the table that compares the exchange with the echo.
struct Row {
    name: &'static str,
    exchange: String,
    echo: String,
    ratio: f64,
    range: [f64; 2],
    /// The figure of the echo that multicasts.
    floor: String,
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [lowest, highest] = self.range;
        let range = or_dash(lowest, format!("{lowest:.2} to {highest:.2}"));
        let ratio = or_dash(self.ratio, format!("{:.2}", self.ratio));
        let line = format!(
            "{:<28}{:>12}{:>12}{ratio:>8}  {range:<16}{:>16}",
            self.name, self.exchange, self.echo, self.floor
        );
        f.write_str(line.trim_end())
    }
}
