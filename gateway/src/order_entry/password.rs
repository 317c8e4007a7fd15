//! Decrypts passwords on an unpinned thread: one RSA operation takes as long as a thousand orders.

use std::io;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use crossbeam::channel::{Receiver, Sender, bounded};
use jiff::civil::DateTime;
use lionrock_proto::Timestamp;

use crate::Key;
use crate::config::Secret;

/// Why a password was refused. The client is told only that it was wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum PasswordFault {
    #[error("the Password field is absent or is not base64")]
    NotBase64,
    #[error(
        "the password does not decrypt to YYYYMMDDHHMMSS and a password; is it encrypted with \
         the key that `lionrock key` prints?"
    )]
    Undecryptable,
    #[error("the time in the password is {0} s from this host's UTC")]
    Time(i64),
    #[error("wrong password")]
    Wrong,
}

pub(super) type Decrypted = Result<Secret, PasswordFault>;

/// Carries each password field to the thread and back, with the caller's `T`.
pub(super) struct Decrypter<T> {
    requests: Sender<(T, Vec<u8>, Timestamp)>,
    results: Receiver<(T, Decrypted)>,
}

impl<T: Send + 'static> Decrypter<T> {
    /// The thread ends when the decrypter is dropped.
    pub(super) fn start(
        key: Key,
        tolerance: Duration,
        capacity: usize,
    ) -> io::Result<(Self, JoinHandle<()>)> {
        let (requests, waiting) = bounded::<(T, Vec<u8>, Timestamp)>(capacity);
        let (done, results) = bounded(capacity);
        let thread = thread::Builder::new().name("passwords".into()).spawn(move || {
            for (ticket, field, arrived) in waiting {
                if done.send((ticket, decrypt(&key, &field, arrived, tolerance))).is_err() {
                    return;
                }
            }
        })?;
        Ok((Self { requests, results }, thread))
    }

    /// Returns false if too many are waiting.
    pub(super) fn submit(&self, ticket: T, field: &[u8]) -> bool {
        self.requests.try_send((ticket, field.to_vec(), Timestamp::now())).is_ok()
    }

    #[inline]
    pub(super) fn poll(&self) -> Option<(T, Decrypted)> {
        if self.results.is_empty() { None } else { self.results.try_recv().ok() }
    }
}

/// The plain text is the UTC time in 14 digits, then the password.
fn decrypt(key: &Key, field: &[u8], now: Timestamp, tolerance: Duration) -> Decrypted {
    let base64: Vec<u8> = field.iter().copied().filter(|byte| !b"\r\n".contains(byte)).collect();
    let cipher = STANDARD.decode(base64).ok().filter(|cipher| !cipher.is_empty());
    let plain = key.decrypt(&cipher.ok_or(PasswordFault::NotBase64)?).unwrap_or_default();
    let (time, password) = plain.split_at_checked(14).ok_or(PasswordFault::Undecryptable)?;
    let time =
        DateTime::strptime("%Y%m%d%H%M%S", time).map_err(|_| PasswordFault::Undecryptable)?;
    let error = time.duration_since(now.utc()).as_secs();
    if error.unsigned_abs() > tolerance.as_secs() {
        return Err(PasswordFault::Time(error));
    }
    Ok(Secret(password.to_vec()))
}
