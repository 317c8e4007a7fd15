//! Order entry: clients' connections on one side, the sequencer and the engine's reports on the
//! other.
//!
//! `step` is what a thread polls. `server` has the sockets, `session` the protocol's rules, and
//! `business` what requests and answers mean. `binary` and `fix` are OCG-C's two wire formats.

pub(crate) mod binary;
mod business;
mod drop_copy;
pub(crate) mod fix;
mod logout_all;
mod server;
pub(crate) mod session;
mod statistics;
mod step;
#[cfg(test)]
mod tests;

pub(crate) use binary::describe;
pub(crate) use server::{BoundPorts, Closed, ConnectionRecord, Listeners, PasswordWorker};
#[cfg(any(test, feature = "in-memory"))]
pub(crate) use server::{ConnectionId, Service};
pub(crate) use session::{
    Directory, LastingCredentials, MessageIndex, ResendStore, RestoredSessions, recipient,
    temporary_journals,
};
pub(crate) use statistics::BUCKETS_US;
pub(crate) use step::{NewDay, OrderEntry, OrderEntryAddress, SessionRow, Wiring};
