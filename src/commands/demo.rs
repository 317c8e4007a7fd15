//! `lionrock demo`

use std::time::Duration;

use lionrock_gateway::{Exchange, Idle, Key};
use lionrock_perf::{PublicKey, load};
use lionrock_proto::SpreadCode;
use lionrock_proto::omdc::Stream;

use super::clock_flags::ClockFlags;
use super::load_flags::LoadFlags;
use super::market_flags::MarketFlags;
use crate::failure::Failure;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Afterwards run the same load against a bare TCP echo, and compare
    #[arg(long)]
    echo: bool,
    #[command(flatten)]
    market: MarketFlags,
    #[command(flatten)]
    clock: ClockFlags,
    #[command(flatten)]
    load: LoadFlags,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let config = args.market.config()?.with_free_ports();
    if !config.has_built_in_sessions() {
        let problem = "demo uses the built-in sessions, which an address beyond loopback turns off";
        return Err(Failure::Usage(problem.into()));
    }
    let key = Key::generate();
    let public_key = PublicKey::from_pem(&key.public_pem())?;
    let setup = args.clock.apply(args.market.setup(config.clone(), key)?)?;
    let securities = setup.listing.securities.len();
    let part_a = setup.rulebook.spread_table(SpreadCode::PartA);
    let exchange = Exchange::start(setup)?;

    let (addresses, placement) = (exchange.addresses(), *exchange.placement());
    let mut settings = args.load.settings(
        addresses.lookup.into(),
        (&config, &public_key),
        Duration::from_secs(5),
    )?;
    (settings.feed, settings.check_feed) = (
        super::feed_flags::own_source(&exchange, &config),
        config.sends(Stream::FullTick),
    );
    (settings.seed, settings.part_a) = (args.market.seed(), part_a);
    output::print(format_args!(
        "Exchange  {securities} securities; threads: {placement}\n"
    ))?;
    let outcome = args.load.run(&mut settings);
    exchange.stop()?;
    let mut outcome = outcome?;
    if args.echo {
        load::compare_with_echo(
            &settings,
            &mut outcome.report,
            placement.engine,
            placement.idle == Idle::Spin,
        )?;
    }
    args.load.finish(&settings, &outcome)
}
