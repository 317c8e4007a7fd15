//! What a run must achieve to pass.

use std::time::Duration;

use super::report::Report;
use crate::latency::Latency;

/// With more rejects than this, what was timed is the exchange's refusals.
const USUAL_MAX_REJECTED_PERCENT: f64 = 90.0;

/// Limits on a run. The default has only that on rejects. The times are from order to ack.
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
    /// The most rejects, as a percentage of the requests. `None` is 90.
    pub rejected_percent: Option<f64>,
}

impl Limits {
    /// A sentence for each limit that a run has broken.
    pub fn passed_by(&self, report: &Report) -> Vec<String> {
        let mut broken = self.passed_in(&report.latency_us, report.rate);
        broken.extend(self.passed_by_rejects(report));
        broken
    }

    /// The same for only the rejects, with the commonest reason.
    pub fn passed_by_rejects(&self, report: &Report) -> Option<String> {
        let percent = report.percent_of_sent(report.rejected);
        let most = self.rejected_percent.unwrap_or(USUAL_MAX_REJECTED_PERCENT);
        let (reason, _) = report.rejects.iter().max_by_key(|&(_, count)| count)?;
        (percent > most).then(|| {
            format!(
                "{percent:.2}% were rejected, above {most}% (see --max-rejects). \
                 The commonest reason: {reason}"
            )
        })
    }

    /// The same for only the times and the rate.
    pub fn passed_in(&self, latency: &Latency, rate: f64) -> Vec<String> {
        let times = [
            ("p50", self.p50, latency.p50),
            ("p99", self.p99, latency.p99),
            ("p99.9", self.p999, latency.p999),
            ("the maximum", self.max, latency.max),
        ];
        let mut broken = Vec::new();
        for (name, limit, measured_us) in times {
            let Some(limit) = limit else { continue };
            if latency.samples == 0 {
                broken.push(format!("{name} is unknown, for want of answers"));
            } else if measured_us > limit.as_secs_f64() * 1e6 {
                broken.push(format!("{name} is {measured_us:.1}µs, above {limit:?}"));
            }
        }
        if let Some(least) = self.rate
            && rate < least
        {
            broken.push(format!("the rate is {rate:.0} a second, below {least}"));
        }
        broken
    }
}
