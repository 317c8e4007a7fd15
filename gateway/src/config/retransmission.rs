//! What the configuration says about the retransmission server.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::num::NonZeroU32;

use lionrock_proto::omdc::ChannelMap;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct RetransmissionConfig {
    pub(crate) address: SocketAddrV4,
    pub(crate) users: Vec<String>,
    /// Messages held for each channel.
    pub(crate) history: u32,
    /// Messages in one request.
    pub(crate) max_range: u32,
    /// Requests of one user in a day.
    pub(crate) max_requests: u32,
    pub(crate) heartbeat_ms: NonZeroU32,
    /// How long a client has to log on, and to return a heartbeat.
    pub(crate) timeout_ms: NonZeroU32,
}

impl Default for RetransmissionConfig {
    fn default() -> Self {
        Self {
            address: SocketAddrV4::new(Ipv4Addr::LOCALHOST, ChannelMap::RETRANSMISSION_PORT),
            users: vec!["lionrock".into()],
            history: 50_000,
            max_range: 10_000,
            max_requests: 1000,
            heartbeat_ms: const { NonZeroU32::new(30_000).unwrap() },
            timeout_ms: const { NonZeroU32::new(5000).unwrap() },
        }
    }
}

impl RetransmissionConfig {
    /// Whether every user's name fits the Logon message.
    pub(super) fn has_valid_users(&self) -> bool {
        self.users.iter().all(|user| (1..=12).contains(&user.len()))
    }
}
