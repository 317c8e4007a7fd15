//! `lionrock soak`

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use lionrock_gateway::{Exchange, Key};
use lionrock_perf::soak::{self, Plant, Report, Settings};
use lionrock_perf::{Control, PublicKey};
use lionrock_proto::SpreadCode;
use lionrock_proto::omdc::Stream;

use super::market_flags::MarketFlags;
use super::protocol::Protocol;
use super::{access, counts, interruption};
use crate::failure::Failure;
use crate::{output, values};

const SIGNAL_POLL_INTERVAL: Duration = Duration::from_millis(20);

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
    #[arg(long, value_name = "N", default_value_t = 5000, value_parser = counts::whole::<u32>)]
    rate: u32,
    /// How many built-in sessions send
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = values::session_number())]
    sessions: u16,
    /// The encoding of OCG-C
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    protocol: Protocol,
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
    let stop = interruption::catch()?;
    let exchange = Exchange::start(setup)?;

    let addresses = exchange.addresses();
    let (_, token) = config.control();
    let control = Control::new(addresses.control.into(), token.as_deref());
    let feed = access::feed_source(&exchange, &config);
    let mut logins = access::logins(&config, &public_key);
    logins.truncate(args.sessions.into());
    args.protocol
        .apply(&mut logins, access::fix_gateway(&exchange, &config));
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
    let outcome = Outcome::of(settings, &stop, &bar);
    bar.finish_and_clear();
    let stopped = exchange.stop();
    let shown = outcome.and_then(|outcome| outcome.show(&args.json));
    stopped?;
    shown
}

/// If it was cut short, the report is of the days that were completed.
#[derive(serde::Serialize)]
struct Outcome {
    #[serde(flatten)]
    report: Report,
    cut_short: bool,
    /// What cut it short.
    #[serde(skip)]
    failure: Option<Failure>,
}

impl Outcome {
    /// Runs the soak on another thread, which an interruption leaves to end with the exchange.
    fn of(settings: Settings, stop: &AtomicBool, bar: &ProgressBar) -> Result<Self, Failure> {
        let start = Instant::now();
        let mut so_far = Report::default();
        so_far.seed = settings.seed;
        // The soak waits while a day's report has not been taken.
        let (sender, days) = mpsc::sync_channel(1);
        let work = move || soak::run(&settings, |report| _ = sender.send(report.clone()));
        let soak = thread::Builder::new()
            .name("soak".into())
            .spawn(work)
            .map_err(lionrock_perf::Error::from)?;
        let result = loop {
            match days.recv_timeout(SIGNAL_POLL_INTERVAL) {
                Ok(report) => so_far = report,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    let result = soak
                        .join()
                        .unwrap_or_else(|it| std::panic::resume_unwind(it));
                    break result.map_err(Failure::from);
                }
            }
            bar.set_position(so_far.days.into());
            if stop.load(Ordering::Relaxed) {
                break Err(Failure::Check("the soak was interrupted".into()));
            }
        };
        match result {
            Ok(report) => Ok(Self {
                report,
                cut_short: false,
                failure: None,
            }),
            Err(failure @ Failure::Usage(_)) if so_far.days == 0 => Err(failure),
            Err(failure) => {
                so_far.duration_s = start.elapsed().as_millis() as f64 / 1000.0;
                Ok(Self {
                    report: so_far,
                    cut_short: true,
                    failure: Some(failure),
                })
            }
        }
    }

    /// Prints the table, writes the file, and fails if a check did.
    fn show(self, json: &Option<PathBuf>) -> Result<(), Failure> {
        let report = &self.report;
        let caveat = if self.cut_short {
            "\nThe soak was cut short. These results are of its whole days.\n"
        } else {
            ""
        };
        let printed = output::print(format_args!("{report}{caveat}"));
        output::write_json(json, &self)?;
        printed?;
        if let Some(failure) = self.failure {
            return Err(failure);
        }
        if report.violations > 0 {
            return Err(Failure::Check(format!(
                "violations: {}. The same flags with --seed {} send the same flow and faults",
                report.violations, report.seed
            )));
        }
        if report.rejected + report.undelivered >= report.requests {
            let problem = "no request was accepted, so nothing was checked";
            return Err(Failure::Check(problem.into()));
        }
        Ok(())
    }
}

fn has_entries(folder: &Path) -> bool {
    folder
        .read_dir()
        .is_ok_and(|mut entries| entries.next().is_some())
}
