//! Reads, copies and damages the files of a state folder.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::server::Server;
use crate::support::write;

/// A state folder in `tests/fixtures`.
pub(crate) fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/fixtures")
        .join(name)
}

/// The bytes of each file, by its name.
pub(crate) fn contents(folder: impl AsRef<Path>) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(folder).unwrap() {
        let entry = entry.unwrap();
        let name = entry.file_name().into_string().unwrap();
        files.insert(name, fs::read(entry.path()).unwrap());
    }
    files
}

pub(crate) fn copy_of(folder: &Path) -> TempDir {
    let copy = TempDir::new().unwrap();
    for (name, bytes) in contents(folder) {
        write(&copy, &name, bytes);
    }
    copy
}

pub(crate) fn read_file(server: &Server, name: &str) -> Vec<u8> {
    fs::read(Path::new(&server.state()).join(name)).unwrap()
}

pub(crate) fn write_file(server: &Server, name: &str, bytes: &[u8]) {
    fs::write(Path::new(&server.state()).join(name), bytes).unwrap();
}

pub(crate) fn change_file(server: &Server, name: &str, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = read_file(server, name);
    change(&mut bytes);
    write_file(server, name, &bytes);
}

/// Cuts so many bytes off the end of a file.
pub(crate) fn shorten(server: &Server, name: &str, count: usize) {
    change_file(server, name, |bytes| bytes.truncate(bytes.len() - count));
}

/// Changes one bit in the last byte of some text.
pub(crate) fn flip(bytes: &mut [u8], text: &[u8]) {
    let start = bytes.windows(text.len()).position(|it| it == text).unwrap();
    bytes[start + text.len() - 1] ^= 1;
}

/// Where a journal's records end and its zeros begin.
pub(crate) fn used_length(journal: &[u8]) -> usize {
    let last_used = journal.iter().rposition(|&byte| byte != 0).unwrap();
    last_used.next_multiple_of(8)
}
