//! Records in files: what is written down before it is sent. Nothing here knows a step.
//!
//! Each step has a file of its own, so each file has one writer. `docs/journal.md` has the format.

mod block;
pub(crate) mod checkpoint;
mod damage;
pub(crate) mod day_folder;
mod disk_failure;
mod disk_gauge;
mod engine_journal;
mod feed_numbers;
mod files;
mod first_few;
mod flusher;
pub(crate) mod folder;
mod input;
pub(crate) mod json_file;
mod manifest;
mod manifest_rows;
mod mapping;
mod opening;
mod outcomes;
mod reader;
pub(crate) mod record;
mod roster;
pub(crate) mod slots;
mod tail;
#[cfg(test)]
mod tests;
mod worker;
mod writer;

pub(crate) use block::{Entry, Position, entries};
pub(crate) use damage::damaged;
pub(crate) use day_folder::DayFolder;
pub(crate) use disk_failure::DiskFailure;
pub(crate) use disk_gauge::{DiskGauge, DiskUse};
pub(crate) use engine_journal::{EngineJournal, JournalledEvent, Keeps};
pub(crate) use feed_numbers::{ChannelNumber, FeedNumbers, NumbersFile};
pub(crate) use files::JournalFiles;
pub(crate) use folder::Folder;
pub(crate) use input::{ClientMessage, Input, Origin, parse_input};
pub(crate) use manifest::Manifest;
pub(crate) use opening::Opening;
pub(crate) use outcomes::{Outcome, OutcomeReader};
pub(crate) use reader::{End, Reader};
pub(crate) use record::Record;
pub(crate) use roster::{Conflict, Merged, Roster};
pub(crate) use worker::Safety;
pub(crate) use writer::{Durability, Writer};
