//! What can go wrong on the client's side.

use std::io;
use std::net::SocketAddr;

use lionrock_proto::fix;
use lionrock_proto::ocgc::{CompId, DecodeError, FrameError};

/// A failure to reach an exchange, or to go on with it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Nothing answers at an address.
    #[error("cannot connect to {0}: {1}. Is `lionrock serve` running there?")]
    Connect(SocketAddr, io::Error),
    /// The exchange refused a lookup or a logon.
    #[error("{0} was refused: {1}")]
    Refused(CompId, String),
    /// The exchange logged the session out or closed its connection.
    #[error("{0} lost its connection: {1}")]
    Closed(CompId, String),
    /// The exchange sent what the protocol does not allow.
    #[error("the exchange broke the protocol: {0}")]
    Protocol(String),
    /// The control API refused a request, with this HTTP status.
    #[error("{1}")]
    Declined(u16, String),
    /// The market data feed cannot be received.
    #[error("{0}")]
    Feed(String),
    /// A setting, a key or a request cannot be used.
    #[error("{0}")]
    Usage(String),
    /// The host refused something.
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl From<FrameError> for Error {
    fn from(error: FrameError) -> Self {
        Self::Protocol(error.to_string())
    }
}

impl From<DecodeError> for Error {
    fn from(error: DecodeError) -> Self {
        Self::Protocol(error.to_string())
    }
}

impl From<fix::FrameError> for Error {
    fn from(error: fix::FrameError) -> Self {
        Self::Protocol(error.to_string())
    }
}

impl From<fix::DecodeError> for Error {
    fn from(error: fix::DecodeError) -> Self {
        Self::Protocol(error.to_string())
    }
}
