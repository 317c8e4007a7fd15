//! The flags that describe a load, for `load` and `demo`, and the showing of its result.

use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use lionrock_gateway::Config;
use lionrock_perf::load::{self, Limits, Progress, Rate, Report, Settings, Sweep};
use lionrock_perf::report::Page;
use lionrock_perf::{Login, PublicKey};
use lionrock_proto::ocgc::BuiltInSession;

use super::limit_flags::LimitFlags;
use crate::failure::Failure;
use crate::output;

#[derive(clap::Args)]
#[command(next_help_heading = "Load")]
pub(crate) struct LoadFlags {
    /// How many sessions send: built-in ones, or the configuration's if those are off
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = session_number())]
    sessions: u16,
    /// The first of them, so that two loads can run at once
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = session_number())]
    first_session: u16,
    /// Requests a second over all sessions, or max for flat out
    #[arg(long, value_name = "N|max", default_value = "20000")]
    rate: Rate,
    /// How long to send, such as 500ms, 10s or 2m [default: 10s, or 5s for demo]
    #[arg(long, value_name = "TIME", value_parser = crate::values::duration)]
    duration: Option<Duration>,
    /// Send the requests so many at a time, at the same average rate
    #[arg(long, value_name = "N", default_value = "1")]
    burst: NonZeroU32,
    /// Find the knee: double the rate, each time for the duration, until it is not held or latency
    /// takes off
    #[arg(long)]
    sweep: bool,
    /// Threads that share the sessions, pinned from the lowest CPU up
    #[arg(long, value_name = "N", default_value_t = 1)]
    workers: usize,
    /// Also write the results to this file as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Also write them as one self-contained page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Also write an HdrHistogram interval log, which `lionrock report` merges with others
    #[arg(long, value_name = "FILE")]
    hlog: Option<PathBuf>,
    #[command(flatten)]
    limits: LimitFlags,
    /// The most rejects, as a percentage of the requests
    #[arg(long, value_name = "PERCENT")]
    max_rejects: Option<f64>,
}

/// After a sweep, the report is that of the knee.
#[derive(serde::Serialize)]
pub(super) struct Outcome {
    #[serde(flatten)]
    pub(super) report: Report,
    #[serde(flatten)]
    sweep: Option<Sweep>,
}

fn session_number() -> clap::builder::RangedI64ValueParser<u16> {
    clap::value_parser!(u16).range(1..=i64::from(BuiltInSession::COUNT))
}

impl LoadFlags {
    pub(super) fn settings(
        &self,
        lookup: SocketAddr,
        (config, key): (&Config, &PublicKey),
        default: Duration,
    ) -> Result<Settings, Failure> {
        let (all, first) = (config.logins(), usize::from(self.first_session) - 1);
        let chosen = all.get(first..first + usize::from(self.sessions)).ok_or_else(|| {
            let kind = if config.has_built_in_sessions() { "built-in" } else { "configured" };
            Failure::Usage(format!(
                "--first-session and --sessions go past the {} {kind} sessions",
                all.len()
            ))
        })?;
        let logins = chosen
            .iter()
            .map(|(comp_id, password, broker)| Login::new(comp_id, password, *broker, key.clone()))
            .collect();
        [&self.json, &self.html, &self.hlog].into_iter().try_for_each(output::check_writable)?;
        let mut settings = Settings::new(lookup, logins);
        (settings.rate, settings.workers) = (self.rate, self.workers);
        (settings.duration, settings.burst) = (self.duration.unwrap_or(default), self.burst);
        settings.keep_timeline = self.html.is_some() || self.hlog.is_some();
        Ok(settings)
    }

    fn limits(&self) -> Limits {
        let mut limits = self.limits.limits();
        limits.rejected_percent = self.max_rejects;
        limits
    }

    /// After a sweep, `settings` has the rate of the knee.
    pub(super) fn run(&self, settings: &mut Settings) -> Result<Outcome, Failure> {
        let first = match (self.sweep, settings.rate) {
            (false, _) => return Ok(Outcome { report: run(settings)?, sweep: None }),
            (true, Rate::PerSecond(first)) => first,
            (true, _) => {
                return Err(Failure::Usage("--sweep starts from a --rate that is a number".into()));
            }
        };
        let sweep = Sweep::find(first, &self.limits(), |rate| {
            settings.rate = Rate::PerSecond(rate);
            run(settings)
        })?;
        settings.rate = Rate::PerSecond(sweep.knee_rate.and_then(NonZeroU32::new).unwrap_or(first));
        Ok(Outcome { report: sweep.knee().clone(), sweep: Some(sweep) })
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
        sweep.iter().try_for_each(|sweep| output::print(format_args!("\n{sweep}")))?;
        output::print(format_args!("\n{report}"))?;
        output::write_json(&self.json, outcome)?;
        output::write(&self.hlog, || {
            let mut log = Vec::new();
            report.timeline.write_log(&mut log).expect("memory takes any write");
            log
        })?;
        output::write(&self.html, || {
            let mut page = Page::default();
            page.failures(&failures);
            sweep.iter().for_each(|sweep| _ = page.sweep(sweep));
            let command = Vec::from_iter(
                std::env::args_os().skip(1).map(|it| it.to_string_lossy().into_owned()),
            );
            let rows = [
                ("Command", format!("lionrock {}", command.join(" "))),
                ("Load", summary(settings)),
                ("Securities", report.securities.to_string()),
                ("Workers", settings.workers.to_string()),
                ("Seed", settings.seed.to_string()),
                ("Ended", format!("{:.0}", jiff::Timestamp::now())),
            ];
            page.load(report).table("Settings", rows).machine().to_string()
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
    format!("{} sessions, {rate}, for {:?}", settings.logins.len(), settings.duration)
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
