//! What a run must achieve to pass.

use std::time::Duration;

use super::Report;

/// Limits on a run, of which the default has none. The times are from order to ack.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// The longest median.
    pub p50: Option<Duration>,
    /// The longest 99th percentile.
    pub p99: Option<Duration>,
    /// The longest 99.9th percentile.
    pub p999: Option<Duration>,
    /// The longest time of all.
    pub max: Option<Duration>,
    /// The fewest answers a second.
    pub rate: Option<f64>,
    /// The most rejects, as a percentage of the requests.
    pub rejected_percent: Option<f64>,
}

impl Limits {
    /// A sentence for each limit that a run has passed.
    pub fn passed_by(&self, report: &Report) -> Vec<String> {
        let percent = 100.0 * report.rejected as f64 / report.sent.max(1) as f64;
        let rejects = self
            .rejected_percent
            .filter(|&most| percent > most)
            .map(|most| format!("{percent:.2}% were rejected, above {most}%"));
        self.passed_in(&report.latency_us, report.rate)
            .into_iter()
            .chain(rejects)
            .collect()
    }

    /// The same for only the times and the rate.
    pub fn passed_in(&self, latency: &super::Latency, rate: f64) -> Vec<String> {
        let times = [
            ("p50", self.p50, latency.p50),
            ("p99", self.p99, latency.p99),
            ("p99.9", self.p999, latency.p999),
            ("the maximum", self.max, latency.max),
        ];
        let slow = times
            .into_iter()
            .filter_map(|(name, limit, measured)| match limit? {
                _ if latency.samples == 0 => {
                    Some(format!("{name} is unknown, for want of answers"))
                }
                limit => (measured > limit.as_secs_f64() * 1e6)
                    .then(|| format!("{name} is {measured:.1}µs, above {limit:?}")),
            });
        slow.chain(
            self.rate
                .filter(|&least| rate < least)
                .map(|least| format!("the rate is {rate:.0} a second, below {least}")),
        )
        .collect()
    }
}
