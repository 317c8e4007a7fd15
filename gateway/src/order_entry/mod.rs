//! Order entry: clients' connections on one side, the sequencer and the engine's reports on the
//! other.
//!
//! `step` is what a thread polls. `server` has the sockets, `session` the protocol's rules, and
//! `binary` OCG-C's binary wire format.

pub(crate) mod binary;
mod logout_all;
mod server;
pub(crate) mod session;
mod statistics;
mod step;
#[cfg(test)]
mod tests;

pub(crate) use binary::describe;
#[cfg(any(test, feature = "in-memory"))]
pub(crate) use server::ConnectionId;
pub(crate) use server::{BoundPorts, Closed, ConnectionRecord, Listeners, PasswordWorker};
pub(crate) use session::{
    Directory, LastingCredentials, MessageIndex, ResendStore, RestoredSessions, recipient,
    temporary_journals,
};
pub(crate) use statistics::BUCKETS_US;
pub(crate) use step::{NewDay, OrderEntry, OrderEntryAddress, SessionRow, Wiring};
