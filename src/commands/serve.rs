//! `lionrock serve`

use std::path::PathBuf;
use std::time::Duration;

use lionrock_gateway::{Addresses, Config, Exchange};
use lionrock_proto::ocgc::BuiltInSession;
use lionrock_proto::omdc::Stream;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use super::clock_flags::ClockFlags;
use super::market_flags::MarketFlags;
use crate::failure::Failure;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    market: MarketFlags,
    #[command(flatten)]
    clock: ClockFlags,
    /// Write all OCG-C and OMD-C traffic to this file, for Wireshark or `lionrock decode`
    #[arg(long, value_name = "FILE", help_heading = "Exchange")]
    pcap: Option<PathBuf>,
}

const SIGNAL_POLL_INTERVAL: Duration = Duration::from_millis(50);

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let config = args.market.config()?;
    let sessions = describe_sessions(&config);
    let key = config.open_key()?;
    let mut setup = args.clock.apply(args.market.setup(config, key)?)?;
    setup.log = Box::new(std::io::stderr());
    setup.pcap = args.pcap.clone();
    setup.reload = Some(args.market.reload());

    let mut signals = Signals::new([SIGINT, SIGTERM])
        .map_err(|cause| Failure::Usage(format!("cannot catch signals: {cause}")))?;
    let exchange = Exchange::start(setup)?;
    output::print_warnings(exchange.warnings());
    output::print(banner(&exchange, &sessions))?;
    while exchange.is_running() && signals.pending().next().is_none() {
        std::thread::sleep(SIGNAL_POLL_INTERVAL);
    }
    output::eprint_line("Stopping: logging clients out.");
    Ok(exchange.stop()?)
}

fn describe_sessions(config: &Config) -> String {
    if !config.has_built_in_sessions() {
        return "those in the configuration".into();
    }
    format!(
        "CO00000001 to CO{:08}; the nth has broker 1000 + n; password {}",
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
        "Market       {securities} securities; {clock} in Hong Kong{resumed}\n\
         Threads      {placement}\n\
         Feed         on {feed_interface}, ports from {first_port}; {first_channel}\n\
         Recovery     retransmission at {retransmission}; refresh by multicast{other_servers}\n\
         Control      http://{control}/\n\
         Lookup       {lookup}\n\
         Order entry  {primary}, mirror {mirror}\n\
         Sessions     {sessions}\n\
         Ready. `lionrock key` prints the key for passwords, `lionrock load` sends orders, \
         Ctrl-C stops.\n"
    )
}
