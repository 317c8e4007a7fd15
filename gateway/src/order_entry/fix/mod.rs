//! OCG-C's FIX wire format: messages to commands, and reports to messages.

mod answers;
mod encoder;
mod inbound;
mod logon;
mod requests;

pub(crate) use encoder::encoder;
pub(crate) use inbound::FixDecoder;
pub(crate) use logon::{Addressed, read_logon};
