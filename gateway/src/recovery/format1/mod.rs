//! Reads state folders of format 1, which have one pair of journals for all days, and migrates
//! them.

mod engine_days;
mod files;
mod market;
mod migration;
mod outcomes;
mod power_cut;
mod reader;
mod session_days;

pub(crate) use market::Market;
pub(crate) use migration::{migrate, remove_old_files};
pub(crate) use outcomes::read_outcomes;
