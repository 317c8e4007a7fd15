//! The running exchange: order entry, the engine and the feed, on their threads.
//!
//! ```no_run
//! use lionrock_gateway::reference::Listing;
//! use lionrock_gateway::{Config, Exchange, Key, Setup};
//!
//! let setup = Setup::new(Config::on_free_ports(), Listing::built_in(), Key::generate());
//! let exchange = Exchange::start(setup)?;
//! println!("look up the gateway at {}", exchange.addresses().lookup);
//! exchange.stop()?;
//! # Ok::<(), lionrock_gateway::Error>(())
//! ```

mod config;
mod control;
#[cfg(test)]
mod every_variant;
mod exchange;
mod faults;
mod feed;
mod flow;
#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;
mod journal;
mod matching;
mod net;
mod order_entry;
mod recovery;
pub mod reference;
mod runtime;
mod sequencer;
#[cfg(test)]
mod simulation;

pub use config::{Config, Key};
pub use exchange::{Addresses, Exchange, Reload, Setup, Sources};
#[cfg(any(test, feature = "in-memory"))]
#[doc(hidden)]
pub use exchange::{InMemoryClient, InMemoryExchange};
pub use faults::FaultPlan;
pub use flow::{CrowdSetting, Profile};
pub use recovery::{Replayed, replay, replay_day};
pub use runtime::Error;
pub use runtime::market_clock::Speed;
pub use runtime::placement::{Idle, Layout, Placement};
pub use runtime::text_file::read_text;
