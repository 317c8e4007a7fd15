//! Reads, copies and damages the files of a state folder.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::server::Server;

/// The files that a kill left ending in zeros, which the fixtures do without: each with its length.
const LENGTHS: [(&str, &str, u64); 4] = [
    ("state-1-killed", "engine.journal", 3 << 20),
    ("state-1-killed", "sessions.journal", 3 << 20),
    ("state-2-killed", "2026-12-21/engine.tail", 4_198_400),
    ("state-2-killed", "2026-12-21/sessions.tail", 4_198_400),
];

/// A state folder in `tests/fixtures`.
pub(crate) fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/fixtures")
        .join(name)
}

/// A copy of a fixture, as the exchange that made it left it.
pub(crate) fn copy_of_fixture(name: &str) -> TempDir {
    let copy = TempDir::new().unwrap();
    for (file, bytes) in contents(fixture(name)) {
        let path = copy.path().join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    for (_, file, length) in LENGTHS.into_iter().filter(|row| row.0 == name) {
        let file = File::options().write(true).open(copy.path().join(file));
        file.unwrap().set_len(length).unwrap();
    }
    copy
}

/// The bytes of each file, by its path within the folder.
pub(crate) fn contents(folder: impl AsRef<Path>) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();
    for name in names(&folder) {
        let path = folder.as_ref().join(&name);
        if path.is_dir() {
            let inner = contents(path).into_iter();
            files.extend(inner.map(|(file, bytes)| (format!("{name}/{file}"), bytes)));
        } else {
            files.insert(name, fs::read(path).unwrap());
        }
    }
    files
}

/// What a folder has, in order.
pub(crate) fn names(folder: impl AsRef<Path>) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

/// The folder of the latest day.
pub(crate) fn today(server: &Server) -> PathBuf {
    let mut days = names(server.state());
    days.retain(|name| name.parse::<jiff::civil::Date>().is_ok());
    Path::new(&server.state()).join(days.last().unwrap())
}

/// Reads a file of the latest day.
pub(crate) fn read_file(server: &Server, name: &str) -> Vec<u8> {
    fs::read(today(server).join(name)).unwrap()
}

pub(crate) fn write_file(server: &Server, name: &str, bytes: &[u8]) {
    fs::write(today(server).join(name), bytes).unwrap();
}

pub(crate) fn change_file(server: &Server, name: &str, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = read_file(server, name);
    change(&mut bytes);
    write_file(server, name, &bytes);
}

/// Changes one bit in the last byte of some text.
pub(crate) fn flip(bytes: &mut [u8], text: &[u8]) {
    let start = bytes.windows(text.len()).position(|it| it == text).unwrap();
    bytes[start + text.len() - 1] ^= 1;
}
