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

mod capture;
mod clock;
mod config;
mod control;
mod crowd;
mod error;
mod exchange;
mod faults;
mod feed;
#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;
mod house;
mod journal;
mod key;
mod log;
mod mailbox;
mod matcher;
mod order_entry;
mod pipe;
mod port;
pub mod reference;
mod rings;
#[cfg(test)]
mod simulation;
mod socket;
mod text_file;
mod threads;
mod trace;

pub use clock::Speed;
pub use config::Config;
pub use crowd::{CrowdSetting, Profile};
pub use error::Error;
pub use exchange::{Addresses, Exchange, Setup};
pub use faults::FaultPlan;
pub use journal::{Replayed, replay};
pub use key::Key;
pub use text_file::read_text;
pub use threads::{Idle, Layout, Placement};
