//! What the configuration says about the retransmission servers.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, SocketAddrV4};
use std::num::NonZeroU32;

use lionrock_proto::omdc::ChannelMap;
use serde::Deserialize;

/// HKEX has two at each site.
pub(crate) const SERVERS: u8 = 4;

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct RetransmissionConfig {
    /// The first server's.
    pub(crate) address: SocketAddrV4,
    /// Without it, see [`usual_other_servers`](Self::usual_other_servers).
    pub(crate) other_servers: Option<Vec<SocketAddrV4>>,
    pub(crate) users: Vec<String>,
    /// Where a user may connect from; anywhere, if it is not named here.
    user_addresses: BTreeMap<String, Vec<Ipv4Addr>>,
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
            other_servers: None,
            users: vec!["lionrock".into()],
            user_addresses: BTreeMap::new(),
            history: 50_000,
            max_range: 10_000,
            max_requests: 1000,
            heartbeat_ms: const { NonZeroU32::new(30_000).unwrap() },
            timeout_ms: const { NonZeroU32::new(5000).unwrap() },
        }
    }
}

impl RetransmissionConfig {
    pub(super) fn check(&self) -> Result<(), String> {
        if !self.users.iter().all(|user| (1..=12).contains(&user.len())) {
            return Err("a retransmission user has 1 to 12 characters".into());
        }
        if let Some(user) = self
            .user_addresses
            .keys()
            .find(|user| !self.users.contains(user))
        {
            return Err(format!(
                "`user_addresses` names {user:?}, who is not among the `users`"
            ));
        }
        let most = usize::from(SERVERS) - 1;
        if self
            .other_servers
            .as_ref()
            .is_some_and(|others| others.len() > most)
        {
            return Err(format!(
                "`other_servers` under [retransmission] has at most {most} addresses"
            ));
        }
        Ok(())
    }

    /// Like HKEX's, the servers differ in address and not in port, where the host has addresses to
    /// spare. Otherwise each takes any free port.
    pub(crate) fn usual_other_servers(&self) -> impl Iterator<Item = SocketAddrV4> + use<> {
        let first = self.address;
        (2..=SERVERS).map(move |number| {
            if *first.ip() == Ipv4Addr::LOCALHOST && first.port() != 0 {
                SocketAddrV4::new(Ipv4Addr::new(127, 0, number, 1), first.port())
            } else {
                SocketAddrV4::new(*first.ip(), 0)
            }
        })
    }

    /// How many servers there are.
    pub(crate) fn servers(&self) -> u8 {
        self.other_servers
            .as_ref()
            .map_or(SERVERS, |others| 1 + others.len() as u8)
    }

    pub(crate) fn admits(&self, user: &str, address: IpAddr) -> bool {
        let registered = self.user_addresses.get(user);
        registered.is_none_or(|own| own.iter().any(|&own| address == own))
    }
}
