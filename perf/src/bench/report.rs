//! What a bench measured. Each figure is the median over its rounds, and each ratio the median of
//! the rounds' own ratios.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use super::{Ran, advice};
use crate::grouped::Grouped;
use crate::host;
use crate::load::{self, Echo};

/// `Display` gives a table; the fields are those of `bench --json`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// Order to ack at 20,000 a second, over the echo's: the median.
    pub p50_vs_echo: f64,
    /// The same of the 99th percentile.
    pub p99_vs_echo: f64,
    /// Requests a second flat out, over the echo's.
    pub throughput_vs_echo: f64,
    /// The lowest and highest of the rounds' ratios, for each of those three.
    pub ranges: [[f64; 2]; 3],
    /// The median from order to ack, in microseconds.
    pub p50_us: f64,
    /// The 99th percentile.
    pub p99_us: f64,
    /// Requests a second flat out, each answered and published.
    pub throughput: f64,
    /// The echo's median.
    pub echo_p50_us: f64,
    /// Its 99th percentile.
    pub echo_p99_us: f64,
    /// Its replies a second flat out.
    pub echo_throughput: f64,
    /// The median from order to feed.
    pub feed_p50_us: f64,
    /// What a request costs flat out.
    pub stage_ns: Stages,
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

/// The lowest, the median and the highest.
fn spread(rounds: &[load::Report], of: impl Fn(&load::Report, &Echo) -> f64) -> [f64; 3] {
    let mut values: Vec<_> = rounds
        .iter()
        .filter_map(|round| Some(of(round, round.echo.as_ref()?)))
        .collect();
    values.sort_by(f64::total_cmp);
    let last = values.len() - 1;
    [
        values[0],
        values[last / 2].midpoint(values[last.div_ceil(2)]),
        values[last],
    ]
}

impl Report {
    pub(super) fn new(
        paced: &[load::Report],
        flat_out: &[load::Report],
        (timed, ran): (&load::Report, &Ran),
        stolen_percent: f64,
    ) -> Self {
        let ratios = [
            spread(paced, |_, it| it.p50_vs_echo),
            spread(paced, |_, it| it.p99_vs_echo),
            spread(flat_out, |_, it| it.throughput_vs_echo),
        ];
        let requests = (timed.answered + timed.closing_cancels).max(1);
        let [read, engine, write, feed] = ran
            .stages
            .map(|time| (time.as_nanos() as f64 / requests as f64).round());
        Self {
            p50_vs_echo: ratios[0][1],
            p99_vs_echo: ratios[1][1],
            throughput_vs_echo: ratios[2][1],
            ranges: ratios.map(|[low, _, high]| [low, high]),
            p50_us: spread(paced, |it, _| it.latency_us.p50)[1],
            p99_us: spread(paced, |it, _| it.latency_us.p99)[1],
            throughput: spread(flat_out, |it, _| it.rate.round())[1],
            echo_p50_us: spread(paced, |_, it| it.echo_latency_us.p50)[1],
            echo_p99_us: spread(paced, |_, it| it.echo_latency_us.p99)[1],
            echo_throughput: spread(flat_out, |_, it| it.echo_rate.round())[1],
            feed_p50_us: spread(paced, |it, _| it.feed_latency_us.p50)[1],
            stage_ns: Stages {
                read,
                engine,
                write,
                feed,
            },
            threads: ran.threads.clone(),
            host: host::facts().into_iter().collect(),
            stolen_percent,
            advice: advice::findings(ran.cpu, stolen_percent),
            failures: paced
                .iter()
                .chain(flat_out)
                .chain([timed])
                .flat_map(|round| {
                    let idle = round.rejected > round.sent / 20;
                    let idle = idle.then(|| "over 5% of a round's requests were rejected".into());
                    round.failures().into_iter().chain(idle)
                })
                .collect(),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (time, rate) = (
            |it: f64| format!("{it:.1} µs"),
            |it: f64| Grouped(it as u64).to_string(),
        );
        let rows = [
            (
                "Ack p50 at 20,000 a second",
                [self.p50_us, self.echo_p50_us].map(time),
                self.p50_vs_echo,
            ),
            (
                "Ack p99",
                [self.p99_us, self.echo_p99_us].map(time),
                self.p99_vs_echo,
            ),
            (
                "Flat out, a second",
                [self.throughput, self.echo_throughput].map(rate),
                self.throughput_vs_echo,
            ),
        ];
        writeln!(
            f,
            "Threads  {}\n\n{:<28}{:>12}{:>12}{:>8}  Over the rounds",
            self.threads, "", "Lionrock", "Bare echo", "Ratio"
        )?;
        for ((name, [ours, bare], ratio), [low, high]) in rows.into_iter().zip(self.ranges) {
            writeln!(
                f,
                "{name:<28}{ours:>12}{bare:>12}{ratio:>8.2}  {low:.2} to {high:.2}"
            )?;
        }
        let Stages {
            read,
            engine,
            write,
            feed,
        } = self.stage_ns;
        writeln!(
            f,
            "{:<28}{:>12}",
            "Order to feed, p50",
            time(self.feed_p50_us)
        )?;
        writeln!(
            f,
            "\nFlat out, a request takes {read} ns to read, {engine} in the engine, {write} to answer and {feed} to publish."
        )?;
        if !self.advice.is_empty() {
            writeln!(f, "\nOn this host:")?;
        }
        self.advice
            .iter()
            .try_for_each(|finding| writeln!(f, "- {finding}"))
    }
}
