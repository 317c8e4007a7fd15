//! Finds the knee: the highest rate that is held without latency taking off.

use std::fmt;
use std::num::NonZeroU32;

use serde::Serialize;

use super::limits::Limits;
use super::report::{INTERRUPTED, Report, describe};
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
    /// The knee, or `None` if the first rate was beyond it. If the sweep was cut short, the
    /// highest good rate so far.
    pub knee_rate: Option<u32>,
    /// Each run, in order of rate.
    pub steps: Vec<Report>,
    /// Whether it was told to stop.
    #[serde(skip)]
    interrupted: bool,
    /// What ended it early.
    #[serde(skip)]
    error: Option<String>,
}

impl Sweep {
    /// Doubles the rate from `first` until a run fails, falls short of its rate, takes off or
    /// breaks one of the limits on time and rejects, and then narrows down. `run` runs one rate.
    /// An interruption, or an error after the first run, cuts the sweep short.
    pub fn find(
        first: NonZeroU32,
        limits: &Limits,
        mut run: impl FnMut(NonZeroU32) -> Result<Report, Error>,
    ) -> Result<Self, Error> {
        let mut sweep = Self {
            knee_rate: None,
            steps: Vec::new(),
            interrupted: false,
            error: None,
        };
        sweep.knee_rate = search(first, |rate| {
            if sweep.is_cut_short() {
                return Ok(false);
            }
            match run(rate) {
                Ok(report) => Ok(sweep.add_step(report, limits)),
                Err(error) if sweep.steps.is_empty() => Err(error),
                Err(error) => {
                    sweep.error = Some(describe(&error));
                    Ok(false)
                }
            }
        })?;
        sweep.steps.sort_by_key(|step| step.target_rate);
        Ok(sweep)
    }

    /// Returns whether the run was good.
    fn add_step(&mut self, report: Report, limits: &Limits) -> bool {
        self.interrupted = report.interrupted;
        self.error.clone_from(&report.error);
        let latency = &report.latency_us;
        let medians = self.steps.iter().map(|step| step.latency_us.p50);
        let lowest_median = medians.fold(latency.p50, f64::min);
        let is_good = latency.p50 <= MAX_MEDIAN_GROWTH * lowest_median
            && limits.passed_in(latency, f64::MAX).is_empty()
            && limits.passed_by_rejects(&report).is_none()
            && report.held_rate
            && report.failures().is_empty();
        if report.sent > 0 || self.steps.is_empty() {
            self.steps.push(report);
        }
        is_good
    }

    fn is_cut_short(&self) -> bool {
        self.interrupted || self.error.is_some()
    }

    /// What cut it short, and the checks that failed beyond the knee where overload does not
    /// explain them. It never explains a request that went unanswered.
    pub fn failures(&self) -> Vec<String> {
        let mut failures = Vec::from_iter(self.error.clone());
        if self.interrupted {
            failures.push(INTERRUPTED.into());
        }
        for step in &self.steps {
            let is_overloaded = !step.held_rate || step.feed_refreshes > 0;
            if step.target_rate <= self.knee().target_rate
                || (is_overloaded && step.unanswered == 0)
            {
                continue;
            }
            for failure in step.failures_of_results() {
                if step.error.as_ref() != Some(&failure) {
                    failures.push(format!("at {} a second, {failure}", target_rate(step)));
                }
            }
        }
        failures
    }

    /// The [knee](Self::knee)'s run, marked with what cut the sweep short, and with the orders that
    /// any run left.
    pub fn result(&self) -> Report {
        let mut report = self.knee().clone();
        report.cut_short |= self.is_cut_short();
        report.interrupted = self.interrupted;
        report.error.clone_from(&self.error);
        report.orders_left = self.steps.iter().map(|step| step.orders_left).sum();
        report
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
                None if step.target_rate != self.knee_rate => String::new(),
                None if self.is_cut_short() => "  the best so far".into(),
                None => "  the knee".into(),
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
