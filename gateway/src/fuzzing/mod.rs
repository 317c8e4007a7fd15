//! Ways in for the targets in `fuzz/`, to parsers that are not public. A fault is a panic.

mod conversation;
mod script;
mod seeds;
pub(crate) mod small_market;
mod state_files;
#[cfg(test)]
mod tests;
mod trading;

pub use seeds::{journal_seeds, session_seeds};
pub use state_files::journal;
pub use trading::session;
