//! What the configuration says about order entry's ports and timers.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use serde::Deserialize;

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct OrderEntryConfig {
    pub(crate) lookup: SocketAddrV4,
    pub(crate) primary: SocketAddrV4,
    pub(crate) mirror: SocketAddrV4,
    /// The file with the RSA key.
    pub(super) key: Option<PathBuf>,
    heartbeat_ms: NonZeroU32,
    /// How far the time in a password may be from this host's.
    password_tolerance_s: u32,
}

impl Default for OrderEntryConfig {
    fn default() -> Self {
        let local = |port| SocketAddrV4::new(Ipv4Addr::LOCALHOST, port);
        Self {
            lookup: local(9400),
            primary: local(9410),
            mirror: local(9411),
            key: None,
            heartbeat_ms: const { NonZeroU32::new(20_000).unwrap() },
            password_tolerance_s: 60,
        }
    }
}

impl OrderEntryConfig {
    pub(crate) fn heartbeat(&self) -> Duration {
        Duration::from_millis(self.heartbeat_ms.get().into())
    }

    pub(crate) fn password_tolerance(&self) -> Duration {
        Duration::from_secs(self.password_tolerance_s.into())
    }
}
