//! The addresses of a feed.

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use lionrock_proto::omdc::ChannelMap;

use crate::Error;

/// Where a feed is found. The default is `lionrock serve`'s.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Source {
    /// Its groups and ports.
    pub channels: ChannelMap,
    /// The address of the interface on which it arrives.
    pub interface: Ipv4Addr,
    /// The retransmission server, and our user name there. Without it, gaps are left to refresh.
    pub retransmission: Option<(SocketAddr, String)>,
    /// Those that are tried in turn when that one fails.
    pub other_retransmission_servers: Vec<SocketAddr>,
}

impl Default for Source {
    fn default() -> Self {
        Self {
            channels: ChannelMap::default(),
            interface: Ipv4Addr::LOCALHOST,
            retransmission: Some((
                (Ipv4Addr::LOCALHOST, ChannelMap::RETRANSMISSION_PORT).into(),
                "lionrock".into(),
            )),
            other_retransmission_servers: Vec::new(),
        }
    }
}

impl Source {
    /// A feed that says nothing for this long is not there, since heartbeats come more often.
    pub const SILENCE: Duration = Duration::from_secs(5);

    /// The error for a feed from which nothing comes.
    pub fn silence(&self) -> Error {
        let port = self.channels.first_port();
        let interface = self.interface;
        Error::Feed(format!(
            "nothing came from the feed at port {port} on {interface}. Give --feed-port as \
             `lionrock serve` printed it, and --feed-interface this host's address on that network"
        ))
    }
}
