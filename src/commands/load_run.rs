//! Runs a load or a sweep for `load` and `demo`, and shows the result.

use std::num::NonZeroU32;

use indicatif::{ProgressBar, ProgressStyle};
use lionrock_perf::load::{self, Progress, Rate, Report, Settings, Sweep};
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

impl LoadFlags {
    /// After a sweep, `settings` has the rate of the knee.
    pub(super) fn run(&self, settings: &mut Settings) -> Result<Outcome, Failure> {
        let first = match (self.sweep, settings.rate) {
            (false, _) => {
                return Ok(Outcome {
                    report: run(settings)?,
                    sweep: None,
                });
            }
            (true, Rate::PerSecond(first)) => first,
            (true, _) => {
                return Err(Failure::Usage(
                    "--sweep starts from a --rate that is a number".into(),
                ));
            }
        };
        let sweep = Sweep::find(first, &self.limits(), |rate| {
            settings.rate = Rate::PerSecond(rate);
            run(settings)
        })?;
        settings.rate = Rate::PerSecond(sweep.knee_rate.and_then(NonZeroU32::new).unwrap_or(first));
        Ok(Outcome {
            report: sweep.knee().clone(),
            sweep: Some(sweep),
        })
    }

    /// Prints the tables, writes the files, and fails if a check did.
    pub(super) fn finish(&self, settings: &Settings, outcome: &Outcome) -> Result<(), Failure> {
        let Outcome { report, sweep } = outcome;
        let mut failures = [report.failures(), self.limits().passed_by(report)].concat();
        failures.extend(
            sweep
                .as_ref()
                .filter(|it| it.knee_rate.is_none())
                .map(|_| "the first rate was beyond the knee".into()),
        );
        failures.extend(sweep.iter().flat_map(Sweep::failures));
        sweep
            .iter()
            .try_for_each(|sweep| output::print(format_args!("\n{sweep}")))?;
        output::print(format_args!("\n{report}"))?;
        output::write_json(&self.json, outcome)?;
        output::write(&self.hlog, || {
            let mut log = Vec::new();
            report
                .timeline
                .write_log(&mut log)
                .expect("memory takes any write");
            log
        })?;
        output::write(&self.html, || {
            let mut page = Page::default();
            page.failures(&failures);
            sweep.iter().for_each(|sweep| _ = page.sweep(sweep));
            let command = Vec::from_iter(
                std::env::args_os()
                    .skip(1)
                    .map(|it| it.to_string_lossy().into_owned()),
            );
            let rows = [
                ("Command", format!("lionrock {}", command.join(" "))),
                ("Load", summary(settings)),
                ("Securities", report.securities.to_string()),
                ("Workers", settings.workers.to_string()),
                ("Seed", settings.seed.to_string()),
                ("Ended", format!("{:.0}", jiff::Timestamp::now())),
            ];
            page.load(report)
                .table("Settings", rows)
                .machine()
                .to_string()
        })?;
        Failure::unless_empty(&failures)
    }
}

fn summary(settings: &Settings) -> String {
    let rate = match (settings.rate, settings.burst.get()) {
        (Rate::PerSecond(rate), 1) => format!("{rate} requests a second"),
        (Rate::PerSecond(rate), burst) => format!("{rate} requests a second in bursts of {burst}"),
        _ => "flat out".into(),
    };
    let (count, duration) = (settings.logins.len(), settings.duration);
    format!(
        "{count} session{}, {rate}, for {duration:?}",
        if count == 1 { "" } else { "s" }
    )
}

/// Runs a load, with a progress bar if standard error is a terminal.
fn run(settings: &Settings) -> Result<Report, lionrock_perf::Error> {
    let (sessions, duration) = (settings.logins.len(), settings.duration);
    // If this cannot be written, nor can the result, which says so.
    _ = output::print(format_args!("Load      {}\n", summary(settings)));
    let style = ProgressStyle::with_template("{bar:40} {msg}").expect("the template is valid");
    let bar = ProgressBar::new(duration.as_millis() as u64).with_style(style);
    let report = load::run(settings, |progress| match progress {
        Progress::LoggingOn(count) => bar.set_message(format!("logging on: {count} of {sessions}")),
        Progress::Sending(elapsed, answered) => {
            bar.set_position(elapsed.as_millis() as u64);
            bar.set_message(format!("{} answered", indicatif::HumanCount(answered)));
        }
        _ => bar.set_message("learning the market from the feed"),
    });
    bar.finish_and_clear();
    report
}
