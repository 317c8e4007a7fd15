//! Who may log on: the configured sessions and the built-in ones.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::net::{IpAddr, Ipv4Addr};
use std::num::{NonZeroU16, NonZeroU32};
use std::time::Duration;

use jiff::civil::{Date, Time};
use lionrock_proto::ocgc::{BuiltInSession, CompId};
use lionrock_proto::record::{FirmId, SessionId};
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
    pub(super) comp_id: Spanned<String>,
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
    logon_hours: Option<Spanned<[Civil<Time>; 2]>>,
    #[serde(default)]
    relax: Relaxations,
}

/// A date or a time, in quotes or in TOML's own form.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Civil<T>(pub(crate) T);

impl<'de, T: std::str::FromStr> Deserialize<'de> for Civil<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let value = toml::Value::deserialize(input)?;
        let text = value
            .as_str()
            .map(str::to_owned)
            .or(value.as_datetime().map(ToString::to_string));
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
        let text = String::deserialize(input)
            .ok()
            .filter(|text| (1..=64).contains(&text.len()));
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

/// The session with this Comp ID. A session's ID is its account's place in the list.
pub(crate) fn find_session(accounts: &[Account], comp_id: &str) -> Result<SessionId, String> {
    let has_comp_id = |account: &Account| account.comp_id.as_bytes() == comp_id.as_bytes();
    match accounts.iter().position(has_comp_id) {
        Some(index) => Ok(SessionId(index as u16)),
        None => Err(format!("there is no session {comp_id:?}")),
    }
}

/// Returns the first mistake, with its offset in the file.
pub(super) fn check(entries: &[SessionEntry]) -> Result<(), (usize, String)> {
    let (mut comp_ids, mut brokers) = (HashSet::new(), HashSet::new());
    for entry in entries {
        let (name, at) = (entry.comp_id.get_ref(), entry.comp_id.span().start);
        if !(1..=11).contains(&name.len()) || !name.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err((
                at,
                "a Comp ID has 1 to 11 ASCII characters and no space".into(),
            ));
        }
        if !comp_ids.insert(name) {
            return Err((at, format!("Comp ID {name} has a session already")));
        }
        if comp_ids.len() > MAX_CONFIGURED {
            return Err((
                at,
                format!("there may be at most {MAX_CONFIGURED} sessions"),
            ));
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
        if let Some(hours) = &entry.logon_hours
            && let [Civil(from), Civil(until)] = hours.get_ref()
            && from >= until
        {
            let problem = "logon_hours must start before it ends, as in [06:00:00, 18:30:00]";
            return Err((hours.span().start, problem.into()));
        }
    }
    Ok(())
}

/// The configured sessions, then the built-in ones whose Comp ID and broker are still free. One
/// that only gives a built-in session other settings takes its place, so that a state folder, which
/// knows sessions and firms by their places, still fits.
pub(super) fn all(entries: &[SessionEntry], with_built_in: bool) -> Vec<Account> {
    let configured: Vec<Account> = entries.iter().map(SessionEntry::account).collect();
    let entry_of: HashMap<CompId, usize> =
        configured.iter().map(|it| it.comp_id).zip(0..).collect();
    let brokers: HashSet<BrokerId> = configured
        .iter()
        .flat_map(|it| it.brokers.clone())
        .collect();
    let mut configured: Vec<_> = configured.into_iter().map(Some).collect();
    let built_in = BuiltInSession::all()
        .filter(|_| with_built_in)
        .filter_map(|session| match entry_of.get(&session.comp_id()) {
            Some(&at) => configured[at].take_if(|it| it.brokers == [session.broker()]),
            None if brokers.contains(&session.broker()) => None,
            None => Some(Account::built_in(session, FirmId(0))),
        });
    let built_in: Vec<_> = built_in.collect();
    let mut accounts: Vec<_> = configured.into_iter().flatten().chain(built_in).collect();
    let mut firms = HashMap::new();
    for (account, own_firm) in accounts.iter_mut().zip((0..).map(FirmId)) {
        let name = entry_of
            .get(&account.comp_id)
            .and_then(|&at| entries[at].firm.as_ref());
        account.firm = name.map_or(own_firm, |name| *firms.entry(name).or_insert(own_firm));
    }
    accounts
}

impl SessionEntry {
    /// Its account, with no firm yet.
    fn account(&self) -> Account {
        let milliseconds = |count: u32| Duration::from_millis(count.into());
        Account {
            comp_id: CompId::new(self.comp_id.get_ref()),
            password: self.password.clone(),
            spac: self.spac,
            addresses: self.addresses.clone(),
            throttle: self.throttle,
            cancel_on_disconnect: self.cancel_on_disconnect_ms.map(milliseconds),
            heartbeat: self.heartbeat_ms.map(|it| milliseconds(it.get())),
            change_password: self.change_password,
            password_expires: self.password_expires.map(|Civil(date)| {
                let nearest = Timestamp(if date.year() > 1970 { u64::MAX } else { 0 });
                Timestamp::from_hong_kong(date.into()).unwrap_or(nearest)
            }),
            logon_hours: self
                .logon_hours
                .as_ref()
                .map(|it| it.get_ref().map(|time| time.0)),
            relax: self.relax,
            brokers: self
                .brokers
                .get_ref()
                .iter()
                .map(|broker| BrokerId(broker.get()))
                .collect(),
            firm: FirmId(0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Config;

    fn parse(rest: &str) -> Result<Vec<Account>, String> {
        let session = "[[session]]\ncomp_id = 'CO00000007'\npassword = 'Secret12'\n";
        Config::parse(&format!("{session}{rest}")).map(|config| config.accounts())
    }

    #[test]
    fn a_built_in_session_with_other_settings_keeps_its_place_and_firm() {
        let places = |accounts: Vec<Account>| {
            Vec::from_iter(
                accounts
                    .into_iter()
                    .map(|it| (it.comp_id, it.firm, it.brokers)),
            )
        };
        let accounts = parse("brokers = [1007]").unwrap();
        assert_eq!(accounts[6].password.0, b"Secret12");
        assert_eq!(places(accounts), places(all(&[], true)));
        assert_eq!(
            parse("brokers = [1007, 9]").unwrap()[0].password.0,
            b"Secret12"
        );
    }

    #[test]
    fn an_expiry_beyond_the_clocks_range_is_the_nearest_within_it() {
        for (date, expected) in [("9999-12-31", u64::MAX), ("1900-01-01", 0)] {
            let accounts = parse(&format!("brokers = [9]\npassword_expires = {date}")).unwrap();
            assert_eq!(accounts[0].password_expires, Some(Timestamp(expected)));
        }
    }

    #[test]
    fn logon_hours_that_admit_nobody_are_refused() {
        let hours = |until| parse(&format!("brokers = [9]\nlogon_hours = [09:00:00, {until}]"));
        assert!(hours("09:00:01").is_ok());
        for until in ["09:00:00", "'08:00:00'"] {
            assert!(
                hours(until)
                    .unwrap_err()
                    .starts_with("line 5: logon_hours must start")
            );
        }
    }
}
