//! Standard output, standard error and result files. A closed pipe is no cause for a panic.

use std::fmt::Display;
use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;

use crate::failure::Failure;

/// Writes a result.
pub(crate) fn print(text: impl Display) -> Result<(), Failure> {
    let mut out = io::stdout().lock();
    is_read(
        out.write_all(text.to_string().as_bytes())
            .and_then(|()| out.flush()),
    )
    .map(drop)
}

/// Whether a write to standard output had a reader. One that has seen enough, such as `head`, is no
/// failure.
pub(crate) fn is_read(written: io::Result<()>) -> Result<bool, Failure> {
    match written {
        Ok(()) => Ok(true),
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(false),
        Err(error) => Err(Failure::Usage(format!("cannot write the output: {error}"))),
    }
}

/// Writes a line for the person at the terminal.
pub(crate) fn remark(text: impl Display) {
    _ = writeln!(io::stderr(), "{text}");
}

/// A path that cannot be written should fail before a run, not after it.
pub(crate) fn check_writable(path: &Option<PathBuf>) -> Result<(), Failure> {
    let Some(path) = path else { return Ok(()) };
    let existed = path.exists();
    let file = OpenOptions::new().append(true).create(true).open(path);
    file.and_then(|_| {
        if existed {
            Ok(())
        } else {
            fs::remove_file(path)
        }
    })
    .map_err(|cause| Failure::file(path, format!("cannot write the results: {cause}")))
}

/// Writes a file, if it was asked for.
pub(crate) fn write<T: AsRef<[u8]>>(
    path: &Option<PathBuf>,
    content: impl FnOnce() -> T,
) -> Result<(), Failure> {
    path.as_ref().map_or(Ok(()), |path| {
        fs::write(path, content()).map_err(|cause| Failure::file(path, cause))
    })
}

pub(crate) fn write_json(
    path: &Option<PathBuf>,
    results: &impl serde::Serialize,
) -> Result<(), Failure> {
    write(path, || {
        serde_json::to_string_pretty(results).expect("results are plain data") + "\n"
    })
}
