//! `lionrock serve`

use std::os::unix::process::parent_id;
use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{convert, process, thread};

use lionrock_gateway::{Addresses, Config, Exchange, Setup};
use lionrock_proto::ocgc::BuiltInSession;
use lionrock_proto::omdc::Stream;

use super::clock_flags::ClockFlags;
use super::market_flags::MarketFlags;
use super::ready_file::ReadyFile;
use crate::failure::Failure;
use crate::output;
use crate::signals::StopSignals;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    market: MarketFlags,
    #[command(flatten)]
    clock: ClockFlags,
    /// Write all OCG-C and OMD-C traffic to this file, for Wireshark or `lionrock decode`
    #[arg(long, value_name = "FILE", help_heading = "Exchange")]
    pcap: Option<PathBuf>,
    /// Check the configuration, the list, the rulebook and the fault plan, and exit
    #[arg(long, help_heading = "Exchange")]
    check: bool,
    /// Take whichever ports are free, the feed's too
    #[arg(long, help_heading = "Test suites")]
    free_ports: bool,
    /// Once it serves, write its addresses, channels and public key to this file as JSON
    #[arg(long, value_name = "FILE", help_heading = "Test suites")]
    ready_file: Option<PathBuf>,
    /// Stop when the process that started it ends
    #[arg(long, help_heading = "Test suites")]
    end_with_parent: bool,
}

const SIGNAL_POLL_INTERVAL: Duration = Duration::from_millis(50);

/// A start that takes longer says that it is under way.
const QUICK_START: Duration = Duration::from_secs(1);
/// How long a stop waits for standard error, which may be a pipe that nobody reads.
const STDERR_TIMEOUT: Duration = Duration::from_millis(500);

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    // A state folder bears a kill at any moment, so until it serves there is nothing to wind down.
    let signals = StopSignals::catch(i32::from(args.check))?;
    let parent = parent_id();
    let adjust = if args.free_ports {
        Config::with_free_ports
    } else {
        convert::identity
    };
    let config = adjust(args.market.config()?);
    let sessions = describe_sessions(&config);
    let key = config.open_key()?;
    let ready_file = match &args.ready_file {
        Some(path) if !args.check => Some(ReadyFile::prepare(path, &config, &key)?),
        _ => None,
    };
    let mut setup = args.clock.apply(args.market.setup(config, key)?)?;
    setup.log = Box::new(std::io::stderr());
    setup.pcap = args.pcap.clone();
    setup.reload = Some(args.market.reload(adjust));

    if args.check {
        let securities = Exchange::check(setup)?;
        return output::print(format_args!(
            "The settings are sound, with {securities} securities.\n"
        ));
    }
    let exchange = start(setup)?;
    output::print_warnings(exchange.warnings());
    signals.defer();
    if exchange.is_running() {
        if let Some(file) = &ready_file {
            file.write(exchange.addresses())?;
        }
        output::print(banner(&exchange, &sessions))?;
    }
    // Linux's own signal for this comes when the parent's thread ends, which a test runner's do.
    let is_orphan = || args.end_with_parent && parent_id() != parent;
    while exchange.is_running() && !signals.has_come() && !is_orphan() {
        thread::sleep(SIGNAL_POLL_INTERVAL);
    }
    stop(exchange)
}

fn start(setup: Setup) -> Result<Exchange, Failure> {
    let (_starting, started) = mpsc::channel::<()>();
    if let Some(folder) = setup.state.clone() {
        thread::spawn(move || {
            if started.recv_timeout(QUICK_START) == Err(RecvTimeoutError::Timeout) {
                output::eprint_line(format_args!("Starting: reading {}.", folder.display()));
            }
        });
    }
    Ok(Exchange::start(setup)?)
}

fn stop(exchange: Exchange) -> Result<(), Failure> {
    let (printing, printed) = mpsc::channel::<()>();
    thread::spawn(move || {
        output::eprint_line("Stopping: logging clients out.");
        drop(printing);
    });
    _ = printed.recv_timeout(STDERR_TIMEOUT);
    let result = exchange.stop();
    if result.is_err() {
        // The cause has yet to be printed.
        thread::spawn(|| {
            thread::sleep(STDERR_TIMEOUT);
            process::exit(2);
        });
    }
    Ok(result?)
}

fn describe_sessions(config: &Config) -> String {
    if !config.has_built_in_sessions() {
        return "those in the configuration".into();
    }
    format!(
        "CO00000001 to CO{:08}; the nth has broker 1000 + n; password {}; DC00000001 and up copy \
         them",
        BuiltInSession::COUNT,
        BuiltInSession::PASSWORD
    )
}

/// What is running, and where to reach it.
fn banner(exchange: &Exchange, sessions: &str) -> String {
    let Addresses {
        lookup,
        primary,
        mirror,
        fix,
        fix_mirror,
        drop_copy,
        feed_interface,
        feed,
        retransmission,
        retransmission_servers,
        control,
        ..
    } = exchange.addresses();
    let opened_at = exchange.opened_at().hong_kong();
    let clock = opened_at.strftime("%Y-%m-%d %H:%M:%S");
    let resumed = if exchange.resumed() {
        ", resumed from the journal"
    } else {
        ""
    };
    let half_day = if exchange.opened_on_half_day() {
        ", a half day that closes at noon"
    } else {
        ""
    };
    let placement = exchange.placement();
    let securities = exchange.securities();
    let other_servers: Vec<_> = retransmission_servers[1..]
        .iter()
        .map(ToString::to_string)
        .collect();
    let other_servers = match other_servers.join(", ") {
        list if list.is_empty() => list,
        list => format!("; other servers at {list}"),
    };
    let first_port = feed.first_port();
    let first_channel = match feed.real_time(Stream::Reference).next() {
        Some(channel) => format!(
            "channel {} is {} (line A) and {} (line B)",
            channel.id, channel.line_a, channel.line_b
        ),
        None => String::new(),
    };
    format!(
        "Market       {securities} securities; {clock} in Hong Kong{half_day}{resumed}\n\
         Threads      {placement}\n\
         Feed         on {feed_interface}, ports from {first_port}; {first_channel}\n\
         Recovery     retransmission at {retransmission}; refresh by multicast{other_servers}\n\
         Control      http://{control}/\n\
         Lookup       {lookup}\n\
         Order entry  {primary}, mirror {mirror}\n\
         FIX          {fix}, mirror {fix_mirror}\n\
         Drop copy    {drop_copy}\n\
         Sessions     {sessions}\n\
         Ready. `lionrock key` prints the key for passwords, `lionrock load` sends orders, \
         Ctrl-C stops.\n"
    )
}
