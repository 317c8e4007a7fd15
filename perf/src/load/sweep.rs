//! Finds the knee: the highest rate that is held without latency taking off.

use std::fmt;
use std::num::NonZeroU32;

use serde::Serialize;

use super::limits::Limits;
use super::report::Report;
use crate::Error;
use crate::grouped::Grouped;

/// Latency has taken off when the median is this many times the lowest so far.
const MAX_MEDIAN_GROWTH: f64 = 10.0;
/// After the doubling, the last span is halved this often.
const REFINEMENTS: usize = 3;

/// Runs at rising rates. `Display` gives a table.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Sweep {
    /// The knee, or `None` if the first rate was beyond it.
    pub knee_rate: Option<u32>,
    /// Each run, in order of rate.
    pub steps: Vec<Report>,
}

impl Sweep {
    /// Doubles the rate from `first` until a run fails, falls short of its rate, takes off or
    /// breaks one of the limits' times, and then narrows down. `run` runs one rate.
    pub fn find(
        first: NonZeroU32,
        limits: &Limits,
        mut run: impl FnMut(NonZeroU32) -> Result<Report, Error>,
    ) -> Result<Self, Error> {
        let mut steps = Vec::new();
        let mut lowest_median = f64::MAX;
        let knee_rate = search(first, |rate| {
            let report = run(rate)?;
            let latency = &report.latency_us;
            lowest_median = lowest_median.min(latency.p50);
            let is_fast = latency.p50 <= MAX_MEDIAN_GROWTH * lowest_median
                && limits.passed_in(latency, f64::MAX).is_empty();
            let good = is_fast && report.held_rate && report.failures().is_empty();
            steps.push(report);
            Ok(good)
        })?;
        steps.sort_by_key(|step| step.target_rate);
        Ok(Self { knee_rate, steps })
    }

    /// The checks that failed beyond the knee, where overload does not explain them.
    pub fn failures(&self) -> Vec<String> {
        let mut failures = Vec::new();
        for step in &self.steps {
            let is_overloaded = !step.held_rate || step.feed_refreshes > 0;
            if step.target_rate <= self.knee().target_rate || is_overloaded {
                continue;
            }
            for failure in step.failures() {
                failures.push(format!("at {} a second, {failure}", target_rate(step)));
            }
        }
        failures
    }

    /// The run at the knee, or else the first.
    pub fn knee(&self) -> &Report {
        self.steps
            .iter()
            .find(|step| step.target_rate == self.knee_rate)
            .unwrap_or(&self.steps[0])
    }
}

fn target_rate(step: &Report) -> Grouped {
    Grouped(step.target_rate.unwrap_or(0).into())
}

/// The highest good rate that doubling and then bisection find.
fn search(
    first: NonZeroU32,
    mut is_good: impl FnMut(NonZeroU32) -> Result<bool, Error>,
) -> Result<Option<u32>, Error> {
    if !is_good(first)? {
        return Ok(None);
    }
    let doubled = |rate: NonZeroU32| rate.saturating_add(rate.get());
    let mut good = first;
    while good < NonZeroU32::MAX && is_good(doubled(good))? {
        good = doubled(good);
    }
    let mut bad = doubled(good);
    for _ in 0..REFINEMENTS {
        let middle = good.saturating_add((bad.get() - good.get()) / 2);
        if middle == good {
            break;
        }
        if is_good(middle)? {
            good = middle;
        } else {
            bad = middle;
        }
    }
    Ok(Some(good.get()))
}

impl fmt::Display for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{:>12}{:>12}{:>12}{:>12}",
            "Rate", "Achieved", "p50, µs", "p99, µs"
        )?;
        for step in &self.steps {
            let target = target_rate(step);
            let achieved = Grouped(step.rate as u64);
            let latency = step.latency_us;
            let mark = match step.failures().first() {
                Some(failure) => format!("  {failure}"),
                None if step.target_rate == self.knee_rate => "  the knee".into(),
                None => String::new(),
            };
            writeln!(
                f,
                "{target:>12}{achieved:>12}{:>12.1}{:>12.1}{mark}",
                latency.p50, latency.p99
            )?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_doubles_past_the_knee_and_then_narrows_down() {
        let tried = |knee| {
            let mut rates = Vec::new();
            let found = search(NonZeroU32::new(1000).unwrap(), |rate| {
                rates.push(rate.get());
                Ok(rate.get() <= knee)
            });
            (found.unwrap(), rates)
        };
        assert_eq!(
            tried(5700),
            (Some(5500), vec![1000, 2000, 4000, 8000, 6000, 5000, 5500])
        );
        assert_eq!(tried(999), (None, vec![1000]));
        assert_eq!(tried(u32::MAX).0, Some(u32::MAX));
    }
}
