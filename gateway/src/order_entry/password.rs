//! Decrypts passwords on an unpinned thread: one RSA operation takes as long as a thousand orders.

use std::sync::{Arc, Weak};
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use crossbeam::channel::{Receiver, Sender, bounded};
use jiff::civil::DateTime;
use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::{Logon, SessionStatus};

use crate::Key;
use crate::config::{PasswordForm, Secret};

/// So many passwords take about a tenth of a second.
const BUSY_QUEUE: usize = 16;

/// Why a logon was refused. The client is told less than the log is.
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
    #[error("locked by three wrong passwords; `lionrock ctl unlock COMP_ID` frees it")]
    Locked,
    #[error("the password has expired")]
    Expired,
    #[error("outside its logon hours")]
    OutsideHours,
    #[error("the password must be changed: send a New Password")]
    ChangeDue,
}

impl PasswordFault {
    pub(super) fn status(self) -> SessionStatus {
        match self {
            Self::Locked => SessionStatus::LOCKED,
            Self::Expired => SessionStatus::PASSWORD_EXPIRED,
            Self::OutsideHours => SessionStatus::OUTSIDE_HOURS,
            Self::ChangeDue => SessionStatus::PASSWORD_CHANGE_DUE,
            _ => SessionStatus::WRONG_PASSWORD,
        }
    }
}

/// A Logon's two password fields. A new one that cannot be read is empty, which breaks the policy.
pub(super) struct Decrypted {
    pub(super) current: Result<Secret, PasswordFault>,
    pub(super) new: Option<Secret>,
}

struct Fields {
    current: Vec<u8>,
    new: Vec<u8>,
    form: PasswordForm,
    arrived: Timestamp,
    /// Dead once the connection has gone.
    asker: Weak<()>,
}

/// The connection that a Logon came on: its place and its serial number.
type Ticket = (usize, u64);

/// Carries each Logon's passwords to [`Passwords`] and back.
pub(super) struct Decrypter {
    requests: Sender<(Ticket, Fields)>,
    results: Receiver<(Ticket, Decrypted)>,
}

/// The end that does the work.
pub(crate) struct Passwords {
    waiting: Receiver<(Ticket, Fields)>,
    done: Sender<(Ticket, Decrypted)>,
    key: Key,
    tolerance: Duration,
}

impl Passwords {
    /// Runs until order entry has gone.
    pub(crate) fn run(self) {
        while self
            .waiting
            .recv()
            .is_ok_and(|request| self.answer(request))
        {}
    }

    #[cfg(test)]
    pub(crate) fn poll(&self) {
        self.waiting
            .try_iter()
            .take(1)
            .for_each(|request| _ = self.answer(request));
    }

    fn answer(&self, (ticket, fields): (Ticket, Fields)) -> bool {
        fields.asker.strong_count() == 0
            || self
                .done
                .send((ticket, fields.decrypt(&self.key, self.tolerance)))
                .is_ok()
    }
}

impl Decrypter {
    pub(super) fn new(key: Key, tolerance: Duration, capacity: usize) -> (Self, Passwords) {
        let ((requests, waiting), (done, results)) = (bounded(capacity), bounded(capacity));
        (
            Self { requests, results },
            Passwords {
                waiting,
                done,
                key,
                tolerance,
            },
        )
    }

    /// Returns `None` if too many are waiting. Dropping the result withdraws the request.
    pub(super) fn submit(
        &self,
        ticket: Ticket,
        logon: &Logon<'_>,
        form: PasswordForm,
        arrived: Timestamp,
    ) -> Option<Arc<()>> {
        let [current, new] = [logon.password, logon.new_password]
            .map(|it| it.unwrap_or_default().as_bytes().to_vec());
        let claim = Arc::new(());
        let fields = Fields {
            current,
            new,
            form,
            arrived,
            asker: Arc::downgrade(&claim),
        };
        self.requests
            .try_send((ticket, fields))
            .ok()
            .map(|()| claim)
    }

    /// Whether a further Logon would wait for a noticeable time.
    pub(super) fn is_busy(&self) -> bool {
        self.requests.len() > BUSY_QUEUE
    }

    #[inline]
    pub(super) fn poll(&self) -> Option<(Ticket, Decrypted)> {
        if self.results.is_empty() {
            None
        } else {
            self.results.try_recv().ok()
        }
    }
}

impl Fields {
    /// The time is optional before a new password, and before one that may come in clear.
    fn decrypt(&self, key: &Key, tolerance: Duration) -> Decrypted {
        let strict = self.form == PasswordForm::Encrypted;
        let plain = |field: &[u8]| {
            decrypt(key, field).or_else(|fault| {
                if strict {
                    Err(fault)
                } else {
                    Ok(field.to_vec())
                }
            })
        };
        let current = plain(&self.current).and_then(|plain| match split_time(&plain) {
            (Some(time), password) if strict => {
                match time.duration_since(self.arrived.utc()).as_secs() {
                    error if error.unsigned_abs() > tolerance.as_secs() => {
                        Err(PasswordFault::Time(error))
                    }
                    _ => Ok(password),
                }
            }
            (None, _) if strict => Err(PasswordFault::Undecryptable),
            (_, password) => Ok(password),
        });
        let new =
            (!self.new.is_empty()).then(|| split_time(&plain(&self.new).unwrap_or_default()).1);
        Decrypted { current, new }
    }
}

fn decrypt(key: &Key, field: &[u8]) -> Result<Vec<u8>, PasswordFault> {
    let base64: Vec<u8> = field
        .iter()
        .copied()
        .filter(|byte| !b"\r\n".contains(byte))
        .collect();
    let cipher = STANDARD
        .decode(base64)
        .ok()
        .filter(|cipher| !cipher.is_empty());
    key.decrypt(&cipher.ok_or(PasswordFault::NotBase64)?)
        .ok_or(PasswordFault::Undecryptable)
}

/// The UTC time in 14 digits, if the text starts with one, and the password after it.
fn split_time(plain: &[u8]) -> (Option<DateTime>, Secret) {
    let time = plain
        .get(..14)
        .and_then(|digits| DateTime::strptime("%Y%m%d%H%M%S", digits).ok());
    (time, Secret(plain[time.map_or(0, |_| 14)..].to_vec()))
}
