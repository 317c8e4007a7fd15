//! Why a connection ends.

use std::io;
use std::time::Duration;

use lionrock_proto::ocgc::{DecodeError, FrameError, LookupRejectCode};

use super::password::PasswordFault;

/// What the log says when a connection ends. The protocol often closes without a word, so this is
/// where someone bringing up a client finds the cause.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Ending {
    #[error("lookup answered")]
    LookedUp,
    #[error("lookup refused: {}", .0.meaning().unwrap_or_default())]
    LookupRefused(LookupRejectCode),
    #[error("closed: the lookup port takes a Lookup Request only ({0})")]
    NotLookup(DecodeError),
    #[error("closed: the first message must be a Logon ({0})")]
    NotLogon(DecodeError),
    #[error("closed: a message came before the Logon was answered")]
    SpokeTooSoon,
    #[error("closed: no complete first message came in time")]
    NeverSpoke,
    #[error("closed: unknown Comp ID")]
    UnknownCompId,
    #[error("closed: this address is not among the session's `addresses`")]
    UnregisteredAddress,
    #[error("closed: a Resend Request came while a replay was running")]
    ResendDuringReplay,
    #[error("closed: its messages cannot be read back from the disk ({0})")]
    Spool(io::ErrorKind),
    #[error("closed: too many logons are waiting")]
    LogonsWaiting,
    #[error("closed: the session's last connection did not finish in time")]
    SessionBusy,
    #[error("closed: this Comp ID logged on twice, which ends both connections")]
    LoggedOnTwice,
    #[error("logon refused: {0}")]
    Password(PasswordFault),
    #[error("closed: the day's first Logon must be number 1, not {0}")]
    FirstLogonNumber(u32),
    #[error("logged out: sequence number {got} is below the expected {expected}")]
    SequenceTooLow { got: u32, expected: u32 },
    #[error("logon refused: Next Expected Message Sequence {got} is not from 1 to {next}")]
    NextExpected { got: u32, next: u32 },
    #[error("logged out: the day's sequence numbers have run out")]
    SequenceExhausted,
    #[error("logged out: a header had another Comp ID")]
    WrongCompId,
    #[error("logged out: a Test Request went unanswered")]
    Silent,
    #[error("logged out")]
    LoggedOut,
    #[error("logged out: the exchange is stopping")]
    Stopping,
    #[error("logged out: the trading day has changed")]
    DayOver,
    #[error("closed: {0}")]
    BadFrame(FrameError),
    #[error("cut off: it has stopped reading, and about {0} bytes wait for it")]
    Backlog(usize),
    #[error("closed: an injected fault")]
    Injected,
    #[error("left half open for {0:?}: an injected fault")]
    Abandoned(Duration),
    #[error("closed: an injected failover")]
    Failover,
    #[error("closed: an operator has reset the session")]
    Reset,
    #[error("disconnected")]
    Disconnected,
    #[error("disconnected: {0}")]
    Broken(io::ErrorKind),
}

impl Ending {
    /// Whether a client that is in order meets it too.
    pub(crate) fn is_ordinary(self) -> bool {
        matches!(
            self,
            Self::LookedUp | Self::LoggedOut | Self::Stopping | Self::DayOver | Self::Disconnected
        )
    }

    /// Whether it counts for cancel on disconnect: the connection dropped with no Logout before
    /// it, or the client fell silent. A failure of the exchange's own does not.
    pub(super) fn is_disconnect(self) -> bool {
        use Ending::{
            Abandoned, Backlog, BadFrame, Broken, Disconnected, Injected, LoggedOnTwice,
            ResendDuringReplay, Silent,
        };
        matches!(
            self,
            Disconnected
                | Broken(_)
                | Backlog(_)
                | BadFrame(_)
                | LoggedOnTwice
                | ResendDuringReplay
                | Silent
                | Injected
                | Abandoned(_)
        )
    }
}

impl From<io::ErrorKind> for Ending {
    fn from(kind: io::ErrorKind) -> Self {
        if kind == io::ErrorKind::UnexpectedEof {
            Self::Disconnected
        } else {
            Self::Broken(kind)
        }
    }
}
