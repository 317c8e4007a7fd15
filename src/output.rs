//! Standard output, standard error and result files. A closed pipe is no cause for a panic.

use std::fmt::Display;
use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::failure::Failure;

/// Writes a result.
pub(crate) fn print(text: impl Display) -> Result<(), Failure> {
    print_if_open(text)?;
    Ok(())
}

/// The same, and returns whether standard output still has a reader.
pub(crate) fn print_if_open(text: impl Display) -> Result<bool, Failure> {
    let mut out = io::stdout().lock();
    let written = out.write_all(text.to_string().as_bytes());
    has_reader(written.and_then(|()| out.flush()))
}

/// Whether a write to standard output had a reader. One that has seen enough, such as `head`, is no
/// failure.
pub(crate) fn has_reader(written: io::Result<()>) -> Result<bool, Failure> {
    match written {
        Ok(()) => Ok(true),
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(false),
        Err(error) => Err(Failure::Usage(format!("cannot write the output: {error}"))),
    }
}

/// Writes a line to standard error, for the person at the terminal.
pub(crate) fn eprint_line(text: impl Display) {
    _ = writeln!(io::stderr(), "{text}");
}

pub(crate) fn print_warnings(warnings: impl IntoIterator<Item = impl Display>) {
    for warning in warnings {
        eprint_line(format_args!("warning: {warning}"));
    }
}

/// A path that cannot be written should fail before a run, not after it.
pub(crate) fn check_writable(path: &Option<PathBuf>) -> Result<(), Failure> {
    let Some(path) = path else { return Ok(()) };
    try_opening(path)
        .map_err(|cause| Failure::file(path, format!("cannot write the results: {cause}")))
}

/// Leaves the file as it was, or absent.
fn try_opening(path: &Path) -> io::Result<()> {
    let existed = path.exists();
    OpenOptions::new().append(true).create(true).open(path)?;
    if !existed {
        fs::remove_file(path)?;
    }
    Ok(())
}

/// Writes a file, if it was asked for.
pub(crate) fn write<T: AsRef<[u8]>>(
    path: &Option<PathBuf>,
    content: impl FnOnce() -> T,
) -> Result<(), Failure> {
    let Some(path) = path else { return Ok(()) };
    fs::write(path, content()).map_err(|cause| Failure::file(path, cause))
}

pub(crate) fn write_json(
    path: &Option<PathBuf>,
    results: &impl serde::Serialize,
) -> Result<(), Failure> {
    write(path, || {
        serde_json::to_string_pretty(results).expect("results are plain data") + "\n"
    })
}
