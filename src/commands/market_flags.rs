//! The flags that describe an exchange, for `serve` and `demo`.

use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{ArgMatches, Command};
use lionrock_gateway::reference::Listing;
use lionrock_gateway::{Config, CrowdSetting, FaultPlan, Idle, Key, Layout, Profile, Setup, Speed};

use super::rules;
use crate::failure::Failure;
use crate::output;
use jiff::civil::{Date, Time};

#[derive(clap::Args)]
#[command(next_help_heading = "Exchange")]
pub(crate) struct MarketFlags {
    // It comes first, because each field takes its flag out of the matches.
    #[command(flatten)]
    given: Given,
    /// TOML file with addresses and sessions
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// HKEX's List of Securities, as xlsx or CSV [default: a built-in list]
    #[arg(long, value_name = "FILE")]
    securities: Option<PathBuf>,
    /// Previous closing prices: a code and a price in each row
    #[arg(long, value_name = "FILE")]
    closes: Option<PathBuf>,
    /// The rulebook: 2005, 2016, 2023, 2026, or a file like those that `lionrock rules` prints
    #[arg(long, value_name = "NAME|FILE", default_value = "2026")]
    rules: String,
    /// The trading day [default: the latest]
    #[arg(long, value_name = "YYYY-MM-DD")]
    date: Option<Date>,
    /// Where the market's clock starts, in Hong Kong time
    #[arg(long, value_name = "HH:MM:SS", default_value = "10:00:00", value_parser = crate::values::time_of_day)]
    at: Time,
    /// Market seconds to each real second; 0 stops the clock
    #[arg(long, value_name = "X", default_value = "1")]
    speed: Speed,
    /// Seeds the auctions' random ends, the crowd, faults, and demo's choice of requests
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub(super) seed: u64,
    /// Journal everything in this folder, and resume the day that it holds
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// Wait for the journal to reach the disk before sending, so that it survives a power cut
    #[arg(long, requires = "state")]
    sync: bool,
    /// Add background participants, who trade all day [default profile: calm]
    #[arg(long, value_name = "calm|busy|crash", num_args = 0..=1, default_missing_value = "calm")]
    crowd: Option<Profile>,
    /// Their requests in a real second
    #[arg(long, value_name = "N", requires = "crowd", default_value_t = CrowdSetting::USUAL_RATE)]
    crowd_rate: u32,
    /// TOML file with a timed plan of faults
    #[arg(long, value_name = "FILE")]
    faults: Option<PathBuf>,
    /// dedicated gives the engine a core to itself; inline runs all on one; auto picks dedicated
    /// from four cores up
    #[arg(long, value_name = "auto|dedicated|inline", default_value = "auto")]
    threads: Layout,
    /// What an idle thread does [default: spin, or yield if no core is left for clients]
    #[arg(long, value_name = "spin|yield|sleep")]
    idle: Option<Idle>,
}

/// Which of the flags that a state folder overrides were typed, and not left to their defaults.
struct Given(Vec<&'static str>);

impl clap::FromArgMatches for Given {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let typed =
            |flag: &&str| matches.value_source(&flag[2..]) == Some(ValueSource::CommandLine);
        Ok(Self(["--date", "--at", "--seed"].into_iter().filter(typed).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|given| *self = given)
    }
}

impl clap::Args for Given {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}

impl MarketFlags {
    pub(super) fn config(&self) -> Result<Config, Failure> {
        config(self.config.as_deref())
    }

    pub(super) fn setup(&self, config: Config, key: Key) -> Result<Setup, Failure> {
        let listing = listing(self.securities.as_deref(), self.closes.as_deref())?;
        let mut setup = Setup::new(config, listing, key);
        (setup.layout, setup.idle) = (self.threads, self.idle);
        (setup.rulebook, setup.seed) = (rules::rulebook(&self.rules)?, self.seed);
        (setup.date, setup.at, setup.speed) = (self.date, self.at, self.speed);
        (setup.state, setup.sync) = (self.state.clone(), self.sync);
        setup.given.clone_from(&self.given.0);
        setup.crowd = self
            .crowd
            .map(|it| CrowdSetting::new(it, self.crowd_rate))
            .transpose()
            .map_err(Failure::Usage)?;
        setup.faults = self.faults.as_deref().map(FaultPlan::read).transpose()?.unwrap_or_default();
        Ok(setup)
    }
}

pub(super) fn config(path: Option<&Path>) -> Result<Config, Failure> {
    Ok(path.map(Config::read).transpose()?.unwrap_or_default())
}

/// Reads the reference data, and prints its warnings.
pub(super) fn listing(
    securities: Option<&Path>,
    closes: Option<&Path>,
) -> Result<Listing, Failure> {
    let mut listing = securities.map_or_else(|| Ok(Listing::built_in()), Listing::read)?;
    if let Some(closes) = closes {
        listing.read_closes(closes)?;
    }
    listing.warnings.iter().for_each(|warning| output::remark(format_args!("warning: {warning}")));
    Ok(listing)
}
