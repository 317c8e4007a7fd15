//! Rebuilds the steps from a state folder, writes its checkpoints, migrates an older one, and
//! replays it.

mod checkpointer;
pub(crate) mod format1;
pub(crate) mod lines;
mod recover;
mod replay;
mod restorer;

pub(crate) use checkpointer::Checkpointer;
pub(crate) use recover::{Recovered, recover};
pub use replay::{Replayed, replay, replay_day};
pub(crate) use restorer::StoredDay;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) use restorer::restore_engine;
