//! Reads a small text file that a person wrote, however their editor saved it.

pub(crate) mod encoding;
mod reader;

pub use reader::read_text;
pub(crate) use reader::{MAX_MIB, read, read_bytes};
