//! Runs a load or a sweep for `load` and `demo`, and shows the result.

use std::num::NonZeroU32;

use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use lionrock_perf::load::{self, Limits, Progress, Rate, Report, Settings, Sweep};
use lionrock_perf::report::Page;

use super::load_flags::LoadFlags;
use crate::failure::Failure;
use crate::output;

/// After a sweep, the report is that of the knee.
#[derive(serde::Serialize)]
pub(super) struct Outcome {
    #[serde(flatten)]
    pub(super) report: Report,
    #[serde(flatten)]
    sweep: Option<Sweep>,
}

/// After a sweep, `settings` has the rate of the knee.
pub(super) fn run(flags: &LoadFlags, settings: &mut Settings) -> Result<Outcome, Failure> {
    if !flags.sweep {
        return Ok(Outcome {
            report: run_once(settings)?,
            sweep: None,
        });
    }
    let Rate::PerSecond(first) = settings.rate else {
        let problem = "--sweep starts from a --rate that is a number";
        return Err(Failure::Usage(problem.into()));
    };
    let sweep = Sweep::find(first, &flags.limits(), |rate| {
        settings.rate = Rate::PerSecond(rate);
        run_once(settings)
    })?;
    settings.rate = Rate::PerSecond(sweep.knee_rate.and_then(NonZeroU32::new).unwrap_or(first));
    Ok(Outcome {
        report: sweep.result(),
        sweep: Some(sweep),
    })
}

impl Outcome {
    /// Prints the tables, writes the files, and fails if a check did.
    pub(super) fn show(&self, flags: &LoadFlags, settings: &Settings) -> Result<(), Failure> {
        let failures = self.failures(&flags.limits());
        let sweep = self.sweep.as_ref().map(|sweep| format!("\n{sweep}"));
        // Each is tried whatever becomes of the others. After a hang-up there is no terminal.
        let written = [
            output::print(format_args!(
                "{}\n{}",
                sweep.unwrap_or_default(),
                self.report
            )),
            output::write_json(&flags.json, self),
            output::write(&flags.hlog, || self.interval_log(&flags.limits())),
            output::write(&flags.html, || self.page(settings, &failures).to_string()),
        ];
        written.into_iter().collect::<Result<(), _>>()?;
        Failure::unless_empty(&failures)
    }

    fn failures(&self, limits: &Limits) -> Vec<String> {
        let mut failures = self.report.failures();
        failures.extend(limits.passed_by(&self.report));
        if let Some(sweep) = &self.sweep {
            if sweep.knee_rate.is_none() && !self.report.cut_short {
                failures.push("the first rate was beyond the knee".into());
            }
            for failure in sweep.failures() {
                if !failures.contains(&failure) {
                    failures.push(failure);
                }
            }
        }
        failures
    }

    /// It has the failures that `report` could not tell from the times.
    fn interval_log(&self, limits: &Limits) -> Vec<u8> {
        let mut timeline = self.report.timeline.clone();
        let mut failures = self.report.failures_of_results();
        failures.extend(limits.passed_by_rejects(&self.report));
        for failure in &failures {
            timeline.add_failure(failure);
        }
        if self.report.cut_short {
            timeline.mark_cut_short();
        }
        let mut log = Vec::new();
        timeline
            .write_log(&mut log)
            .expect("memory takes any write");
        log
    }

    fn page(&self, settings: &Settings, failures: &[String]) -> Page {
        let arguments: Vec<_> = std::env::args_os()
            .skip(1)
            .map(|argument| argument.to_string_lossy().into_owned())
            .collect();
        let rows = [
            ("Command", format!("lionrock {}", arguments.join(" "))),
            ("Load", summary(settings)),
            ("Securities", self.report.securities.to_string()),
            ("Workers", settings.workers.to_string()),
            ("Seed", settings.seed.to_string()),
            ("Ended", format!("{:.0}", jiff::Timestamp::now())),
        ];
        let mut page = Page::default();
        page.failures(failures);
        if let Some(sweep) = &self.sweep {
            page.sweep(sweep);
        }
        page.load(&self.report).table("Settings", rows).machine();
        page
    }
}

fn summary(settings: &Settings) -> String {
    let mut rate = match settings.rate {
        Rate::PerSecond(rate) => format!("{rate} requests a second"),
        Rate::Ramp { from, to } => format!("from {from} to {to} requests a second"),
        _ => "flat out".into(),
    };
    if settings.rate != Rate::Max && settings.burst.get() > 1 {
        rate += &format!(" in bursts of {}", settings.burst);
    }
    let count = settings.logins.len();
    let sessions = if count == 1 { "session" } else { "sessions" };
    let mut summary = format!("{count} {sessions}, {rate}, for {:?}", settings.duration);
    if !settings.warmup.is_zero() {
        summary += &format!(", after a warm-up of {:?}", settings.warmup);
    }
    summary
}

/// Runs a load, with a progress bar if standard error is a terminal.
fn run_once(settings: &Settings) -> Result<Report, lionrock_perf::Error> {
    let sessions = settings.logins.len();
    // If this cannot be written, nor can the result, which says so.
    _ = output::print(format_args!("Load      {}\n", summary(settings)));
    let style = ProgressStyle::with_template("{bar:40} {msg}").expect("the template is valid");
    let bar = ProgressBar::new(settings.duration.as_millis() as u64).with_style(style);
    let report = load::run(settings, |progress| match progress {
        Progress::LoggingOn(count) => bar.set_message(format!("logging on: {count} of {sessions}")),
        Progress::WarmingUp => bar.set_message("warming up"),
        Progress::Sending(elapsed, answered) => {
            bar.set_position(elapsed.as_millis() as u64);
            bar.set_message(format!("{} answered", HumanCount(answered)));
        }
        _ => bar.set_message("learning the market from the feed"),
    });
    bar.finish_and_clear();
    report
}
