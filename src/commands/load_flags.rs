//! The flags that describe a load, for `load` and `demo`, and the showing of its result.

use std::fs::{self, OpenOptions};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use lionrock_gateway::Config;
use lionrock_perf::load::{self, Progress, Rate, Report, Settings};
use lionrock_perf::{Login, PublicKey};
use lionrock_proto::ocgc::BuiltInSession;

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
    /// Threads that share the sessions, pinned from the lowest CPU up
    #[arg(long, value_name = "N", default_value_t = 1)]
    workers: usize,
    /// Also write the results to this file as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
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
        if let Some(path) = &self.json {
            // A path that cannot be written should fail now, not after the run.
            let existed = path.exists();
            let file = OpenOptions::new().append(true).create(true).open(path);
            file.and_then(|_| if existed { Ok(()) } else { fs::remove_file(path) }).map_err(
                |cause| Failure::file(path, format!("cannot write the results: {cause}")),
            )?;
        }
        let mut settings = Settings::new(lookup, logins);
        (settings.rate, settings.workers) = (self.rate, self.workers);
        settings.duration = self.duration.unwrap_or(default);
        Ok(settings)
    }

    /// Prints the table, writes the JSON, and fails if a check did.
    pub(super) fn finish(&self, report: &Report) -> Result<(), Failure> {
        output::print(format_args!("\n{report}"))?;
        if let Some(path) = &self.json {
            let json = serde_json::to_string_pretty(report).expect("a report is plain data");
            fs::write(path, json + "\n").map_err(|cause| Failure::file(path, cause))?;
        }
        match report.failures().join("; ") {
            failures if failures.is_empty() => Ok(()),
            failures => Err(Failure::Check(failures)),
        }
    }
}

/// Runs a load, with a progress bar if standard error is a terminal.
pub(super) fn run(settings: &Settings) -> Result<Report, Failure> {
    let rate = match settings.rate {
        Rate::PerSecond(rate) => format!("{rate} requests a second"),
        _ => "flat out".into(),
    };
    let (sessions, duration) = (settings.logins.len(), settings.duration);
    output::print(format_args!("Load      {sessions} sessions, {rate}, for {duration:?}\n"))?;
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
    Ok(report?)
}
