//! Order entry's sockets: accepting, reading, writing and timeouts.

mod acceptor;
mod close_reason;
mod connection;
mod connection_id;
mod connection_table;
mod decrypter;
mod event_loop;
mod handshake;
mod listeners;
mod outages;
mod session_io;
mod turn;
mod wire;

pub(crate) use close_reason::CloseReason;
pub(crate) use connection::{Closed, ConnectionRecord};

pub(crate) use decrypter::PasswordWorker;
pub(crate) use event_loop::{Mode, Server};
pub(crate) use listeners::{BoundPorts, Listeners};
#[cfg(any(test, feature = "in-memory"))]
pub(crate) use {connection_id::ConnectionId, listeners::Service};
