//! The sessions that a state folder knows. A session's ID is its place in the list, so one that
//! leaves the configuration keeps its place, and a new one goes at the end.

use std::collections::{HashMap, HashSet};

use lionrock_proto::BrokerId;
use lionrock_proto::ocgc::CompId;
use lionrock_proto::record::{FirmId, SessionId};
use serde::{Deserialize, Serialize};

use super::first_few::first_few;
use crate::config::Account;

/// The numbers above this are the exchange's own, for sessions and for firms.
const MAX_ID: usize = 65_000;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Roster {
    sessions: Vec<Row>,
}

/// Format 1 has the first three fields, as an array.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Row {
    comp_id: String,
    firm: u16,
    brokers: Vec<BrokerId>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    removed: bool,
}

/// A configuration's sessions, under a roster's numbers.
pub(crate) struct Merged {
    /// By `SessionId`.
    pub(crate) accounts: Vec<Account>,
    pub(crate) conflicts: Vec<Conflict>,
    /// For the log.
    pub(crate) changes: Vec<String>,
}

/// A change that cannot be made to a session once it has been used today: its orders and reports
/// would then be another's.
#[derive(Clone, Debug)]
pub(crate) struct Conflict {
    pub(crate) session: SessionId,
    pub(crate) problem: String,
}

impl Roster {
    pub(crate) fn of(accounts: &[Account]) -> Self {
        let row = |account: &Account| Row {
            comp_id: account.comp_id.to_string(),
            firm: account.firm.0,
            brokers: account.brokers.clone(),
            removed: account.is_removed,
        };
        Self {
            sessions: accounts.iter().map(row).collect(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.sessions.len()
    }

    pub(crate) fn brokers(&self) -> impl Iterator<Item = BrokerId> {
        self.sessions
            .iter()
            .flat_map(|row| row.brokers.iter().copied())
    }

    pub(crate) fn comp_id(&self, session: SessionId) -> &str {
        let row = self.sessions.get(usize::from(session.0));
        row.map_or("the operator", |row| &row.comp_id)
    }

    pub(crate) fn merge(&self, configured: Vec<Account>) -> Result<Merged, String> {
        let places: HashMap<&str, usize> = self
            .sessions
            .iter()
            .map(|row| &*row.comp_id)
            .zip(0..)
            .collect();
        let place_of = |account: &Account| places.get(&*account.comp_id.to_string()).copied();
        let firms = self.firm_ids(&configured, place_of);
        let taken: HashSet<BrokerId> = configured
            .iter()
            .flat_map(|account| account.brokers.iter().copied())
            .collect();

        let mut accounts: Vec<Account> = self
            .sessions
            .iter()
            .map(|row| row.removed_account(&taken))
            .collect();
        for mut account in configured {
            account.firm = firms[&account.firm];
            match place_of(&account) {
                Some(place) => accounts[place] = account,
                None => accounts.push(account),
            }
        }
        let is_beyond = |account: &Account| usize::from(account.firm.0) > MAX_ID;
        if accounts.len() > MAX_ID || accounts.iter().any(is_beyond) {
            return Err(format!(
                "there may be {MAX_ID} sessions and firms, with those that have been removed"
            ));
        }
        Ok(Merged {
            conflicts: self.conflicts(&accounts),
            changes: self.changes(&accounts),
            accounts,
        })
    }

    /// For each of a configuration's firms, the ID that the first of its known sessions has had,
    /// unless another firm has taken that.
    fn firm_ids(
        &self,
        configured: &[Account],
        place_of: impl Fn(&Account) -> Option<usize>,
    ) -> HashMap<FirmId, FirmId> {
        let mut known: Vec<_> = configured
            .iter()
            .filter_map(|account| Some((place_of(account)?, account.firm)))
            .collect();
        known.sort_by_key(|&(place, _)| place);
        let mut ids = HashMap::new();
        let mut taken = HashSet::new();
        for (place, firm) in known {
            let stored = FirmId(self.sessions[place].firm);
            if !ids.contains_key(&firm) && taken.insert(stored) {
                ids.insert(firm, stored);
            }
        }
        let highest = self.sessions.iter().map(|row| row.firm).max();
        let mut unused = highest.map_or(0, |highest| highest.saturating_add(1));
        for account in configured {
            ids.entry(account.firm).or_insert_with(|| {
                let id = FirmId(unused);
                unused = unused.saturating_add(1);
                id
            });
        }
        ids
    }

    fn conflicts(&self, accounts: &[Account]) -> Vec<Conflict> {
        let mut conflicts = Vec::new();
        for ((row, account), session) in
            self.sessions.iter().zip(accounts).zip((0..).map(SessionId))
        {
            let lost = row
                .brokers
                .iter()
                .find(|broker| !account.brokers.contains(broker));
            let change = match lost {
                Some(broker) => format!("lose broker {broker}"),
                None if account.firm.0 != row.firm => "move to another firm".into(),
                None => continue,
            };
            let problem = format!(
                "session {} has been used today, so it cannot {change} until the next trading day",
                row.comp_id
            );
            conflicts.push(Conflict { session, problem });
        }
        conflicts
    }

    fn changes(&self, accounts: &[Account]) -> Vec<String> {
        let mut added = Vec::new();
        let mut removed = Vec::new();
        let mut changed = Vec::new();
        for (place, new) in Self::of(accounts).sessions.into_iter().enumerate() {
            let old = self.sessions.get(place).filter(|old| !old.removed);
            match old {
                None if new.removed => {}
                None => added.push(new.comp_id),
                Some(_) if new.removed => removed.push(new.comp_id),
                Some(old) if *old != new => changed.push(new.comp_id),
                Some(_) => {}
            }
        }
        let kinds = [
            ("sessions added", added),
            ("sessions removed", removed),
            ("sessions with another firm or other brokers", changed),
        ];
        let kinds = kinds.into_iter().filter(|(_, names)| !names.is_empty());
        kinds
            .map(|(kind, names)| format!("{kind}: {}", first_few(&names)))
            .collect()
    }
}

impl Row {
    /// Its account once it has left the configuration. It keeps the brokers that are not `taken`,
    /// so that its firm can still cancel their orders.
    fn removed_account(&self, taken: &HashSet<BrokerId>) -> Account {
        let mut brokers = self.brokers.clone();
        brokers.retain(|broker| !taken.contains(broker));
        Account::removed(CompId::new(&self.comp_id), FirmId(self.firm), brokers)
    }
}
