//! `lionrock bench`

use std::num::NonZeroU8;
use std::path::PathBuf;

use indicatif::ProgressBar;
use lionrock_gateway::{Config, Exchange, Idle, Key};
use lionrock_perf::PublicKey;
use lionrock_perf::bench::{self, Ran, Venue};
use lionrock_perf::load::Settings;
use lionrock_proto::SpreadCode;
use lionrock_proto::omdc::Stream;
use tempfile::TempDir;

use super::access;
use super::market_flags::MarketFlags;
use crate::failure::Failure;
use crate::output;

const STATE_HELP: &str =
    "Where each round's journal is made and removed [default: the temporary folder]";
const CONFIG_HELP: &str = "TOML file with other settings [default: FullTick is the only product]";

#[derive(clap::Args)]
#[command(
    mut_arg("state", |arg| arg.help(STATE_HELP)),
    mut_arg("config", |arg| arg.help(CONFIG_HELP))
)]
pub(crate) struct Args {
    /// Also write the results to this file as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Rounds at 20,000 a second. There are half as many flat out
    #[arg(long, value_name = "N", default_value_t = bench::USUAL_ROUNDS)]
    rounds: NonZeroU8,
    #[command(flatten)]
    market: MarketFlags,
}

/// An exchange in this process, with a new journal for each round.
struct LocalVenue<'a> {
    market: &'a MarketFlags,
    config: Config,
    key: Key,
    /// The exchange stops before its folder goes.
    running: Option<(Exchange, TempDir)>,
}

impl Venue for LocalVenue<'_> {
    type Error = Failure;

    fn start(&mut self, sessions: usize, time_stages: bool) -> Result<Settings, Failure> {
        let mut setup = self.market.setup(self.config.clone(), self.key.clone())?;
        let parent = setup.state.take().unwrap_or_else(std::env::temp_dir);
        let folder = TempDir::with_prefix_in("lionrock-bench-", &parent)
            .map_err(|cause| Failure::file(&parent, cause))?;
        setup.state = Some(folder.path().into());
        setup.time_stages = time_stages;
        let part_a = setup.rulebook.spread_table(SpreadCode::PartA);
        let (exchange, _) = self.running.insert((Exchange::start(setup)?, folder));

        let key = PublicKey::from_pem(&self.key.public_pem())?;
        let mut logins = access::logins(&self.config, &key);
        logins.truncate(sessions);
        let mut settings = Settings::new(exchange.addresses().lookup.into(), logins);
        settings.feed = access::feed_source(exchange, &self.config);
        settings.check_feed = self.config.sends(Stream::FullTick);
        settings.seed = self.market.seed();
        settings.part_a = part_a;
        Ok(settings)
    }

    fn stop(&mut self) -> Result<Ran, Failure> {
        let mut ran = Ran::default();
        if let Some((exchange, _folder)) = self.running.take() {
            let placement = *exchange.placement();
            ran.threads = placement.to_string();
            ran.cpu = placement.engine;
            ran.spins = placement.idle == Idle::Spin;
            ran.stages = exchange.stage_times();
            exchange.stop()?;
        }
        Ok(ran)
    }
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    output::check_writable(&args.json)?;
    let config = args
        .market
        .config_or(Config::default().with_full_tick_only())?
        .with_free_ports();
    if !config.has_built_in_sessions() {
        return Err(Failure::Usage(
            "bench uses the built-in sessions, which an address beyond loopback turns off".into(),
        ));
    }
    let mut venue = LocalVenue {
        market: &args.market,
        config,
        key: Key::generate(),
        running: None,
    };
    let bar = ProgressBar::no_length();
    let report = bench::run(&mut venue, args.rounds, |rounds| {
        bar.set_length(rounds as u64);
        bar.inc(1);
    });
    bar.finish_and_clear();
    let report = report?;
    output::print(&report)?;
    output::write_json(&args.json, &report)?;
    Failure::unless_empty(&report.failures)
}
