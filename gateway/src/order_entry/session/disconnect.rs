//! Why the session layer ends a connection.

use std::io;

use super::logon::PasswordError;

/// Its text goes to the log. The client is told less, or nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Disconnect {
    #[error("logon refused: {0}")]
    Password(PasswordError),
    #[error(
        "closed: the day's first Logon must be number 1, not {0}; clear the client's stored \
         numbers, or set `relax.first_number`"
    )]
    FirstLogonNumber(u32),
    #[error("logon refused: Next Expected Message Sequence {got} is not from 1 to {next}")]
    NextExpected { got: u32, next: u32 },
    #[error("logged out: sequence number {got} is below the expected {expected}")]
    SequenceTooLow { got: u32, expected: u32 },
    #[error("logged out: the day's sequence numbers have run out")]
    SequenceExhausted,
    #[error("logged out: {0}")]
    BadHeader(&'static str),
    #[error("logged out: a Test Request went unanswered")]
    Silent,
    #[error("closed: a Resend Request came while a replay was running")]
    ResendDuringReplay,
    #[error("closed: its messages cannot be read back from the disk ({0})")]
    StoreUnreadable(io::ErrorKind),
    #[error("logged out")]
    LoggedOut,
}
