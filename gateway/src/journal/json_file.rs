//! A state folder's JSON files. The last member of each is the CRC-32C of all before its comma.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::damage::{damaged, read_up_to};
use crate::runtime::Error;

/// Over twice what a security for every stock code takes.
const MAX_SIZE: usize = 256 << 20;
const CHECKSUM_MEMBER: &str = r#","checksum":"#;

/// `value` is written as an object with at least one member.
pub(crate) fn to_bytes(value: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut bytes = serde_json::to_vec(value)?;
    // The closing brace comes again behind the checksum.
    bytes.pop();
    let checksum = crc_fast::crc32_iscsi(&bytes);
    bytes.extend(format!("{CHECKSUM_MEMBER}{checksum}}}").bytes());
    Ok(bytes)
}

/// Replaces a file whole, so that a crash leaves the old one or the new.
pub(super) fn write(path: &Path, value: &impl Serialize) -> io::Result<()> {
    let draft = path.with_extension("new");
    let mut file = File::create(&draft)?;
    file.write_all(&to_bytes(value)?)?;
    file.sync_all()?;
    #[cfg(test)]
    crate::runtime::simulated::may_crash();
    fs::rename(draft, path)?;
    sync_parent(path)
}

/// Has a file's name reach the disk.
pub(super) fn sync_parent(path: &Path) -> io::Result<()> {
    File::open(path.parent().unwrap_or(path))?.sync_all()
}

pub(super) fn read<T: DeserializeOwned>(path: &Path) -> Result<T, Error> {
    let bytes = read_bytes(path)?;
    if checksum_is_right(&bytes) != Some(true) {
        return Err(damaged(path, "it fails its checksum"));
    }
    parse(path, &bytes)
}

pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>, Error> {
    read_up_to(path, MAX_SIZE).map_err(|cause| match cause.kind() {
        io::ErrorKind::NotFound => damaged(path, "it is missing"),
        _ => Error::file(path, cause),
    })
}

pub(crate) fn parse<T: DeserializeOwned>(path: &Path, bytes: &[u8]) -> Result<T, Error> {
    serde_json::from_slice(bytes).map_err(|cause| damaged(path, cause))
}

/// `None` if the text does not end with a checksum.
pub(crate) fn checksum_is_right(json: &[u8]) -> Option<bool> {
    let open = json.trim_ascii_end().strip_suffix(b"}")?;
    let digits = open
        .iter()
        .rev()
        .take_while(|byte| byte.is_ascii_digit())
        .count();
    let (named, number) = open.split_at(open.len() - digits);
    let covered = named.strip_suffix(CHECKSUM_MEMBER.as_bytes())?;
    Some(crc_fast::crc32_iscsi(covered).to_string().as_bytes() == number)
}
