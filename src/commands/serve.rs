//! `lionrock serve`

use std::path::PathBuf;
use std::time::Duration;

use lionrock_gateway::{Addresses, Exchange};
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

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let config = args.market.config()?;
    let sessions = if config.has_built_in_sessions() {
        let (count, password) = (BuiltInSession::COUNT, BuiltInSession::PASSWORD);
        format!("CO00000001 to CO{count:08}; the nth has broker 1000 + n; password {password}")
    } else {
        "those in the configuration".into()
    };
    let key = config.open_key()?;
    let mut setup = args.clock.apply(args.market.setup(config, key)?)?;
    (setup.log, setup.pcap) = (Box::new(std::io::stderr()), args.pcap.clone());
    let securities = setup.listing.securities.len();

    let mut signals = Signals::new([SIGINT, SIGTERM])
        .map_err(|cause| Failure::Usage(format!("cannot catch signals: {cause}")))?;
    let exchange = Exchange::start(setup)?;
    exchange
        .warnings()
        .iter()
        .for_each(|warning| output::remark(format_args!("warning: {warning}")));
    let resumed = if exchange.resumed() {
        ", resumed from the journal"
    } else {
        ""
    };
    let Addresses {
        lookup,
        primary,
        mirror,
        feed_interface,
        feed,
        retransmission,
        control,
        ..
    } = exchange.addresses();
    let (clock, placement) = (exchange.opened_at().hong_kong(), exchange.placement());
    let (clock, port) = (clock.strftime("%Y-%m-%d %H:%M:%S"), feed.first_port());
    let first = String::from_iter(feed.real_time(Stream::Reference).take(1).map(|it| {
        format!(
            "channel {} is {} (line A) and {} (line B)",
            it.id, it.line_a, it.line_b
        )
    }));
    output::print(format_args!(
        "Market       {securities} securities; {clock} in Hong Kong{resumed}\n\
         Threads      {placement}\n\
         Feed         on {feed_interface}, ports from {port}; {first}\n\
         Recovery     retransmission at {retransmission}; refresh by multicast\n\
         Control      http://{control}/\n\
         Lookup       {lookup}\n\
         Order entry  {primary}, mirror {mirror}\n\
         Sessions     {sessions}\n\
         Ready. `lionrock key` prints the key for passwords, `lionrock load` sends orders, Ctrl-C stops.\n"
    ))?;
    while exchange.is_running() && signals.pending().next().is_none() {
        std::thread::sleep(Duration::from_millis(50));
    }
    output::remark("Stopping: logging clients out.");
    Ok(exchange.stop()?)
}
