//! Records in files: what is written down before it is sent. Nothing here knows a step.
//!
//! Each step has a file of its own, so each file has one writer. `docs/journal.md` has the format.

mod disk_failure;
pub(crate) mod engine_journal;
mod feed_numbers;
pub(crate) mod folder;
mod input;
mod length;
mod manifest;
mod manifest_rows;
pub(crate) mod reader;
pub(crate) mod record;
pub(crate) mod slots;
mod syncer;
mod window;
mod writer;

pub(crate) use disk_failure::DiskFailure;
pub(crate) use engine_journal::EngineJournal;
pub(crate) use feed_numbers::{ChannelNumber, FeedNumbers, NumbersFile};
pub(crate) use folder::Folder;
pub(crate) use input::{ClientMessage, Input, Origin};
pub(crate) use length::{Length, LengthFile};
pub(crate) use manifest::Manifest;
pub(crate) use record::Record;
pub(crate) use syncer::Syncer;
pub(crate) use writer::Writer;
