//! Puts the parts together, and starts and stops them.

mod addresses;
#[cfg(test)]
mod control_tests;
#[cfg(any(test, feature = "in-memory"))]
mod in_memory;
#[cfg(test)]
mod in_memory_tests;
mod market;
mod networked;
mod parts;
mod restored;
mod running;
mod services;
mod setup;
mod steps;

pub use addresses::Addresses;
#[cfg(any(test, feature = "in-memory"))]
pub use in_memory::{InMemoryClient, InMemoryExchange};
pub use running::Exchange;
pub use setup::Setup;
#[cfg(test)]
pub(crate) use {networked::Networked, parts::Parts};
