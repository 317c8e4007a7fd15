//! `lionrock load`

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use lionrock_gateway::Config;
use lionrock_perf::{FixGateway, PublicKey};
use lionrock_proto::SpreadCode;
use lionrock_proto::omdc::Stream;

use super::feed_flags::FeedFlags;
use super::load_flags::LoadFlags;
use super::protocol::Protocol;
use super::{access, counts, inputs, interruption, load_run, night};
use crate::failure::Failure;
use crate::values;

const DEFAULT_DURATION: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The exchange's lookup address, or just its port on this host. With --protocol fix it may be
    /// the FIX gateway's
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:9400")]
    #[arg(value_parser = values::address)]
    connect: SocketAddr,
    /// What `lionrock key` printed for that exchange [default: this user's key]
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// The exchange's rulebook, whose spread table the feed does not tell
    #[arg(long, value_name = "NAME|FILE", default_value = "2026")]
    rules: String,
    /// Seeds the choice of requests
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = counts::whole::<u64>)]
    seed: u64,
    #[command(flatten)]
    load: LoadFlags,
    #[command(flatten)]
    feed: FeedFlags,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let config = args.feed.config()?;
    let key = match &args.key {
        Some(path) => {
            let pem = inputs::text(path)?;
            PublicKey::from_pem(&pem).map_err(|cause| Failure::file(path, cause))?
        }
        None => PublicKey::from_pem(&config.open_key()?.public_pem())?,
    };
    let mut settings = args.load.settings(
        args.connect,
        fix_gateway(args, &config),
        &config,
        &key,
        DEFAULT_DURATION,
    )?;
    settings.feed = args.feed.source(&config, Some(args.connect.ip()))?;
    settings.check_feed = config.sends(Stream::FullTick);
    settings.seed = args.seed;
    settings.part_a = inputs::rulebook(&args.rules)?.spread_table(SpreadCode::PartA);
    settings.stop = interruption::catch()?;
    let outcome = load_run::run(&args.load, &mut settings).map_err(|failure| match failure {
        Failure::Usage(problem) if problem == settings.feed.silence().to_string() => {
            Failure::Usage(if night::is_day_closed(&config) {
                format!("the market takes no orders now. {}", night::CLOSED)
            } else {
                night::explain_silence(&settings.feed)
            })
        }
        other => other,
    })?;
    outcome.show(&args.load, &settings)
}

/// FIX has no lookup, so its ports are the configuration's, unless `--connect` names another.
fn fix_gateway(args: &Args, config: &Config) -> FixGateway {
    let [primary, mirror] = config
        .fix_gateways()
        .map(|address| SocketAddr::new(args.connect.ip(), address.port()));
    let lookup_ports = [config.lookup().port(), Config::default().lookup().port()];
    let is_lookup =
        args.load.protocol != Protocol::Fix || lookup_ports.contains(&args.connect.port());
    if is_lookup || args.connect == primary {
        return access::fix_gateway_at(primary, mirror, config);
    }
    access::fix_gateway_at(args.connect, args.connect, config)
}
