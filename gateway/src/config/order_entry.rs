//! What the configuration says about order entry's ports and timers.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use lionrock_proto::fix::EXCHANGE_COMP_ID;
use serde::Deserialize;

use super::sessions::is_comp_id;

/// The longest that the protocol has either side wait, after a Logout.
pub(crate) const MAX_LOGOUT_WAIT: Duration = Duration::from_secs(60);

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct OrderEntryConfig {
    pub(crate) lookup: SocketAddrV4,
    pub(crate) primary: SocketAddrV4,
    pub(crate) mirror: SocketAddrV4,
    pub(super) fix: Option<SocketAddrV4>,
    pub(super) fix_mirror: Option<SocketAddrV4>,
    pub(super) drop_copy: Option<SocketAddrV4>,
    /// The exchange's own Comp IDs in FIX.
    pub(crate) fix_comp_id: String,
    pub(crate) drop_copy_comp_id: String,
    /// How far a FIX message's SendingTime may be from this host's; 0 for any distance.
    sending_time_tolerance_s: u32,
    /// The file with the RSA key.
    pub(super) key: Option<PathBuf>,
    heartbeat_ms: NonZeroU32,
    /// How far the time in a password may be from this host's.
    password_tolerance_s: u32,
    /// How long the exchange waits for the answer to its own Logout.
    logout_wait_ms: u32,
}

/// An address that the configuration need not give.
#[derive(Clone, Copy)]
pub(crate) struct OptionalAddress {
    pub(crate) address: SocketAddrV4,
    pub(crate) is_configured: bool,
}

impl Default for OrderEntryConfig {
    fn default() -> Self {
        let local = |port| SocketAddrV4::new(Ipv4Addr::LOCALHOST, port);
        Self {
            lookup: local(9400),
            primary: local(9410),
            mirror: local(9411),
            fix: None,
            fix_mirror: None,
            drop_copy: None,
            fix_comp_id: EXCHANGE_COMP_ID.into(),
            drop_copy_comp_id: "HKEXDC".into(),
            sending_time_tolerance_s: 120,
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
        if !is_comp_id(&self.fix_comp_id) || !is_comp_id(&self.drop_copy_comp_id) {
            return Err(
                "`fix_comp_id` and `drop_copy_comp_id` have 1 to 11 ASCII characters".into(),
            );
        }
        Ok(())
    }

    pub(crate) fn fix(&self) -> OptionalAddress {
        self.or_usual(self.fix, 9420)
    }

    pub(crate) fn fix_mirror(&self) -> OptionalAddress {
        self.or_usual(self.fix_mirror, 9421)
    }

    pub(crate) fn drop_copy(&self) -> OptionalAddress {
        self.or_usual(self.drop_copy, 9430)
    }

    /// Where the binary gateway takes any free port, these do too.
    fn or_usual(&self, configured: Option<SocketAddrV4>, usual_port: u16) -> OptionalAddress {
        let port = if self.primary.port() == 0 {
            0
        } else {
            usual_port
        };
        OptionalAddress {
            address: configured.unwrap_or(SocketAddrV4::new(Ipv4Addr::LOCALHOST, port)),
            is_configured: configured.is_some(),
        }
    }

    pub(crate) fn sending_time_tolerance(&self) -> Option<Duration> {
        Some(Duration::from_secs(self.sending_time_tolerance_s.into())).filter(|it| !it.is_zero())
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
