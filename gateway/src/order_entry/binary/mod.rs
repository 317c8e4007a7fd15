//! OCG-C's binary wire format: messages to commands, and reports to messages.

mod answers;
mod codes;
mod encoder;
mod entitlements;
mod inbound;
mod lookup;
mod requests;

pub(crate) use encoder::{describe, encoder};
pub(crate) use inbound::frames;
pub(crate) use lookup::{Gateways, LookupClient, answer_lookup};
