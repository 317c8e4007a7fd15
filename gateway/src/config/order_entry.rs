//! What the configuration says about order entry's ports and timers.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use serde::Deserialize;

/// The longest that the protocol has either side wait, after a Logout.
pub(crate) const MAX_LOGOUT_WAIT: Duration = Duration::from_secs(60);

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
    /// How long the exchange waits for the answer to its own Logout.
    logout_wait_ms: u32,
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
            logout_wait_ms: 2000,
        }
    }
}

impl OrderEntryConfig {
    pub(super) fn check(&self) -> Result<(), String> {
        if self.logout_wait() > MAX_LOGOUT_WAIT {
            let most = MAX_LOGOUT_WAIT.as_millis();
            return Err(format!(
                "`logout_wait_ms` under [order_entry] is at most {most}"
            ));
        }
        Ok(())
    }

    pub(crate) fn logout_wait(&self) -> Duration {
        Duration::from_millis(self.logout_wait_ms.into())
    }
    pub(crate) fn heartbeat(&self) -> Duration {
        Duration::from_millis(self.heartbeat_ms.get().into())
    }

    pub(crate) fn password_tolerance(&self) -> Duration {
        Duration::from_secs(self.password_tolerance_s.into())
    }
}
