//! Puts the parts together, and starts and stops them.

mod addresses;
#[cfg(test)]
mod control_tests;
mod disk_watch;
mod fresh_start;
mod housekeeper;
#[cfg(any(test, feature = "in-memory"))]
mod in_memory;
#[cfg(test)]
mod in_memory_tests;
mod market;
mod networked;
#[cfg(test)]
mod panic_tests;
mod parts;
mod restored;
mod running;
mod services;
mod setup;
mod step_addresses;
mod steps;
mod storage;
mod transitions;
mod wanted;

pub use addresses::Addresses;
#[cfg(any(test, feature = "in-memory"))]
pub use in_memory::{InMemoryClient, InMemoryExchange};
pub use running::Exchange;
pub use setup::{Reload, Setup, Sources};
#[cfg(test)]
pub(crate) use {housekeeper::ReloadRequest, networked::Networked, parts::Parts};
