//! Finds the knee: the highest rate that is held without latency taking off.

use std::fmt;
use std::num::NonZeroU32;

use serde::Serialize;

use super::{Limits, Report};
use crate::Error;
use crate::grouped::Grouped;

/// Latency has taken off when the median is this many times the lowest so far.
const TAKE_OFF: f64 = 10.0;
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
    /// passes one of the limits' times, and then narrows down. `run` runs one rate.
    pub fn find(
        first: NonZeroU32,
        limits: &Limits,
        mut run: impl FnMut(NonZeroU32) -> Result<Report, Error>,
    ) -> Result<Self, Error> {
        let (mut steps, mut lowest) = (Vec::new(), f64::MAX);
        let knee_rate = search(first, |rate| {
            let report = run(rate)?;
            lowest = lowest.min(report.latency_us.p50);
            let calm = report.latency_us.p50 <= TAKE_OFF * lowest
                && limits.passed_in(&report.latency_us, f64::MAX).is_empty();
            let good = calm && report.held_rate && report.failures().is_empty();
            steps.push(report);
            Ok(good)
        })?;
        steps.sort_by_key(|step| step.target_rate);
        Ok(Self { knee_rate, steps })
    }

    /// The checks that failed beyond the knee, where overload does not explain them.
    pub fn failures(&self) -> Vec<String> {
        let coping = |it: &&Report| it.held_rate && it.feed_refreshes == 0;
        let beyond = self
            .steps
            .iter()
            .filter(|it| it.target_rate > self.knee().target_rate);
        let failures = |step: &Report| {
            let rate = Grouped(step.target_rate.unwrap_or(0).into());
            step.failures()
                .into_iter()
                .map(move |it| format!("at {rate} a second, {it}"))
        };
        beyond.filter(coping).flat_map(failures).collect()
    }

    /// The run at the knee, or else the first.
    pub fn knee(&self) -> &Report {
        self.steps
            .iter()
            .find(|step| step.target_rate == self.knee_rate)
            .unwrap_or(&self.steps[0])
    }
}

fn search(
    first: NonZeroU32,
    mut is_good: impl FnMut(NonZeroU32) -> Result<bool, Error>,
) -> Result<Option<u32>, Error> {
    let (mut good, mut bad) = (None, first);
    while good != Some(bad) && is_good(bad)? {
        (good, bad) = (Some(bad), bad.saturating_add(bad.get()));
    }
    let Some(mut good) = good else {
        return Ok(None);
    };
    for _ in 0..REFINEMENTS {
        match good.saturating_add((bad.get() - good.get()) / 2) {
            middle if middle == good => break,
            middle if is_good(middle)? => good = middle,
            middle => bad = middle,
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
            let (target, achieved, latency) = (
                Grouped(step.target_rate.unwrap_or(0).into()),
                Grouped(step.rate as u64),
                step.latency_us,
            );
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
        assert_eq!(
            (tried(999), tried(u32::MAX).0),
            ((None, vec![1000]), Some(u32::MAX))
        );
    }
}
