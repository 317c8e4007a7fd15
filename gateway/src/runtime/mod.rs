//! What every step runs on: threads, rings, mailboxes, clocks, the log and errors.

pub(crate) mod background;
pub(crate) mod byte_queue;
pub(crate) mod clock;
mod error;
pub(crate) mod log;
pub(crate) mod mailbox;
pub(crate) mod market_clock;
pub(crate) mod placement;
pub(crate) mod rings;
pub(crate) mod shared;
#[cfg(test)]
pub(crate) mod simulated;
pub(crate) mod stop_signal;
pub(crate) mod text_file;
pub(crate) mod threads;

pub use error::Error;
