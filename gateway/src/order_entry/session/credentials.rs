//! A session's password, its history and its lock. Only hashes are kept.

use std::time::Duration;

use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::CompId;
use rsa::sha2::{Digest, Sha256};
use serde::{Deserialize, Serialize};

use crate::config::{Account, Secret};

const MAX_FAILURES: u8 = 3;
/// A new password must differ from this many, the current one included.
const HISTORY: usize = 5;
pub(super) const DAY: Duration = Duration::from_secs(24 * 3600);
const LIFETIME_DAYS: u32 = 90;

type Hash = [u8; 32];

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Credentials {
    /// The configuration's password. When an operator changes that, all this starts afresh.
    configured: Hash,
    /// Passwords that the client has chosen since, the latest last.
    chosen: Vec<Hash>,
    /// When it chose the latest, in nanoseconds of real time.
    changed_at: Option<u64>,
    failures: u8,
    /// The journal has the state of an earlier configured password, which must not come back.
    #[serde(skip)]
    reset: bool,
}

fn hash(comp_id: CompId, password: &Secret) -> Hash {
    Sha256::new()
        .chain_update(comp_id.as_bytes())
        .chain_update([0])
        .chain_update(&password.0)
        .finalize()
        .into()
}

impl Credentials {
    pub(super) fn new(account: &Account) -> Self {
        Self {
            configured: hash(account.comp_id, &account.password),
            ..Self::default()
        }
    }

    pub(super) fn to_json(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("it is plain data")
    }

    pub(super) fn restore(&mut self, json: &[u8]) -> Option<()> {
        let stored: Self = serde_json::from_slice(json).ok()?;
        let configured = self.configured;
        *self = if stored.configured == configured {
            stored
        } else {
            Self {
                configured,
                reset: true,
                ..Self::default()
            }
        };
        Some(())
    }

    /// Whether the journal has yet to learn that the configured password has changed.
    pub(super) fn take_reset(&mut self) -> bool {
        std::mem::take(&mut self.reset)
    }

    pub(super) fn is_locked(&self) -> bool {
        self.failures >= MAX_FAILURES
    }

    pub(super) fn unlock(&mut self) {
        self.failures = 0;
    }

    /// Counts the attempt, and returns whether the password is right.
    pub(super) fn try_password(&mut self, account: &Account, password: &Secret) -> bool {
        let right =
            hash(account.comp_id, password) == *self.chosen.last().unwrap_or(&self.configured);
        self.failures = if right { 0 } else { self.failures + 1 };
        right
    }

    pub(super) fn must_change(&self, account: &Account) -> bool {
        account.change_password && self.chosen.is_empty()
    }

    pub(super) fn expiry(&self, account: &Account) -> Option<Timestamp> {
        self.changed_at
            .map(|time| Timestamp(time) + DAY * LIFETIME_DAYS)
            .or(account.password_expires)
    }

    /// Takes a new password if it meets the policy: eight letters and digits, with some of each;
    /// not one of the last five; and the first change of the day.
    pub(super) fn change(&mut self, account: &Account, password: &Secret, now: Timestamp) -> bool {
        let (text, new) = (&password.0, hash(account.comp_id, password));
        let well_formed = text.len() == 8
            && text.iter().all(u8::is_ascii_alphanumeric)
            && text.iter().any(u8::is_ascii_digit)
            && text.iter().any(u8::is_ascii_alphabetic);
        let used = self
            .chosen
            .iter()
            .rev()
            .chain([&self.configured])
            .take(HISTORY)
            .any(|&old| old == new);
        let changed_today = self
            .changed_at
            .is_some_and(|then| Timestamp(then).hong_kong().date() == now.hong_kong().date());
        if !well_formed || used || changed_today {
            return false;
        }
        self.chosen
            .drain(..self.chosen.len().saturating_sub(HISTORY - 1));
        self.chosen.push(new);
        self.changed_at = Some(now.0);
        true
    }
}
