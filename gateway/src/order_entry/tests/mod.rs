//! The session layer, with no socket and a clock that the test moves.

mod accounts;
mod peer;
mod session;
mod wire_format;
