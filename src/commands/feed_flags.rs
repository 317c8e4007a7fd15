//! The flags that say where a feed is, for `load` and `watch`.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::PathBuf;

use lionrock_gateway::Config;
use lionrock_perf::feed::Source;

use crate::failure::Failure;

#[derive(clap::Args)]
#[command(next_help_heading = "Feed")]
pub(crate) struct FeedFlags {
    /// The exchange's configuration, for its channels and retransmission user
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The first of the feed's ports [default: 51000]
    #[arg(long, value_name = "PORT")]
    feed_port: Option<u16>,
    /// The address of this host's interface on which the feed arrives
    #[arg(long, value_name = "IP", default_value_t = Ipv4Addr::LOCALHOST)]
    feed_interface: Ipv4Addr,
    /// The retransmission server [default: port 55455 on the exchange's host]
    #[arg(long, value_name = "ADDR", value_parser = crate::values::address)]
    retransmission: Option<SocketAddr>,
}

impl FeedFlags {
    pub(super) fn config(&self) -> Result<Config, Failure> {
        super::market_flags::config(self.config.as_deref())
    }

    /// `host` is where the exchange runs, if that is known.
    pub(super) fn source(&self, config: &Config, host: Option<IpAddr>) -> Result<Source, Failure> {
        let (server, user) = config.retransmission();
        let server = self
            .retransmission
            .unwrap_or((host.unwrap_or((*server.ip()).into()), server.port()).into());
        let mut source = Source::default();
        (source.channels, source.interface) =
            (config.channel_map(self.feed_port)?, self.feed_interface);
        source.retransmission = user.map(|user| (server, user.into()));
        Ok(source)
    }
}

/// The feed of an exchange that runs in this process.
pub(super) fn own_source(exchange: &lionrock_gateway::Exchange, config: &Config) -> Source {
    let (addresses, mut source) = (exchange.addresses(), Source::default());
    (source.channels, source.interface) = (addresses.feed.clone(), addresses.feed_interface);
    source.retransmission = config
        .retransmission()
        .1
        .map(|user| (addresses.retransmission.into(), user.into()));
    source
}
