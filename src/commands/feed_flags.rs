//! The flags that say where a feed is, for `load` and `watch`.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::PathBuf;

use lionrock_gateway::Config;
use lionrock_perf::feed::Source;

use super::inputs;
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
        inputs::config(self.config.as_deref())
    }

    /// `host` is where the exchange runs, if that is known.
    pub(super) fn source(&self, config: &Config, host: Option<IpAddr>) -> Result<Source, Failure> {
        let (configured, user) = config.retransmission();
        let host = host.unwrap_or(IpAddr::V4(*configured.ip()));
        let server = self
            .retransmission
            .unwrap_or(SocketAddr::new(host, configured.port()));
        let mut source = Source::default();
        source.channels = config.channel_map(self.feed_port)?;
        source.interface = self.feed_interface;
        source.retransmission = user.map(|user| (server, user.into()));
        Ok(source)
    }
}
