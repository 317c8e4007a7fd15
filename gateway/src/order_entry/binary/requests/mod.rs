//! Turns a business message into a command.
//!
//! Mistakes are found in the protocol's three layers, in order: a malformed field draws a Reject; a
//! missing conditional field or a foreign broker a Business Message Reject; anything else goes to
//! the engine, which answers with the request's own report.

mod bulk;
mod dispatch;
mod fields;
mod orders;
mod trades;

pub(super) use dispatch::command;
pub(super) use fields::not_empty;
