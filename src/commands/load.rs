//! `lionrock load`

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use lionrock_gateway::Config;
use lionrock_perf::PublicKey;
use lionrock_proto::SpreadCode;
use lionrock_proto::omdc::ChannelMap;

use super::load_flags::{self, LoadFlags};
use crate::failure::Failure;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The exchange's lookup address, or just its port on this host
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:9400", value_parser = address)]
    connect: SocketAddr,
    /// What `lionrock key` printed for that exchange [default: this user's key]
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// The first of the feed's ports
    #[arg(long, value_name = "PORT", default_value_t = ChannelMap::PRODUCTION_PORT)]
    feed_port: u16,
    /// The address of the interface on which the feed arrives
    #[arg(long, value_name = "IP", default_value_t = Ipv4Addr::LOCALHOST)]
    feed_interface: Ipv4Addr,
    /// The exchange's rulebook, whose spread table the feed does not tell
    #[arg(long, value_name = "NAME|FILE", default_value = "2026")]
    rules: String,
    /// Seeds the choice of requests
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    load: LoadFlags,
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let local = text.parse::<u16>().ok().map(|port| (Ipv4Addr::LOCALHOST, port).into());
    let address = local.or_else(|| text.to_socket_addrs().ok()?.find(SocketAddr::is_ipv4));
    address.ok_or_else(|| "give an IPv4 host and a port, such as 127.0.0.1:9400".into())
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let key = match &args.key {
        Some(path) => {
            let pem =
                lionrock_gateway::read_text(path).map_err(|cause| Failure::file(path, cause))?;
            PublicKey::from_pem(&pem).map_err(|cause| Failure::file(path, cause))?
        }
        None => PublicKey::from_pem(&Config::default().open_key()?.public_pem())?,
    };
    let mut settings = args.load.settings(args.connect, &key, Duration::from_secs(10))?;
    settings.feed = ChannelMap::new(args.feed_port)
        .ok_or_else(|| Failure::Usage("--feed-port must be from 1 to 65527".into()))?;
    (settings.feed_interface, settings.seed) = (args.feed_interface, args.seed);
    settings.part_a = super::rules::rulebook(&args.rules)?.spread_table(SpreadCode::PartA);
    args.load.finish(&load_flags::run(&settings)?)
}
