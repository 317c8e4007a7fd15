//! `lionrock bench`

use std::num::NonZeroU8;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use indicatif::ProgressBar;
use lionrock_gateway::reference::Listing;
use lionrock_gateway::{Config, Exchange, Idle, Key};
use lionrock_perf::bench::{self, Ran, Venue};
use lionrock_perf::load::Settings;
use lionrock_perf::{FixGateway, PublicKey};
use lionrock_proto::SpreadCode;
use lionrock_proto::omdc::Stream;
use tempfile::TempDir;

use super::market_flags::MarketFlags;
use super::{access, counts, interruption};
use crate::failure::Failure;
use crate::output;

const STATE_HELP: &str = "Journal each round in a folder that is made here, and then removed";
const SECURITIES_HELP: &str =
    "HKEX's List of Securities [default: a made-up list of its size and shape]";

#[derive(clap::Args)]
#[command(
    mut_arg("state", |arg| arg.help(STATE_HELP)),
    mut_arg("securities", |arg| arg.help(SECURITIES_HELP))
)]
pub(crate) struct Args {
    /// Also write the results to this file as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Rounds at 20,000 a second. There are half as many flat out
    #[arg(long, value_name = "N", default_value_t = bench::USUAL_ROUNDS)]
    #[arg(value_parser = counts::rounds)]
    rounds: NonZeroU8,
    /// Measure a small set-up in place of what `serve` ships: FullTick alone, on the built-in list
    #[arg(long)]
    lean: bool,
    /// Also measure QuickFIX's acceptor: a program built from examples/quickfix/acceptor.cpp
    #[arg(long, value_name = "PROGRAM")]
    quickfix: Option<PathBuf>,
    #[command(flatten)]
    market: MarketFlags,
}

/// An exchange in this process, which is started afresh for each round.
struct LocalVenue<'a> {
    market: &'a MarketFlags,
    quickfix: Option<&'a Path>,
    config: Config,
    listing: Listing,
    key: Key,
    stop: Arc<AtomicBool>,
    /// The exchange stops before its folder goes.
    running: Option<(Exchange, Option<TempDir>)>,
}

impl Venue for LocalVenue<'_> {
    type Error = Failure;

    fn start(&mut self, sessions: usize, time_stages: bool) -> Result<Settings, Failure> {
        let mut setup =
            self.market
                .setup_with(self.config.clone(), self.listing.clone(), self.key.clone())?;
        let make_folder = |parent: PathBuf| {
            TempDir::with_prefix_in("lionrock-bench-", &parent)
                .map_err(|cause| Failure::file(&parent, cause))
        };
        let folder = setup.state.take().map(make_folder).transpose()?;
        setup.state = folder.as_ref().map(|folder| folder.path().into());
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
        settings.stop = Arc::clone(&self.stop);
        Ok(settings)
    }

    fn feed_sends(&self) -> u64 {
        let exchange = self.running.as_ref().map(|(exchange, _)| exchange);
        exchange.and_then(Exchange::feed_sends).unwrap_or(0)
    }

    fn fix_gateway(&self) -> Option<FixGateway> {
        let (exchange, _) = self.running.as_ref()?;
        Some(access::fix_gateway(exchange, &self.config))
    }

    fn quickfix_acceptor(&self) -> Option<&Path> {
        self.quickfix
    }

    fn stop(&mut self) -> Result<Ran, Failure> {
        let mut ran = Ran::default();
        if let Some((exchange, folder)) = self.running.take() {
            let placement = *exchange.placement();
            ran.threads = placement.to_string();
            ran.market = describe(&self.config, exchange.securities(), folder.is_some());
            ran.cpu = placement.engine;
            ran.spins = placement.idle == Idle::Spin;
            ran.stages = exchange.stage_times();
            exchange.stop()?;
        }
        Ok(ran)
    }
}

fn describe(config: &Config, securities: usize, has_state: bool) -> String {
    let products = [
        (Stream::FullTick, "FullTick"),
        (Stream::Premium, "Premium"),
        (Stream::Standard, "Standard"),
        (Stream::BrokerQueue, "broker queue"),
        (Stream::OddLot, "odd lots"),
    ];
    let mut parts = vec![format!("{securities} securities")];
    let names: Vec<_> = products
        .into_iter()
        .filter_map(|(stream, name)| config.sends(stream).then_some(name))
        .collect();
    if !names.is_empty() {
        parts.push(names.join(", "));
    }
    if has_state {
        parts.push("a state folder".into());
    }
    parts.join("; ")
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    output::check_writable(&args.json)?;
    let mut config = args.market.config()?.with_free_ports();
    if args.lean {
        config = config.with_full_tick_only();
    }
    let listing = args.market.listing_or(if args.lean {
        Listing::built_in
    } else {
        Listing::made_up
    })?;
    if !config.has_built_in_sessions() {
        return Err(Failure::Usage(
            "bench uses the built-in sessions, which an address beyond loopback turns off".into(),
        ));
    }
    let mut venue = LocalVenue {
        market: &args.market,
        quickfix: args.quickfix.as_deref(),
        config,
        listing,
        key: Key::generate(),
        stop: interruption::catch()?,
        running: None,
    };
    let bar = ProgressBar::no_length();
    let report = bench::run(&mut venue, args.rounds, |rounds| {
        bar.set_length(rounds as u64);
        bar.inc(1);
    });
    bar.finish_and_clear();
    let report = report?;
    let printed = output::print(&report);
    output::write_json(&args.json, &report)?;
    printed?;
    Failure::unless_empty(&report.failures)
}
