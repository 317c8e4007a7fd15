//! A session as it is registered with the exchange.

use std::net::{IpAddr, Ipv4Addr};
use std::num::{NonZeroU32, NonZeroU64};
use std::time::Duration;

use jiff::civil::Time;
use lionrock_proto::ocgc::{BuiltInSession, CompId};
use lionrock_proto::record::{FirmId, LimitChecks, OrderLimits, SessionId};
use lionrock_proto::{BrokerId, Timestamp};
use serde::{Deserialize, Serialize};

use super::drop_copy::{Copied, DropCopy};
use super::secret::Secret;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Account {
    pub(crate) comp_id: CompId,
    pub(crate) password: Secret,
    /// Those that trade through it. A drop copy session has none.
    pub(crate) brokers: Vec<BrokerId>,
    pub(crate) firm: FirmId,
    /// The only one that it may use. Otherwise the day's first logon decides.
    pub(crate) protocol: Option<Protocol>,
    pub(crate) drop_copy: Option<DropCopy>,
    /// Whether its firm is registered for SPAC shares and warrants.
    pub(crate) spac: bool,
    /// Where it may connect from; anywhere, if this is empty.
    pub(super) addresses: Vec<Ipv4Addr>,
    /// Business messages a second.
    pub(crate) throttle: Option<NonZeroU32>,
    /// How long after a disconnect its orders are cancelled.
    pub(crate) cancel_on_disconnect: Option<Duration>,
    /// In place of the interval under `[order_entry]`.
    pub(crate) heartbeat: Option<Duration>,
    /// Whether the configured password must be changed at the first logon.
    pub(crate) change_password: bool,
    pub(crate) password_expires: Option<Timestamp>,
    pub(crate) logon_hours: Option<LogonHours>,
    /// How many spreads a price may be from the nominal price.
    pub(crate) price_check_spreads: Option<u32>,
    /// The most that an order may be worth, in its security's currency.
    pub(crate) max_notional: Option<NonZeroU64>,
    pub(crate) relax: Relaxations,
    /// It has left the configuration, and only keeps its session's ID from being given to another.
    pub(crate) is_removed: bool,
}

impl Account {
    pub(crate) fn built_in(session: BuiltInSession, firm: FirmId) -> Self {
        let password = Secret(BuiltInSession::PASSWORD.into());
        Self {
            comp_id: session.comp_id(),
            password,
            brokers: vec![session.broker()],
            firm,
            ..Self::default()
        }
    }

    pub(super) fn built_in_drop_copy(session: BuiltInSession, brokers: Vec<BrokerId>) -> Self {
        Self {
            comp_id: session.drop_copy_comp_id(),
            password: Secret(BuiltInSession::PASSWORD.into()),
            drop_copy: Some(DropCopy {
                brokers,
                copied: Copied::Orders,
                flag_bits: None,
            }),
            ..Self::default()
        }
    }

    pub(crate) fn removed(comp_id: CompId, firm: FirmId, brokers: Vec<BrokerId>) -> Self {
        Self {
            comp_id,
            brokers,
            firm,
            is_removed: true,
            ..Self::default()
        }
    }

    /// Which limits it has.
    #[inline]
    pub(crate) fn limit_checks(&self) -> LimitChecks {
        let price = self
            .price_check_spreads
            .map_or(LimitChecks::NONE, |_| LimitChecks::PRICE);
        price.with(
            self.max_notional
                .map_or(LimitChecks::NONE, |_| LimitChecks::NOTIONAL),
        )
    }

    /// Those limits as the engine takes them, if there are any.
    pub(crate) fn limits(&self, session: SessionId) -> Option<OrderLimits> {
        let mut limits = OrderLimits::default();
        limits.session = session;
        limits.price_spreads = self.price_check_spreads.unwrap_or(0);
        limits.max_notional = self.max_notional.map_or(0, NonZeroU64::get);
        (self.limit_checks() != LimitChecks::NONE).then_some(limits)
    }

    pub(crate) fn admits(&self, address: IpAddr) -> bool {
        self.addresses.is_empty() || self.addresses.iter().any(|&own| address == own)
    }
}

/// The session with this Comp ID. A session's ID is its account's index in the list.
pub(crate) fn find_session(accounts: &[Account], comp_id: &str) -> Result<SessionId, String> {
    let has_comp_id =
        |account: &Account| !account.is_removed && account.comp_id.as_bytes() == comp_id.as_bytes();
    match accounts.iter().position(has_comp_id) {
        Some(index) => Ok(SessionId(index as u16)),
        None => Err(format!("there is no session {comp_id:?}")),
    }
}

/// When a session may log on, by the market's clock.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LogonHours {
    pub(crate) from: Time,
    /// The first time at which it may not.
    pub(crate) until: Time,
}

impl LogonHours {
    pub(crate) fn contains(self, time: Time) -> bool {
        (self.from..self.until).contains(&time)
    }
}

/// Departures from the protocol that known clients need.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Relaxations {
    /// The BCAN may be left out.
    pub(crate) bcan: bool,
    /// Aggressor Indicator is not sent.
    pub(crate) aggressor: bool,
    /// Transaction Time and Broker Location ID may hold anything.
    pub(crate) formats: bool,
    /// Lookup Status is 1 for accepted.
    pub(crate) lookup_status: bool,
    pub(crate) password: PasswordForm,
    /// A FIX Logon may start both sequence numbers again.
    pub(crate) reset_flag: bool,
    /// A FIX Logon may leave out NextExpectedMsgSeqNum, and then gaps are left to Resend Requests.
    pub(crate) next_expected: bool,
    /// FIX tags that the dialect does not have are ignored.
    pub(crate) unknown_tags: bool,
    /// The day's first Logon may have a number above 1.
    pub(crate) first_number: bool,
}

impl Relaxations {
    pub(crate) fn needs_password(self) -> bool {
        self.password != PasswordForm::Unchecked
    }
}

/// An encoding of OCG-C.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Protocol {
    Binary,
    Fix,
}

impl Protocol {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Binary => "binary",
            Self::Fix => "FIX",
        }
    }
}

/// How a password may be sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum PasswordForm {
    #[default]
    Encrypted,
    /// Encrypted or not, with the time before it or without.
    Clear,
    Unchecked,
}
