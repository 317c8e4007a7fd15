//! Who may log on: the configured sessions and the built-in ones.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::num::NonZeroU16;

use lionrock_proto::BrokerId;
use lionrock_proto::ocgc::{BuiltInSession, CompId};
use lionrock_proto::record::FirmId;
use serde::{Deserialize, Deserializer, de};
use toml::Spanned;

/// Sessions and firms are numbered in 16 bits; this leaves room for the built-in ones.
const MAX_CONFIGURED: usize = 60_000;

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
    #[serde(default)]
    relax: Relaxations,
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
}

/// A password, which no message repeats.
#[derive(Clone, PartialEq, Eq)]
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
#[derive(Clone, Debug)]
pub(crate) struct Account {
    pub(crate) comp_id: CompId,
    pub(crate) password: Secret,
    pub(crate) brokers: Vec<BrokerId>,
    pub(crate) firm: FirmId,
    pub(crate) spac: bool,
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
            spac: false,
            relax: Relaxations::default(),
        }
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
        if own.is_empty() {
            return Err((at, "a session needs a broker, such as brokers = [4001]".into()));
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
