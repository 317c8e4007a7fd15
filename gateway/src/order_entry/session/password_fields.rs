//! How a Logon carries its passwords: the UTC time and the password, encrypted, in base64.

use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use jiff::civil::DateTime;
use lionrock_proto::Timestamp;

use super::logon::{Decrypted, PasswordError};
use crate::config::{Key, PasswordForm, Secret};

/// `YYYYMMDDHHMMSS`.
const TIME_DIGITS: usize = 14;

/// The two fields as they came. An absent one is empty.
pub(crate) struct PasswordFields {
    pub(crate) current: Vec<u8>,
    pub(crate) new: Vec<u8>,
    pub(crate) form: PasswordForm,
    /// The real time at which they came.
    pub(crate) arrived: Timestamp,
}

impl PasswordFields {
    /// `tolerance` is how far the time in the current password may be from that of its arrival.
    pub(crate) fn decrypt(&self, key: &Key, tolerance: Duration) -> Decrypted {
        Decrypted {
            current: self.current_password(key, tolerance),
            new: self.new_password(key),
        }
    }

    /// The time is optional before a password that may come in clear.
    fn current_password(&self, key: &Key, tolerance: Duration) -> Result<Secret, PasswordError> {
        let (time, password) = split_time(&self.plain_text(key, &self.current)?);
        if self.form == PasswordForm::Encrypted {
            let time = time.ok_or(PasswordError::Undecryptable)?;
            let seconds_off = time.duration_since(self.arrived.utc()).as_secs();
            if seconds_off.unsigned_abs() > tolerance.as_secs() {
                return Err(PasswordError::Time(seconds_off));
            }
        }
        Ok(password)
    }

    /// The time is optional before a new password.
    fn new_password(&self, key: &Key) -> Option<Secret> {
        if self.new.is_empty() {
            return None;
        }
        let (_, password) = split_time(&self.plain_text(key, &self.new).unwrap_or_default());
        Some(password)
    }

    fn plain_text(&self, key: &Key, field: &[u8]) -> Result<Vec<u8>, PasswordError> {
        match decrypt(key, field) {
            Err(_) if self.form != PasswordForm::Encrypted => Ok(field.to_vec()),
            result => result,
        }
    }
}

fn decrypt(key: &Key, field: &[u8]) -> Result<Vec<u8>, PasswordError> {
    let mut base64 = field.to_vec();
    base64.retain(|byte| !b"\r\n".contains(byte));
    match STANDARD.decode(base64) {
        Ok(cipher) if !cipher.is_empty() => {
            key.decrypt(&cipher).ok_or(PasswordError::Undecryptable)
        }
        _ => Err(PasswordError::NotBase64),
    }
}

/// The UTC time, if the text starts with one, and the password after it.
fn split_time(plain: &[u8]) -> (Option<DateTime>, Secret) {
    if let Some((digits, password)) = plain.split_at_checked(TIME_DIGITS)
        && let Ok(time) = DateTime::strptime("%Y%m%d%H%M%S", digits)
    {
        return (Some(time), Secret(password.to_vec()));
    }
    (None, Secret(plain.to_vec()))
}
