//! Who may log on: the `[[session]]` tables, and the built-in sessions that they leave room for.

use std::collections::{HashMap, HashSet};
use std::net::Ipv4Addr;
use std::num::{NonZeroU16, NonZeroU32, NonZeroU64};
use std::time::Duration;

use jiff::civil::{Date, Time};
use lionrock_proto::ocgc::{BuiltInSession, CompId};
use lionrock_proto::record::FirmId;
use lionrock_proto::{BrokerId, Timestamp};
use serde::Deserialize;
use toml::Spanned;

use super::account::{Account, LogonHours, Protocol, Relaxations};
use super::civil::Civil;
use super::drop_copy::{Copied, CopyFlagBits, DropCopy};
use super::secret::Secret;

/// Sessions and firms are numbered in 16 bits; this leaves room for the built-in ones.
const MAX_CONFIGURED: usize = 60_000;
/// A session's disconnect must find room on the command ring for all its brokers at once.
const MAX_BROKERS: usize = 500;
const MAX_COMP_ID_LENGTH: usize = 11;

/// A `[[session]]` in the configuration.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SessionEntry {
    comp_id: Spanned<String>,
    password: Secret,
    /// For a drop copy session, those that it covers.
    brokers: Spanned<Vec<NonZeroU16>>,
    protocol: Option<Protocol>,
    /// Makes it a drop copy session.
    drop_copy: Option<Copied>,
    copy_flag_bits: Option<CopyFlagBits>,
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
    price_check_spreads: Option<u32>,
    max_notional: Option<NonZeroU64>,
    #[serde(default)]
    relax: Relaxations,
}

impl SessionEntry {
    pub(super) fn comp_id(&self) -> &str {
        self.comp_id.get_ref()
    }

    /// Its account, with no firm yet.
    fn account(&self) -> Account {
        let milliseconds = |count: u32| Duration::from_millis(count.into());
        let numbers = self.brokers.get_ref().iter();
        let mut brokers: Vec<_> = numbers.map(|broker| BrokerId(broker.get())).collect();
        let drop_copy = self.drop_copy.map(|copied| DropCopy {
            brokers: std::mem::take(&mut brokers),
            copied,
            flag_bits: self.copy_flag_bits,
        });
        Account {
            comp_id: CompId::new(self.comp_id()),
            password: self.password.clone(),
            brokers,
            firm: FirmId::default(),
            protocol: self.protocol,
            drop_copy,
            spac: self.spac,
            addresses: self.addresses.clone(),
            throttle: self.throttle,
            cancel_on_disconnect: self.cancel_on_disconnect_ms.map(milliseconds),
            heartbeat: self.heartbeat_ms.map(|count| milliseconds(count.get())),
            change_password: self.change_password,
            password_expires: self.password_expires.map(|Civil(date)| start_of(date)),
            logon_hours: self.logon_hours.as_ref().map(logon_hours),
            price_check_spreads: self.price_check_spreads,
            max_notional: self.max_notional,
            relax: self.relax,
            is_removed: false,
        }
    }
}

fn logon_hours(written: &Spanned<[Civil<Time>; 2]>) -> LogonHours {
    let [Civil(from), Civil(until)] = *written.get_ref();
    LogonHours { from, until }
}

/// For a date beyond the range of a `Timestamp`, the nearest within it.
fn start_of(date: Date) -> Timestamp {
    let nearest = Timestamp(if date.year() > 1970 { u64::MAX } else { 0 });
    Timestamp::from_hong_kong(date.into()).unwrap_or(nearest)
}

/// What is wrong with a `[[session]]`.
pub(super) struct SessionError {
    /// That of the value, in bytes from the start of the file.
    pub(super) offset: usize,
    pub(super) problem: String,
}

fn refuse<T>(value: &Spanned<T>, problem: impl Into<String>) -> Result<(), SessionError> {
    Err(SessionError {
        offset: value.span().start,
        problem: problem.into(),
    })
}

/// Returns the first mistake.
pub(super) fn check(entries: &[SessionEntry]) -> Result<(), SessionError> {
    let mut comp_ids = HashSet::new();
    let mut brokers = HashSet::new();
    for entry in entries {
        check_comp_id(&entry.comp_id, &mut comp_ids)?;
        if entry.drop_copy.is_some() {
            check_brokers(&entry.brokers, &mut HashSet::new())?;
        } else {
            check_brokers(&entry.brokers, &mut brokers)?;
        }
        check_drop_copy_keys(entry)?;
        if let Some(written) = &entry.logon_hours
            && let LogonHours { from, until } = logon_hours(written)
            && from >= until
        {
            let problem = "logon_hours must start before it ends, as in [06:00:00, 18:30:00]";
            return refuse(written, problem);
        }
    }
    Ok(())
}

fn check_drop_copy_keys(entry: &SessionEntry) -> Result<(), SessionError> {
    let has_trading_keys = entry.spac
        || entry.throttle.is_some()
        || entry.cancel_on_disconnect_ms.is_some()
        || entry.price_check_spreads.is_some()
        || entry.max_notional.is_some();
    let problem = match (entry.drop_copy, entry.copy_flag_bits) {
        (None, Some(_)) => "`copy_flag_bits` is only for a session with `drop_copy`",
        (_, Some(bits)) if !bits.are_unassigned() => {
            "each of `copy_flag_bits` must be below 64, and not assigned in its message"
        }
        (Some(_), _) if has_trading_keys => {
            "a drop copy session sends no orders, so it has no throttle, limits, `spac` or cancel \
             on disconnect"
        }
        _ => return Ok(()),
    };
    refuse(&entry.comp_id, problem)
}

/// A drop copy session covers brokers that have sessions, all of one firm.
pub(super) fn check_coverage(
    entries: &[SessionEntry],
    with_built_in: bool,
) -> Result<(), SessionError> {
    let mut drop_copies = entries
        .iter()
        .filter(|entry| entry.drop_copy.is_some())
        .peekable();
    if drop_copies.peek().is_none() {
        return Ok(());
    }
    let mut firms = HashMap::new();
    for account in accounts(entries, with_built_in) {
        firms.extend(
            account
                .brokers
                .iter()
                .map(|broker| (broker.0, account.firm)),
        );
    }
    for SessionEntry { brokers, .. } in drop_copies {
        let firm_of = |broker: &NonZeroU16| firms.get(&broker.get());
        let first = &brokers.get_ref()[0];
        for broker in brokers.get_ref() {
            if firm_of(broker).is_none() {
                return refuse(brokers, format!("broker {broker} has no session to copy"));
            }
            if firm_of(broker) != firm_of(first) {
                let problem = format!(
                    "brokers {first} and {broker} are of two firms; give their sessions one `firm`"
                );
                return refuse(brokers, problem);
            }
        }
    }
    Ok(())
}

pub(super) fn is_comp_id(text: &str) -> bool {
    (1..=MAX_COMP_ID_LENGTH).contains(&text.len())
        && text.bytes().all(|byte| byte.is_ascii_graphic())
}

fn check_comp_id<'a>(
    written: &'a Spanned<String>,
    taken: &mut HashSet<&'a str>,
) -> Result<(), SessionError> {
    let comp_id = written.get_ref();
    if !is_comp_id(comp_id) {
        let problem =
            format!("a Comp ID has 1 to {MAX_COMP_ID_LENGTH} ASCII characters and no space");
        return refuse(written, problem);
    }
    if !taken.insert(comp_id) {
        return refuse(written, format!("Comp ID {comp_id} has a session already"));
    }
    if taken.len() > MAX_CONFIGURED {
        let problem = format!("there may be at most {MAX_CONFIGURED} sessions");
        return refuse(written, problem);
    }
    Ok(())
}

fn check_brokers(
    written: &Spanned<Vec<NonZeroU16>>,
    taken: &mut HashSet<NonZeroU16>,
) -> Result<(), SessionError> {
    let brokers = written.get_ref();
    if !(1..=MAX_BROKERS).contains(&brokers.len()) {
        let problem = format!(
            "a session needs a broker, such as brokers = [4001], and has at most {MAX_BROKERS}"
        );
        return refuse(written, problem);
    }
    for &broker in brokers {
        if !taken.insert(broker) {
            return refuse(written, format!("broker {broker} has a session already"));
        }
    }
    Ok(())
}

/// Every session that may log on, in the order of their `SessionId`s.
pub(super) fn accounts(entries: &[SessionEntry], with_built_in: bool) -> Vec<Account> {
    let mut accounts: Vec<Account> = entries.iter().map(SessionEntry::account).collect();
    if with_built_in {
        accounts = add_built_in(accounts);
        add_built_in_drop_copies(&mut accounts);
    }
    assign_firms(&mut accounts, entries);
    accounts
}

/// The configured sessions, then the built-in ones whose Comp ID and broker are still free. One
/// that only gives a built-in session other settings takes its position.
fn add_built_in(configured: Vec<Account>) -> Vec<Account> {
    let mut index_of = HashMap::new();
    let mut taken_brokers = HashSet::new();
    for (index, account) in configured.iter().enumerate() {
        index_of.insert(account.comp_id, index);
        taken_brokers.extend(account.brokers.iter().copied());
    }
    // One that takes a built-in session's position leaves `None` here.
    let mut configured: Vec<Option<Account>> = configured.into_iter().map(Some).collect();
    let mut built_in = Vec::new();
    for session in BuiltInSession::all() {
        if let Some(&index) = index_of.get(&session.comp_id()) {
            let replacement = configured[index].take_if(|it| it.brokers == [session.broker()]);
            built_in.extend(replacement);
        } else if !taken_brokers.contains(&session.broker()) {
            built_in.push(Account::built_in(session, FirmId::default()));
        }
    }
    configured.into_iter().flatten().chain(built_in).collect()
}

/// Each covers the session with its number, or else that number's usual broker.
fn add_built_in_drop_copies(accounts: &mut Vec<Account>) {
    let brokers_of: HashMap<CompId, Vec<BrokerId>> = accounts
        .iter()
        .map(|account| (account.comp_id, account.brokers.clone()))
        .collect();
    for session in BuiltInSession::all() {
        if !brokers_of.contains_key(&session.drop_copy_comp_id()) {
            let brokers = brokers_of.get(&session.comp_id()).cloned();
            let brokers = brokers.unwrap_or_else(|| vec![session.broker()]);
            accounts.push(Account::built_in_drop_copy(session, brokers));
        }
    }
}

/// A firm's ID is the index of its first session.
fn assign_firms(accounts: &mut [Account], entries: &[SessionEntry]) {
    let firm_names: HashMap<CompId, &str> = entries
        .iter()
        .filter_map(|entry| Some((CompId::new(entry.comp_id()), entry.firm.as_deref()?)))
        .collect();
    let mut firm_ids = HashMap::new();
    for (account, own_id) in accounts.iter_mut().zip((0..).map(FirmId)) {
        account.firm = match firm_names.get(&account.comp_id) {
            Some(&name) => *firm_ids.entry(name).or_insert(own_id),
            None => own_id,
        };
    }
}
