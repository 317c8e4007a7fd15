//! What a real-time channel has said so far, kept as a receiver would keep it. A snapshot made from
//! it is therefore exact as of the last message taken. It lives on the archive's thread.

mod latest;
mod orders;
mod state;

pub(crate) use state::SnapshotState;
