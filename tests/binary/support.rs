//! Waiting for a condition, and the files that tests read and write.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

/// Only a failing test waits this long.
pub(crate) const TIMEOUT: Duration = Duration::from_secs(30);

pub(crate) fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + TIMEOUT;
    while !condition() {
        assert!(Instant::now() < deadline, "it never happened that {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// Says that this test is skipped, and why. `eprintln!` would be hidden for a test that passes.
pub(crate) fn skip(reason: &str) {
    let thread = std::thread::current();
    let line = format!("skipped {}: {reason}\n", thread.name().unwrap_or_default());
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

/// A file beside the repository, or `None` after saying that the test is skipped.
pub(crate) fn shared_file(name: &str) -> Option<String> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../shared")
        .join(name);
    if !path.exists() {
        skip(&format!("{name} is not at hand"));
        return None;
    }
    Some(path.to_str().unwrap().to_owned())
}

/// A path in the folder, as text for a command line.
pub(crate) fn path_in(folder: &TempDir, name: &str) -> String {
    folder.path().join(name).to_str().unwrap().to_owned()
}

/// Writes a file in the folder, and returns its path.
pub(crate) fn write(folder: &TempDir, name: &str, contents: impl AsRef<[u8]>) -> String {
    let path = path_in(folder, name);
    fs::write(&path, contents).unwrap();
    path
}

pub(crate) fn read_json(path: &str) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}
