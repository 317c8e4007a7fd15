//! Rebuilds the steps from a state folder, and replays one.

mod delivery;
pub(crate) mod lines;
mod power_cut;
mod recover;
mod replay;

pub(crate) use delivery::Restorable;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) use recover::restore_engine;
pub(crate) use recover::{Recovered, recover};
pub use replay::{Replayed, replay};
