//! Turns a business message into a command.
//!
//! Mistakes are found in the protocol's three layers, in order: a malformed field draws a Reject; a
//! missing conditional field or a foreign broker a Business Message Reject; anything else goes to
//! the engine, which answers with the request's own report.

mod bulk;
mod fields;
mod orders;
mod trades;

pub(crate) use bulk::{mass_cancel, quote, quote_cancel};
pub(crate) use fields::{conditional, not_empty};
pub(crate) use orders::{amend, cancel, cancel_on_behalf, new_order};
pub(crate) use trades::capture;
