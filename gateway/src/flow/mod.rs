//! Orders that come from inside the exchange.

mod crowd;
mod internal_brokers;

pub(crate) use crowd::{Crowd, Pacer};
pub use crowd::{CrowdSetting, Profile};
pub(crate) use internal_brokers::InternalBrokers;
