//! How a connection's turn at reading ends.

use crate::net::socket::Socket;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Turn {
    /// Nothing is to be done until something happens to the connection.
    Idle,
    /// There is more to do at once.
    Unfinished,
    /// It waits for the engine, or for another connection to go.
    Blocked,
}

impl Turn {
    /// For a connection that needs more input.
    #[inline]
    pub(super) fn awaiting_input(socket: &Socket) -> Self {
        if socket.may_have_input() {
            Self::Unfinished
        } else {
            Self::Idle
        }
    }
}
