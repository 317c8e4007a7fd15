//! Measured latencies: all of them in a histogram, and their percentiles.

use hdrhistogram::Histogram;
use serde::Serialize;

use crate::grouped::Grouped;

/// Latencies in nanoseconds, to three significant digits.
#[derive(Clone, Debug)]
pub(crate) struct Samples(Histogram<u64>);

impl Default for Samples {
    fn default() -> Self {
        const HOUR_NS: u64 = 3_600_000_000_000;
        Self(Histogram::new_with_max(HOUR_NS, 3).expect("these bounds are valid"))
    }
}

impl Samples {
    #[inline]
    pub(crate) fn record(&mut self, latency_ns: u64) {
        self.0.saturating_record(latency_ns);
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.0 += &other.0;
    }

    /// Adds those of a histogram with any bounds.
    pub(crate) fn add_histogram(&mut self, other: &Histogram<u64>) {
        for bucket in other.iter_recorded() {
            self.0
                .saturating_record_n(bucket.value_iterated_to(), bucket.count_at_value());
        }
    }

    pub(crate) fn clear(&mut self) {
        self.0.reset();
    }

    #[inline]
    pub(crate) fn count(&self) -> u64 {
        self.0.len()
    }

    pub(crate) fn quantile_us(&self, quantile: f64) -> f64 {
        self.0.value_at_quantile(quantile) as f64 / 1000.0
    }

    pub(crate) fn histogram(&self) -> &Histogram<u64> {
        &self.0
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
    fn from(samples: &Samples) -> Self {
        let at = |quantile| round_to_thousandths(samples.quantile_us(quantile));
        Self {
            samples: samples.count(),
            p50: at(0.5),
            p90: at(0.9),
            p95: at(0.95),
            p99: at(0.99),
            p999: at(0.999),
            max: at(1.0),
        }
    }
}

impl Latency {
    /// The heading of a table, and its row under this name.
    pub fn table(&self, name: &str) -> String {
        let heading = format!(
            "{:<14}{:>10}{:>10}{:>10}{:>10}{:>10}{:>12}\n",
            "Latency, µs", "p50", "p90", "p99", "p99.9", "max", "samples",
        );
        heading + &self.row(name)
    }

    /// A further row for that table.
    pub(crate) fn row(&self, name: &str) -> String {
        let cell = |time: f64| match self.samples {
            0 => format!("{:>10}", "-"),
            _ => format!(" {time:>9.1}"),
        };
        let cells = [self.p50, self.p90, self.p99, self.p999, self.max].map(cell);
        let samples = Grouped(self.samples);
        format!("{name:<14}{}{samples:>12}\n", cells.concat())
    }
}

pub(crate) fn round_to_thousandths(value: f64) -> f64 {
    (value * 1000.0).round() / 1000.0
}
