//! The flags that describe an exchange, for each command that starts one.

use std::path::PathBuf;

use jiff::civil::Date;
use lionrock_gateway::reference::Listing;
use lionrock_gateway::{Config, CrowdSetting, Idle, Key, Layout, Profile, Reload, Setup, Sources};

use super::inputs;
use crate::failure::Failure;
use crate::output;

const MIB: u64 = 1 << 20;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Exchange")]
pub(crate) struct MarketFlags {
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
    /// Seeds the auctions' random ends, the crowd, faults and the choice of requests [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Journal everything in this folder, and resume the day that it holds
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// Wait for the journal to reach the disk before sending, so that it survives a power cut
    #[arg(long, requires = "state")]
    sync: bool,
    /// Remove earlier days from that folder, but for the N before today [default: keep all]
    #[arg(long, value_name = "N", requires = "state")]
    #[arg(allow_negative_numbers = true)]
    keep_days: Option<u32>,
    /// Write a checkpoint each time the day's journal has grown by so many MiB
    #[arg(long, value_name = "N", requires = "state")]
    #[arg(default_value_t = Setup::USUAL_CHECKPOINT_BYTES / MIB)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=1 << 20))]
    checkpoint_mib: u64,
    /// Add background participants, who trade all day [default profile: calm]
    #[arg(long, value_name = "calm|busy|crash", num_args = 0..=1, default_missing_value = "calm")]
    crowd: Option<Profile>,
    /// Their requests in a real second
    #[arg(long, value_name = "N", requires = "crowd", default_value_t = CrowdSetting::USUAL_RATE)]
    crowd_rate: u32,
    /// dedicated gives the engine a core to itself; inline runs all on one; auto picks dedicated
    /// from four cores up
    #[arg(long, value_name = "auto|dedicated|inline", default_value = "auto")]
    threads: Layout,
    /// What an idle thread does [default: spin, or yield if no core is left for clients]
    #[arg(long, value_name = "spin|yield|sleep")]
    idle: Option<Idle>,
}

impl MarketFlags {
    pub(super) fn seed(&self) -> u64 {
        self.seed.unwrap_or(1)
    }

    pub(super) fn config(&self) -> Result<Config, Failure> {
        inputs::config(self.config.as_deref())
    }

    /// Reads the same files again, and prints nothing. `adjust` is what other flags make of the
    /// configuration.
    pub(super) fn reload(&self, adjust: fn(Config) -> Config) -> Reload {
        let flags = self.clone();
        let read = move || {
            let config = flags.config.as_deref().map(Config::read).transpose()?;
            let listing = inputs::read_listing(
                flags.securities.as_deref(),
                flags.closes.as_deref(),
                Listing::built_in,
            )?;
            Ok(Sources::new(
                adjust(config.unwrap_or_default()),
                listing,
                inputs::rulebook(&flags.rules)?,
            ))
        };
        Box::new(move || read().map_err(Failure::into_message))
    }

    /// `otherwise` makes the list if no file is given.
    pub(super) fn listing_or(&self, otherwise: fn() -> Listing) -> Result<Listing, Failure> {
        let listing = inputs::read_listing(
            self.securities.as_deref(),
            self.closes.as_deref(),
            otherwise,
        )?;
        output::print_warnings(&listing.warnings);
        Ok(listing)
    }

    pub(super) fn setup(&self, config: Config, key: Key) -> Result<Setup, Failure> {
        self.setup_with(config, self.listing_or(Listing::built_in)?, key)
    }

    pub(super) fn setup_with(
        &self,
        config: Config,
        listing: Listing,
        key: Key,
    ) -> Result<Setup, Failure> {
        let mut setup = Setup::new(config, listing, key);
        setup.layout = self.threads;
        setup.idle = self.idle;
        setup.rulebook = inputs::rulebook(&self.rules)?;
        setup.seed = self.seed;
        setup.date = self.date;
        setup.state = self.state.clone();
        setup.sync = self.sync;
        setup.keep_days = self.keep_days;
        setup.checkpoint_bytes = self.checkpoint_mib * MIB;
        if let Some(profile) = self.crowd {
            let crowd = CrowdSetting::new(profile, self.crowd_rate).map_err(Failure::Usage)?;
            setup.crowd = Some(crowd);
        }
        Ok(setup)
    }
}
