//! What the targets share: seeds from the project's fixtures, and checksums.

use std::fs;
use std::path::{Path, PathBuf};

use lionrock_gateway::reference::Listing;

/// Writes a target's seeds to its corpus, which libFuzzer reads next.
pub fn write_seeds(target: &str, seeds: impl IntoIterator<Item = impl AsRef<[u8]>>) {
    let corpus = in_project("fuzz/corpus").join(target);
    fs::create_dir_all(&corpus).unwrap();
    for (number, seed) in seeds.into_iter().enumerate() {
        fs::write(corpus.join(format!("seed-{number}")), seed).unwrap();
    }
}

/// A path from the root of the repository.
pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// One frame or packet of each type: `protocol` is `ocgc` or `omdc`.
pub fn fixtures(protocol: &str) -> Vec<Vec<u8>> {
    let path = in_project(&format!("proto/tests/fixtures/{protocol}.txt"));
    let text = fs::read_to_string(path).unwrap();
    text.split("\n\n")
        .map(hex_bytes)
        .filter(|bytes| !bytes.is_empty())
        .collect()
}

/// The bytes that a fixture gives on its `hex` lines.
fn hex_bytes(fixture: &str) -> Vec<u8> {
    let digits: Vec<_> = fixture
        .lines()
        .filter_map(|line| line.strip_prefix("hex"))
        .flat_map(str::chars)
        .filter_map(|c| c.to_digit(16))
        .collect();
    digits
        .chunks(2)
        .map(|pair| (pair[0] << 4 | pair[1]) as u8)
        .collect()
}

/// The bytes as an OCG-C frame with the right Length and checksum, if there are enough.
pub fn with_length_and_checksum(bytes: &[u8]) -> Option<Vec<u8>> {
    let length = u16::try_from(bytes.len()).ok()?;
    let mut frame = bytes.to_vec();
    let (covered, checksum) = frame.split_last_chunk_mut()?;
    covered
        .get_mut(1..3)?
        .copy_from_slice(&length.to_le_bytes());
    *checksum = crc_fast::crc32_iscsi(covered).to_le_bytes();
    Some(frame)
}

/// Calls `read` with the path of a temporary file that holds these bytes.
pub fn with_file(bytes: &[u8], read: impl FnOnce(&Path)) {
    let path = std::env::temp_dir().join(format!("lionrock-fuzz-{}", std::process::id()));
    fs::write(&path, bytes).unwrap();
    read(&path);
    fs::remove_file(path).unwrap();
}

/// Reads a file as a list of securities and as closes. Either may be refused, with a reason.
pub fn read_reference_data(bytes: &[u8]) {
    with_file(bytes, |path| {
        match Listing::read(path) {
            Ok(list) => assert!(list.securities.is_sorted_by(|a, b| a.code < b.code)),
            Err(error) => assert!(!error.to_string().is_empty()),
        }
        if let Err(error) = Listing::built_in().read_closes(path) {
            _ = error.to_string();
        }
    });
}
