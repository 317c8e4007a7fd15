//! The flags that describe a load, for `load` and `demo`.

use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use lionrock_gateway::Config;
use lionrock_perf::load::{Limits, Rate, Settings};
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
    pub(super) sweep: bool,
    /// Threads that share the sessions, pinned from the lowest CPU up
    #[arg(long, value_name = "N", default_value_t = 1)]
    workers: usize,
    /// Also write the results to this file as JSON
    #[arg(long, value_name = "FILE")]
    pub(super) json: Option<PathBuf>,
    /// Also write them as one self-contained page
    #[arg(long, value_name = "FILE")]
    pub(super) html: Option<PathBuf>,
    /// Also write an HdrHistogram interval log, which `lionrock report` merges with others
    #[arg(long, value_name = "FILE")]
    pub(super) hlog: Option<PathBuf>,
    #[command(flatten)]
    limits: LimitFlags,
    /// The most rejects, as a percentage of the requests
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    max_rejects: Option<f64>,
}

/// The sessions that a load can use.
pub(super) fn logins(config: &Config, key: &PublicKey) -> Vec<Login> {
    let all = config.logins().into_iter();
    all.map(|(comp_id, password, broker)| Login::new(&comp_id, &password, broker, key.clone()))
        .collect()
}

fn percent(text: &str) -> Result<f64, &'static str> {
    let number = text.trim_end_matches('%').parse().ok();
    number
        .filter(|it| (0.0..=100.0).contains(it))
        .ok_or("give a number from 0 to 100")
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
        let (all, first) = (logins(config, key), usize::from(self.first_session) - 1);
        let chosen = all
            .get(first..first + usize::from(self.sessions))
            .ok_or_else(|| {
                let kind = if config.has_built_in_sessions() {
                    "built-in"
                } else {
                    "configured"
                };
                Failure::Usage(format!(
                    "--first-session and --sessions go past the {} {kind} sessions",
                    all.len()
                ))
            })?;
        [&self.json, &self.html, &self.hlog]
            .into_iter()
            .try_for_each(output::check_writable)?;
        let mut settings = Settings::new(lookup, chosen.to_vec());
        (settings.rate, settings.workers) = (self.rate, self.workers);
        (settings.duration, settings.burst) = (self.duration.unwrap_or(default), self.burst);
        settings.keep_timeline = self.html.is_some() || self.hlog.is_some();
        Ok(settings)
    }

    pub(super) fn limits(&self) -> Limits {
        let mut limits = self.limits.limits();
        limits.rejected_percent = self.max_rejects;
        limits
    }
}
