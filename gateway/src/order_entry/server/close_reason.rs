//! Why a connection ends.

use std::io;
use std::net::SocketAddrV4;
use std::time::Duration;

use lionrock_proto::fix;
use lionrock_proto::ocgc::{CompId, DecodeError, FrameError, LookupRejectCode};

use crate::config::Protocol;
use crate::order_entry::session::Disconnect;

/// What the log says when a connection ends. The protocol often closes without a word, so this is
/// where someone bringing up a client finds the cause.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum CloseReason {
    #[error(transparent)]
    Session(#[from] Disconnect),
    #[error("lookup answered")]
    LookedUp,
    #[error("lookup refused: {}", .0.meaning().unwrap_or_default())]
    LookupRefused(LookupRejectCode),
    #[error("closed: the lookup port takes a Lookup Request only ({0})")]
    NotLookup(DecodeError),
    #[error("closed: the first message must be a Logon ({0})")]
    NotLogon(DecodeError),
    #[error("closed: a message came before the Logon was answered")]
    MessageBeforeLogonReply,
    #[error("closed: no complete first message came in time")]
    HandshakeTimeout,
    #[error("closed: unknown Comp ID")]
    UnknownCompId,
    #[error("closed: this address is not among the session's `addresses`")]
    UnregisteredAddress,
    #[error("closed: too many logons are waiting")]
    LogonsWaiting,
    #[error("closed: the session's last connection did not finish in time")]
    SessionBusy,
    #[error("closed: this Comp ID logged on twice, which ends both connections")]
    LoggedOnTwice,
    #[error("logged out: the exchange is stopping")]
    Stopping,
    #[error("logged out: the trading day has changed")]
    DayOver,
    #[error("logged out: the market has been reset")]
    MarketReset,

    #[error("closed: {0}")]
    BadFrame(#[from] FrameError),
    #[error("closed: {0}")]
    BadFixFrame(#[from] fix::FrameError),
    #[error("closed: this port takes binary OCG-C, and the client speaks FIX, which is at {0}")]
    FixAtBinaryPort(SocketAddrV4),
    #[error("closed: this port takes FIX, and the client speaks binary OCG-C, which is at {0}")]
    BinaryAtFixPort(SocketAddrV4),
    #[error("closed: this Comp ID is for drop copy, which is at {0}")]
    DropCopyAtTradingPort(SocketAddrV4),
    #[error("closed: this port is for drop copy, and this Comp ID for trading")]
    TradingAtDropCopyPort,
    #[error("closed: this Comp ID uses {} today, by its first logon or its `protocol`", .0.name())]
    OtherProtocol(Protocol),
    #[error("closed: the first message must {0}")]
    NotFixLogon(&'static str),
    #[error("closed: TargetCompID (56) must be {0}")]
    WrongTarget(CompId),
    #[error("logon refused: {0}")]
    BadFixLogon(fix::DecodeError),
    #[error("closed: the reports to copy cannot be read back from the disk")]
    CopiesUnreadable,
    #[error("cut off: it has stopped reading, and about {0} bytes wait for it")]
    Backlog(usize),
    #[error("closed: an injected fault")]
    Injected,
    #[error("left half open for {0:?}: an injected fault")]
    HalfOpen(Duration),
    #[error("closed: an injected failover")]
    Failover,
    #[error("closed: an operator has reset the session")]
    Reset,
    #[error("logged out: the session has been removed from the configuration")]
    Removed,
    #[error("disconnected")]
    Disconnected,
    #[error("disconnected: {0}")]
    Broken(io::ErrorKind),
}

impl CloseReason {
    /// Whether a client that is in order meets it too.
    pub(crate) fn is_ordinary(self) -> bool {
        matches!(
            self,
            Self::LookedUp
                | Self::Session(Disconnect::LoggedOut)
                | Self::Stopping
                | Self::DayOver
                | Self::MarketReset
                | Self::Disconnected
        )
    }

    /// Whether it counts for cancel on disconnect: the connection dropped with no Logout before
    /// it, or the client fell silent. A failure of the exchange's own does not.
    pub(super) fn cancels_orders(self) -> bool {
        matches!(
            self,
            Self::Disconnected
                | Self::Broken(_)
                | Self::Backlog(_)
                | Self::BadFrame(_)
                | Self::BadFixFrame(_)
                | Self::LoggedOnTwice
                | Self::Session(Disconnect::ResendDuringReplay | Disconnect::Silent)
                | Self::Injected
                | Self::HalfOpen(_)
        )
    }

    /// Whether it follows an orderly Logout, after which the connection stays open for resends.
    pub(super) fn is_orderly_logout(self) -> bool {
        matches!(
            self,
            Self::Session(Disconnect::LoggedOut) | Self::Stopping | Self::DayOver | Self::Removed
        )
    }

    /// Whether the client's end went first.
    pub(super) fn is_by_client(self) -> bool {
        matches!(self, Self::Disconnected | Self::Broken(_))
    }

    /// Whether the socket is dropped at once, with whatever is unsent.
    pub(super) fn is_abrupt(self) -> bool {
        matches!(
            self,
            Self::Backlog(_) | Self::Broken(_) | Self::Injected | Self::Failover
        )
    }
}

impl From<io::ErrorKind> for CloseReason {
    fn from(kind: io::ErrorKind) -> Self {
        match kind {
            io::ErrorKind::UnexpectedEof => Self::Disconnected,
            other => Self::Broken(other),
        }
    }
}
