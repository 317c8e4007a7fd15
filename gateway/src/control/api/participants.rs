//! The sessions that the exchange has now. A reload replaces them.

use std::collections::BTreeSet;

use crate::config::{Account, Config};

pub(crate) struct Participants {
    /// By `SessionId`.
    pub(crate) accounts: Vec<Account>,
    /// The Comp IDs that the configuration names.
    pub(super) configured: BTreeSet<String>,
}

impl Participants {
    pub(crate) fn new(accounts: Vec<Account>, config: &Config) -> Self {
        Self {
            accounts,
            configured: config.comp_ids().map(String::from).collect(),
        }
    }
}
