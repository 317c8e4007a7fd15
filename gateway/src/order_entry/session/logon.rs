//! What a client's Logon says, and why its password may be refused.

use std::time::Duration;

use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::SessionStatus;

use crate::config::Secret;

/// The numbers in a client's Logon, and when it came by each clock.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LogonRequest {
    pub(crate) sequence: u32,
    pub(crate) terms: LogonTerms,
    pub(crate) real_time: Timestamp,
    pub(crate) market_time: Timestamp,
}

/// What a Logon asks of its session.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LogonTerms {
    /// Without it nothing is replayed unasked, in either direction.
    pub(crate) next_expected: Option<u32>,
    /// In place of the session's own interval.
    pub(crate) heartbeat: Option<Duration>,
    pub(crate) resets_numbers: bool,
}

impl LogonTerms {
    pub(crate) fn expecting(next: u32) -> Self {
        Self {
            next_expected: Some(next),
            ..Self::default()
        }
    }
}

/// A Logon's two password fields. A new one that cannot be read is empty, which breaks the policy.
pub(crate) struct Decrypted {
    pub(crate) current: Result<Secret, PasswordError>,
    pub(crate) new: Option<Secret>,
}

/// Why a logon was refused. The client is told less than the log is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum PasswordError {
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
    #[error("locked by three invalid passwords; `lionrock ctl unlock COMP_ID` frees it")]
    Locked,
    #[error("the password has expired")]
    Expired,
    #[error("outside its logon hours")]
    OutsideHours,
    #[error("the password must be changed: send a New Password")]
    ChangeDue,
    #[error("the password must be changed, and the New Password breaks the policy")]
    ChangeRefused,
}

impl PasswordError {
    pub(super) fn status(self) -> SessionStatus {
        match self {
            Self::Locked => SessionStatus::LOCKED,
            Self::Expired => SessionStatus::PASSWORD_EXPIRED,
            Self::OutsideHours => SessionStatus::OUTSIDE_HOURS,
            Self::ChangeDue => SessionStatus::PASSWORD_CHANGE_DUE,
            Self::ChangeRefused => SessionStatus::PASSWORD_POLICY,
            Self::NotBase64 | Self::Undecryptable | Self::Time(_) | Self::Wrong => {
                SessionStatus::WRONG_PASSWORD
            }
        }
    }
}
