//! OCG-C's binary wire format: messages to commands, and reports to messages.

mod answers;
mod encoder;
mod inbound;
mod lookup;
mod requests;

pub(crate) use encoder::{describe, encoder};
pub(crate) use inbound::BinaryDecoder;
pub(crate) use lookup::{Gateways, LookupClient, answer_lookup};
