//! Who may log on: the configured sessions and the built-in ones.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::net::{IpAddr, Ipv4Addr};
use std::num::{NonZeroU16, NonZeroU32};
use std::time::Duration;

use jiff::civil::{Date, Time};
use lionrock_proto::ocgc::{BuiltInSession, CompId};
use lionrock_proto::record::FirmId;
use lionrock_proto::{BrokerId, Timestamp};
use serde::{Deserialize, Deserializer, de};
use toml::Spanned;

/// Sessions and firms are numbered in 16 bits; this leaves room for the built-in ones.
const MAX_CONFIGURED: usize = 60_000;

/// A session's disconnect must find room on the command ring for all its brokers at once.
const MAX_BROKERS: usize = 500;

/// A `[[session]]` in the configuration.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SessionEntry {
    comp_id: Spanned<String>,
    password: Secret,
    brokers: Spanned<Vec<NonZeroU16>>,
    /// Sessions that name the same firm belong to it. Without one a session is its own firm.
    firm: Option<String>,
    /// Registers its firm for SPAC shares and warrants.
    #[serde(default)]
    spac: bool,
    /// Where it may connect from; anywhere, if none is given.
    #[serde(default)]
    addresses: Vec<Ipv4Addr>,
    /// Business messages a second.
    throttle: Option<NonZeroU32>,
    cancel_on_disconnect_ms: Option<u32>,
    heartbeat_ms: Option<NonZeroU32>,
    #[serde(default)]
    change_password: bool,
    password_expires: Option<Civil<Date>>,
    /// From and until, by the market's clock.
    logon_hours: Option<[Civil<Time>; 2]>,
    #[serde(default)]
    relax: Relaxations,
}

/// A date or a time, in quotes or in TOML's own form.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Civil<T>(pub(crate) T);

impl<'de, T: std::str::FromStr> Deserialize<'de> for Civil<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let value = toml::Value::deserialize(input)?;
        let text =
            value.as_str().map(str::to_owned).or(value.as_datetime().map(ToString::to_string));
        let parsed = text.and_then(|text| text.parse().ok()).map(Self);
        parsed
            .ok_or_else(|| de::Error::custom("write a date as 2027-01-31, and a time as 08:30:00"))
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

/// Departures from the protocol that known clients need.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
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
}

/// A password, which no message repeats.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Secret(pub(crate) Vec<u8>);

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("(hidden)")
    }
}

impl<'de> Deserialize<'de> for Secret {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let text = String::deserialize(input).ok().filter(|text| (1..=64).contains(&text.len()));
        text.map(|text| Self(text.into_bytes()))
            .ok_or_else(|| de::Error::custom("a password is text of 1 to 64 characters, in quotes"))
    }
}

/// A session as it is registered with the exchange.
#[derive(Clone, Debug, Default)]
pub(crate) struct Account {
    pub(crate) comp_id: CompId,
    pub(crate) password: Secret,
    pub(crate) brokers: Vec<BrokerId>,
    pub(crate) firm: FirmId,
    pub(crate) spac: bool,
    addresses: Vec<Ipv4Addr>,
    pub(crate) throttle: Option<NonZeroU32>,
    pub(crate) cancel_on_disconnect: Option<Duration>,
    pub(crate) heartbeat: Option<Duration>,
    /// Whether the configured password must be changed at the first logon.
    pub(crate) change_password: bool,
    pub(crate) password_expires: Option<Timestamp>,
    pub(crate) logon_hours: Option<[Time; 2]>,
    pub(crate) relax: Relaxations,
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

    pub(crate) fn admits(&self, address: IpAddr) -> bool {
        self.addresses.is_empty() || self.addresses.iter().any(|&own| address == own)
    }
}

/// Returns the first mistake, with its offset in the file.
pub(super) fn check(entries: &[SessionEntry]) -> Result<(), (usize, String)> {
    let (mut comp_ids, mut brokers) = (HashSet::new(), HashSet::new());
    for entry in entries {
        let (name, at) = (entry.comp_id.get_ref(), entry.comp_id.span().start);
        if !(1..=11).contains(&name.len()) || !name.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err((at, "a Comp ID has 1 to 11 ASCII characters and no space".into()));
        }
        if !comp_ids.insert(name) {
            return Err((at, format!("Comp ID {name} has a session already")));
        }
        if comp_ids.len() > MAX_CONFIGURED {
            return Err((at, format!("there may be at most {MAX_CONFIGURED} sessions")));
        }
        let (own, at) = (entry.brokers.get_ref(), entry.brokers.span().start);
        if !(1..=MAX_BROKERS).contains(&own.len()) {
            return Err((
                at,
                format!(
                    "a session needs a broker, such as brokers = [4001], and has at most {MAX_BROKERS}"
                ),
            ));
        }
        if let Some(broker) = own.iter().find(|&broker| !brokers.insert(broker)) {
            return Err((at, format!("broker {broker} has a session already")));
        }
    }
    Ok(())
}

/// The configured sessions, then the built-in ones whose Comp ID and broker are still free.
pub(super) fn all(entries: &[SessionEntry], with_built_in: bool) -> Vec<Account> {
    let mut firms = HashMap::new();
    let configured = (0..).map(FirmId).zip(entries).map(|(own_firm, entry)| Account {
        comp_id: CompId::new(entry.comp_id.get_ref()),
        password: entry.password.clone(),
        spac: entry.spac,
        addresses: entry.addresses.clone(),
        throttle: entry.throttle,
        cancel_on_disconnect: entry
            .cancel_on_disconnect_ms
            .map(|it| Duration::from_millis(it.into())),
        heartbeat: entry.heartbeat_ms.map(|it| Duration::from_millis(it.get().into())),
        change_password: entry.change_password,
        password_expires: entry
            .password_expires
            .map(|date| Timestamp::from_hong_kong(date.0.into()).unwrap_or_default()),
        logon_hours: entry.logon_hours.map(|times| times.map(|time| time.0)),
        relax: entry.relax,
        brokers: entry.brokers.get_ref().iter().map(|broker| BrokerId(broker.get())).collect(),
        firm: entry.firm.as_ref().map_or(own_firm, |name| *firms.entry(name).or_insert(own_firm)),
    });
    let mut accounts: Vec<Account> = configured.collect();
    let comp_ids: HashSet<CompId> = accounts.iter().map(|account| account.comp_id).collect();
    let brokers: HashSet<BrokerId> = accounts.iter().flat_map(|it| it.brokers.clone()).collect();
    for session in BuiltInSession::all().filter(|_| with_built_in) {
        if !comp_ids.contains(&session.comp_id()) && !brokers.contains(&session.broker()) {
            accounts.push(Account::built_in(session, FirmId(accounts.len() as u16)));
        }
    }
    accounts
}
