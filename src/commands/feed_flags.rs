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
    /// The retransmission server; repeat it for others to fall back on [default: port 55455 on the
    /// exchange's host, and the other servers that the configuration has]
    #[arg(long, value_name = "ADDR", value_parser = crate::values::address)]
    retransmission: Vec<SocketAddr>,
}

impl FeedFlags {
    pub(super) fn config(&self) -> Result<Config, Failure> {
        inputs::config(self.config.as_deref())
    }

    /// `host` is where the exchange runs, if that is known.
    pub(super) fn source(&self, config: &Config, host: Option<IpAddr>) -> Result<Source, Failure> {
        let (_, user) = config.retransmission();
        let mut servers = self.retransmission.clone();
        if servers.is_empty() {
            servers = configured_servers(config, host);
        }
        let mut source = Source::default();
        source.channels = config.channel_map(self.feed_port)?;
        source.interface = self.feed_interface;
        source.retransmission = user.map(|user| (servers.remove(0), user.into()));
        source.other_retransmission_servers = servers;
        Ok(source)
    }
}

/// At least one. A server on loopback is of no use for an exchange on another host.
fn configured_servers(config: &Config, host: Option<IpAddr>) -> Vec<SocketAddr> {
    let (first, _) = config.retransmission();
    let host = host.unwrap_or(IpAddr::V4(*first.ip()));
    let mut servers = vec![SocketAddr::new(host, first.port())];
    for other in config.other_retransmission_servers() {
        if other.ip().is_unspecified() {
            servers.push(SocketAddr::new(host, other.port()));
        } else if host.is_loopback() || !other.ip().is_loopback() {
            servers.push(other.into());
        }
    }
    servers
}
