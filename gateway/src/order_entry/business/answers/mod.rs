//! Turns the engine's events into OCG-C messages. Each carries only the bits that the protocol
//! lists for its variant, because some clients choose a layout by type.

mod dispatch;
mod optional;
mod orders;
mod others;

pub(crate) use dispatch::{AnswerWriter, answer, is_acknowledgement};
