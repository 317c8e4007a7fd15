//! `lionrock soak`

use std::path::{Path, PathBuf};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use lionrock_gateway::{Exchange, Key};
use lionrock_perf::soak::{self, Plant, Settings};
use lionrock_perf::{Control, PublicKey};
use lionrock_proto::SpreadCode;
use lionrock_proto::omdc::Stream;

use super::access;
use super::market_flags::MarketFlags;
use crate::failure::Failure;
use crate::{output, values};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// How many trading days
    #[arg(long, value_name = "N", default_value_t = 5)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=100_000))]
    days: u32,
    /// About how long they take together, such as 30s or 2h
    #[arg(long, value_name = "TIME", default_value = "30s", value_parser = values::duration)]
    duration: Duration,
    /// Inject faults of every kind, several a second
    #[arg(long)]
    faults: bool,
    /// Requests a second
    #[arg(long, value_name = "N", default_value_t = 5000)]
    rate: u32,
    /// How many built-in sessions send
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = values::session_number())]
    sessions: u16,
    /// Plant a flaw that a check must find: no-answer, two-answers, fill, trade, book, memory or
    /// descriptor
    #[arg(long, value_name = "FLAW")]
    plant: Option<Plant>,
    /// Also write the results to this file as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    #[command(flatten)]
    market: MarketFlags,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    output::check_writable(&args.json)?;
    let config = args
        .market
        .config()?
        .with_free_ports()
        .with_quick_recovery();
    if !(config.has_built_in_sessions()
        && config.sends(Stream::FullTick)
        && config.sends(Stream::Premium))
    {
        return Err(Failure::Usage(
            "a soak needs the built-in sessions, FullTick and Premium".into(),
        ));
    }
    let key = Key::generate();
    let public_key = PublicKey::from_pem(&key.public_pem())?;
    let mut setup = args.market.setup(config.clone(), key)?;
    setup.at = Some(jiff::civil::time(8, 0, 0, 0));
    let part_a = setup.rulebook.spread_table(SpreadCode::PartA);
    if setup.state.as_deref().is_some_and(has_entries) {
        return Err(Failure::Usage(
            "a soak starts before the open, so --state needs a new folder".into(),
        ));
    }
    let exchange = Exchange::start(setup)?;

    let addresses = exchange.addresses();
    let (_, token) = config.control();
    let control = Control::new(addresses.control.into(), token.as_deref());
    let feed = access::feed_source(&exchange, &config);
    let mut logins = access::logins(&config, &public_key);
    logins.truncate(args.sessions.into());
    let mut settings = Settings::new(addresses.lookup.into(), control, feed, logins);
    settings.part_a = part_a;
    settings.days = args.days;
    settings.duration = args.duration;
    settings.rate = args.rate;
    settings.faults = args.faults;
    settings.seed = args.market.seed();
    settings.plant = args.plant;

    let style = ProgressStyle::with_template("{bar:40} {pos} of {len} days")
        .expect("the template is valid");
    let bar = ProgressBar::new(args.days.into()).with_style(style);
    let report = soak::run(&settings, |report| bar.set_position(report.days.into()));
    bar.finish_and_clear();
    exchange.stop()?;
    let report = report?;
    output::print(&report)?;
    output::write_json(&args.json, &report)?;
    match report.violations {
        0 => Ok(()),
        count => Err(Failure::Check(format!(
            "violations: {count}. The same flags with --seed {} send the same flow and faults",
            report.seed
        ))),
    }
}

fn has_entries(folder: &Path) -> bool {
    folder
        .read_dir()
        .is_ok_and(|mut entries| entries.next().is_some())
}
