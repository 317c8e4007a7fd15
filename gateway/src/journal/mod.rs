//! What is written down before it is sent: the state folder, and the spool that stands in for it.
//!
//! Each step has a file of its own, so each file has one writer. `docs/journal.md` has the format.

mod disk_failure;
mod folder;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) mod fuzzing;
mod length;
mod lines;
mod manifest;
mod numbers;
mod outcomes;
mod power_cut;
mod reader;
mod record;
mod recovery;
mod replay;
mod syncer;
mod writer;

pub(crate) use disk_failure::DiskFailure;
pub(crate) use folder::Folder;
pub(crate) use length::Length;
pub(crate) use manifest::Manifest;
pub(crate) use numbers::{FeedNumbers, NumbersFile};
pub(crate) use outcomes::{Input, Origin, Outcomes};
pub(crate) use record::Record;
pub(crate) use recovery::{Recovered, recover};
pub use replay::{Replayed, replay};
pub(crate) use syncer::Syncer;
pub(crate) use writer::Writer;
