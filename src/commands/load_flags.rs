//! The flags that describe a load, for `load` and `demo`.

use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use lionrock_gateway::Config;
use lionrock_perf::load::{Limits, Rate, Settings};
use lionrock_perf::{FixGateway, Login, PublicKey};

use super::limit_flags::LimitFlags;
use super::protocol::Protocol;
use super::{access, counts};
use crate::failure::Failure;
use crate::output;
use crate::values::session_number;

#[derive(clap::Args)]
#[command(next_help_heading = "Load")]
pub(crate) struct LoadFlags {
    /// How many sessions send: built-in ones, or the configuration's if those are off
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = session_number())]
    sessions: u16,
    /// The first of them, so that two loads can run at once
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = session_number())]
    first_session: u16,
    /// The encoding of OCG-C. A session keeps its first of the day
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub(super) protocol: Protocol,
    /// Requests a second over all sessions, or max for flat out
    #[arg(long, value_name = "N|max", default_value = "20000")]
    rate: Rate,
    /// In place of one rate, let it go evenly from the first to the second over the duration
    #[arg(long, value_name = "FROM..TO", value_parser = Rate::ramp)]
    #[arg(conflicts_with_all = ["rate", "sweep"])]
    ramp: Option<Rate>,
    /// First send for so long at the starting rate, and measure none of that
    #[arg(long, value_name = "TIME", default_value = "0s", value_parser = crate::values::duration)]
    warmup: Duration,
    /// How long to send, such as 500ms, 10s or 2m [default: 10s, or 5s for demo]
    #[arg(long, value_name = "TIME", value_parser = crate::values::duration)]
    duration: Option<Duration>,
    /// Send the requests so many at a time, at the same average rate
    #[arg(long, value_name = "N", default_value = "1", value_parser = counts::burst)]
    burst: NonZeroU32,
    /// Find the knee: double the rate, each time for the duration, until it is not held or latency
    /// takes off
    #[arg(long)]
    pub(super) sweep: bool,
    /// Threads that share the sessions, pinned from the lowest CPU up
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = counts::whole::<usize>)]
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
    /// The most rejects, as a percentage of the requests [default: 90]
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    max_rejects: Option<f64>,
}

fn percent(text: &str) -> Result<f64, &'static str> {
    let number = text.trim_end_matches('%').parse().ok();
    number
        .filter(|it| (0.0..=100.0).contains(it))
        .ok_or("give a number from 0 to 100")
}

impl LoadFlags {
    /// Also checks that the result files can be written.
    pub(super) fn settings(
        &self,
        lookup: SocketAddr,
        fix: FixGateway,
        config: &Config,
        key: &PublicKey,
        default_duration: Duration,
    ) -> Result<Settings, Failure> {
        let mut logins = self.logins(config, key)?;
        self.protocol.apply(&mut logins, fix);
        for path in [&self.json, &self.html, &self.hlog] {
            output::check_writable(path)?;
        }
        let mut settings = Settings::new(lookup, logins);
        settings.rate = self.ramp.unwrap_or(self.rate);
        settings.warmup = self.warmup;
        settings.workers = self.workers;
        settings.duration = self.duration.unwrap_or(default_duration);
        settings.burst = self.burst;
        settings.keep_timeline = self.html.is_some() || self.hlog.is_some();
        Ok(settings)
    }

    fn logins(&self, config: &Config, key: &PublicKey) -> Result<Vec<Login>, Failure> {
        let all = access::logins(config, key);
        let first = usize::from(self.first_session) - 1;
        if let Some(chosen) = all.get(first..first + usize::from(self.sessions)) {
            return Ok(chosen.to_vec());
        }
        let kind = if config.has_built_in_sessions() {
            "built-in"
        } else {
            "configured"
        };
        Err(Failure::Usage(format!(
            "--first-session and --sessions go past the {} {kind} sessions",
            all.len()
        )))
    }

    pub(super) fn limits(&self) -> Limits {
        let mut limits = self.limits.limits();
        limits.rejected_percent = self.max_rejects;
        limits
    }
}
