//! Drop copy: sessions that get copies of other sessions' reports.
//!
//! A copy is a number in its session that points to the report in the engine's journal, like any
//! other. Nothing is done for a session until its client first tries to log on. Then the journal is
//! searched for what it has missed, and from there on each report is copied as it comes.

mod copies;
mod search;
mod selection;

pub(crate) use copies::DropCopies;
