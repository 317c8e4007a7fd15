//! OCG-C's business messages, whichever way they are encoded: requests to commands, and the
//! engine's events to answers.

pub(super) mod answers;
mod codes;
pub(super) mod entitlements;
pub(super) mod requests;
