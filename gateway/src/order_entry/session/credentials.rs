//! A session's password, its history and its lock. Only hashes are kept.

use std::time::Duration;

use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::{CompId, SessionStatus};
use rsa::sha2::{Digest, Sha256};
use serde::{Deserialize, Serialize};

use super::logon::{Decrypted, LogonRequest, PasswordError};
use crate::config::{Account, Secret};

/// So many wrong passwords in a row lock the session.
const MAX_FAILURES: u8 = 3;
/// A new password must differ from this many, the current one included.
const HISTORY: usize = 5;
const PASSWORD_LENGTH: usize = 8;
const DAY: Duration = Duration::from_secs(24 * 3600);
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
    is_journal_stale: bool,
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

    pub(super) fn parse(json: &[u8]) -> Option<Self> {
        serde_json::from_slice(json).ok()
    }

    /// What these become when the configuration has this account.
    pub(super) fn under(self, account: &Account) -> Self {
        let fresh = Self::new(account);
        if self.configured == fresh.configured {
            return self;
        }
        Self {
            is_journal_stale: true,
            ..fresh
        }
    }

    /// Whether they say anything that the configuration does not.
    pub(super) fn has_history(&self) -> bool {
        !self.chosen.is_empty() || self.failures > 0
    }

    /// Whether the journal has yet to learn that the configured password has changed. If so, the
    /// caller tells it.
    pub(super) fn take_stale_journal(&mut self) -> bool {
        std::mem::take(&mut self.is_journal_stale)
    }

    pub(super) fn is_locked(&self, account: &Account) -> bool {
        account.relax.needs_password() && self.failures >= MAX_FAILURES
    }

    pub(super) fn unlock(&mut self) {
        self.failures = 0;
    }

    pub(super) fn authenticate(
        &mut self,
        account: &Account,
        request: LogonRequest,
        passwords: &Decrypted,
    ) -> Result<(), PasswordError> {
        if self.is_locked(account) {
            return Err(PasswordError::Locked);
        }
        if account.relax.needs_password() {
            self.try_password(account, passwords)?;
        }
        if let Some(expiry) = self.expiry(account)
            && request.real_time >= expiry
        {
            return Err(PasswordError::Expired);
        }
        if let Some(hours) = account.logon_hours
            && !hours.contains(request.market_time.hong_kong().time())
        {
            return Err(PasswordError::OutsideHours);
        }
        if account.change_password && self.chosen.is_empty() {
            let new = passwords.new.as_ref().ok_or(PasswordError::ChangeDue)?;
            if !self.meets_policy(account, new, request.real_time) {
                return Err(PasswordError::ChangeRefused);
            }
        }
        Ok(())
    }

    /// Takes a new password if it meets the policy. Returns what the client is told.
    pub(super) fn change(
        &mut self,
        account: &Account,
        password: &Secret,
        now: Timestamp,
    ) -> SessionStatus {
        if !self.meets_policy(account, password, now) {
            return SessionStatus::PASSWORD_POLICY;
        }
        let forgotten = self.chosen.len().saturating_sub(HISTORY - 1);
        self.chosen.drain(..forgotten);
        self.chosen.push(hash(account.comp_id, password));
        self.changed_at = Some(now.0);
        SessionStatus::PASSWORD_CHANGED
    }

    /// The days, rounded up, until the password expires, if it does.
    pub(super) fn days_left(&self, account: &Account, now: Timestamp) -> Option<u64> {
        let time_left = self.expiry(account)?.since(now);
        Some(time_left.as_secs().div_ceil(DAY.as_secs()))
    }

    /// Eight letters and digits, with some of each; not one of the last five; and the first change
    /// of the day.
    fn meets_policy(&self, account: &Account, password: &Secret, now: Timestamp) -> bool {
        let new = hash(account.comp_id, password);
        let latest_first = self.chosen.iter().rev().chain([&self.configured]);
        let was_used = latest_first.take(HISTORY).any(|&old| old == new);
        let was_changed_today = self
            .changed_at
            .is_some_and(|then| Timestamp(then).hong_kong().date() == now.hong_kong().date());
        is_well_formed(&password.0) && !was_used && !was_changed_today
    }

    /// One that cannot be read, or has the wrong time, counts towards the lock too (an assumption).
    fn try_password(
        &mut self,
        account: &Account,
        passwords: &Decrypted,
    ) -> Result<(), PasswordError> {
        let current = self.chosen.last().unwrap_or(&self.configured);
        let result = match &passwords.current {
            Ok(password) if hash(account.comp_id, password) == *current => Ok(()),
            Ok(_) => Err(PasswordError::Wrong),
            Err(error) => Err(*error),
        };
        self.failures = if result.is_ok() { 0 } else { self.failures + 1 };
        result
    }

    fn expiry(&self, account: &Account) -> Option<Timestamp> {
        match self.changed_at {
            Some(time) => Some(Timestamp(time) + DAY * LIFETIME_DAYS),
            None => account.password_expires,
        }
    }
}

fn is_well_formed(password: &[u8]) -> bool {
    password.len() == PASSWORD_LENGTH
        && password.iter().all(u8::is_ascii_alphanumeric)
        && password.iter().any(u8::is_ascii_digit)
        && password.iter().any(u8::is_ascii_alphabetic)
}

fn hash(comp_id: CompId, password: &Secret) -> Hash {
    Sha256::new()
        .chain_update(comp_id.as_bytes())
        .chain_update([0])
        .chain_update(&password.0)
        .finalize()
        .into()
}
