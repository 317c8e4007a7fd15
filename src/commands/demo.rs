//! `lionrock demo`

use std::time::Duration;

use lionrock_gateway::{Exchange, Idle, Key};
use lionrock_perf::{PublicKey, load};
use lionrock_proto::SpreadCode;
use lionrock_proto::omdc::Stream;

use super::clock_flags::ClockFlags;
use super::load_flags::LoadFlags;
use super::market_flags::MarketFlags;
use super::{access, interruption, load_run};
use crate::failure::Failure;
use crate::output;

const DEFAULT_DURATION: Duration = Duration::from_secs(5);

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
    let stop = interruption::catch()?;
    let exchange = Exchange::start(setup)?;

    let lookup = exchange.addresses().lookup.into();
    let mut settings = args.load.settings(
        lookup,
        access::fix_gateway(&exchange, &config),
        &config,
        &public_key,
        DEFAULT_DURATION,
    )?;
    settings.feed = access::feed_source(&exchange, &config);
    settings.check_feed = config.sends(Stream::FullTick);
    settings.seed = args.market.seed();
    settings.part_a = part_a;
    settings.stop = stop;
    let placement = *exchange.placement();
    output::print(format_args!(
        "Exchange  {securities} securities; threads: {placement}\n"
    ))?;
    let outcome = load_run::run(&args.load, &mut settings);
    let stopped = exchange.stop();
    let mut outcome = match outcome {
        Ok(outcome) => outcome,
        Err(failure) => {
            stopped?;
            return Err(failure);
        }
    };
    let mut compared = Ok(());
    if args.echo && !outcome.report.cut_short {
        compared = load::compare_with_echo(
            &settings,
            &mut outcome.report,
            placement.engine,
            placement.idle == Idle::Spin,
        );
    }
    // The results are kept whatever else has failed.
    let shown = outcome.show(&args.load, &settings);
    stopped?;
    compared?;
    shown
}
