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

use super::market_flags::MarketFlags;
use crate::failure::Failure;
use crate::output;

#[derive(clap::Args)]
#[command(
    mut_arg("state", |it| it.help("Where each round's journal is made and removed [default: the temporary folder]")),
    mut_arg("config", |it| it.help("TOML file with other settings [default: FullTick is the only product]"))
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

struct Own<'a> {
    market: &'a MarketFlags,
    config: Config,
    key: Key,
    /// The exchange stops before its folder goes.
    running: Option<(Exchange, TempDir)>,
}

impl Venue for Own<'_> {
    type Error = Failure;

    fn start(&mut self, sessions: usize, time_stages: bool) -> Result<Settings, Failure> {
        let mut setup = self.market.setup(self.config.clone(), self.key.clone())?;
        let parent = setup.state.take().unwrap_or_else(std::env::temp_dir);
        let folder = TempDir::with_prefix_in("lionrock-bench-", &parent)
            .map_err(|cause| Failure::file(&parent, cause))?;
        (setup.state, setup.time_stages) = (Some(folder.path().into()), time_stages);
        let part_a = setup.rulebook.spread_table(SpreadCode::PartA);
        let (exchange, _) = self.running.insert((Exchange::start(setup)?, folder));

        let key = PublicKey::from_pem(&self.key.public_pem())?;
        let mut logins = super::load_flags::logins(&self.config, &key);
        logins.truncate(sessions);
        let mut settings = Settings::new(exchange.addresses().lookup.into(), logins);
        settings.feed = super::feed_flags::own_source(exchange, &self.config);
        (settings.seed, settings.part_a, settings.check_feed) = (
            self.market.seed(),
            part_a,
            self.config.sends(Stream::FullTick),
        );
        Ok(settings)
    }

    fn stop(&mut self) -> Result<Ran, Failure> {
        let mut ran = Ran::default();
        if let Some((exchange, _folder)) = self.running.take() {
            let placement = *exchange.placement();
            (ran.threads, ran.cpu, ran.spins) = (
                placement.to_string(),
                placement.engine,
                placement.idle == Idle::Spin,
            );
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
    let bar = ProgressBar::no_length();
    let report = bench::run(
        &mut Own {
            market: &args.market,
            config,
            key: Key::generate(),
            running: None,
        },
        args.rounds,
        |all| {
            bar.set_length(all as u64);
            bar.inc(1);
        },
    );
    bar.finish_and_clear();
    let report = report?;
    output::print(&report)?;
    output::write_json(&args.json, &report)?;
    Failure::unless_empty(&report.failures)
}
