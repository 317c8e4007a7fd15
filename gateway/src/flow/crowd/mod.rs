//! Background participants. They read the engine's state between two commands and give it the next,
//! so what they do is journalled like anything else, and a replay needs no crowd.
//!
//! A turn is one chance to make a request. `pacer` says how many are due, `generator` picks a
//! security for each, and `quoter` decides what to do in it. What a seed gives depends on the order
//! of their random draws.

mod brokers;
mod generator;
mod pacer;
mod profile;
mod quoter;
#[cfg(test)]
mod tests;

pub(crate) use generator::Crowd;
pub(crate) use pacer::Pacer;
pub use profile::{CrowdSetting, Profile};
