//! What the configuration says about the control port.

use std::net::{Ipv4Addr, SocketAddrV4};

use serde::Deserialize;

use super::secret::Secret;

const MIN_TOKEN_LENGTH: usize = 16;

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ControlConfig {
    pub(crate) address: SocketAddrV4,
    pub(crate) token: Option<Secret>,
    /// How much of each connection's traffic is held for control to decode.
    pub(crate) trace_kib: u16,
}

impl Default for ControlConfig {
    fn default() -> Self {
        Self {
            address: SocketAddrV4::new(Ipv4Addr::LOCALHOST, 9480),
            token: None,
            trace_kib: 32,
        }
    }
}

impl ControlConfig {
    pub(super) fn check(&self) -> Result<(), &'static str> {
        match &self.token {
            None if !self.address.ip().is_loopback() => {
                Err("[control] needs a `token` when its address is beyond loopback")
            }
            Some(Secret(token))
                if token.len() < MIN_TOKEN_LENGTH || !token.iter().all(u8::is_ascii_graphic) =>
            {
                Err("the `token` under [control] needs 16 to 64 ASCII characters and no space")
            }
            _ => Ok(()),
        }
    }
}
