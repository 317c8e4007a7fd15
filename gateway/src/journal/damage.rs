//! What is said of a file that is not as the exchange left it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::runtime::Error;

pub(crate) fn damaged(path: &Path, problem: impl std::fmt::Display) -> Error {
    let remedy =
        "Nothing has been changed. Restore the folder from a copy, or give --state a new one";
    Error::file(path, format!("damaged: {problem}. {remedy}"))
}

/// Reads a whole file, unless it is larger than any that the exchange writes in its place.
pub(super) fn read_up_to(path: &Path, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let file = File::open(path)?;
    file.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limit {
        return Err(io::Error::other(format!("it is larger than {limit} bytes")));
    }
    Ok(bytes)
}
