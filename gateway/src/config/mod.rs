//! The configuration file: `settings` reads and checks the whole, and each table has a file.

mod account;
mod civil;
mod control;
mod drop_copy;
mod feed;
mod key;
mod listeners;
mod news;
mod order_entry;
mod participants;
mod retransmission;
mod secret;
mod securities;
mod sessions;
mod settings;
#[cfg(test)]
mod tests;

#[cfg(test)]
pub(crate) use account::LogonHours;
pub(crate) use account::{Account, PasswordForm, Protocol, Relaxations, find_session};
pub(crate) use civil::Civil;
pub(crate) use drop_copy::{Copied, CopyFlagBits, DropCopy};
pub(crate) use feed::{Failover, FeedConfig};
pub use key::Key;
pub(crate) use news::NewsEntry;
pub(crate) use order_entry::{MAX_LOGOUT_WAIT, OptionalAddress, OrderEntryConfig};
pub(crate) use participants::MakerEntry;
pub(crate) use retransmission::{RetransmissionConfig, SERVERS};
pub(crate) use secret::Secret;
pub use settings::Config;
