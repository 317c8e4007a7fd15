//! The OMD-C feed: the engine's events in, multicast packets out on lines A and B.
//!
//! `products` turns events into messages. `transport` carries them, and knows nothing of what they
//! say. `step` joins the two.

mod products;
mod step;
#[cfg(test)]
mod tests;
mod transport;

pub(crate) use step::{Archive, Feed, NewProducts, Wiring};
pub(crate) use transport::RecordedNumbers;
#[cfg(any(test, feature = "in-memory"))]
pub(crate) use transport::Sinks;
