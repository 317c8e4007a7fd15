//! What the targets share: seeds from the project's fixtures, and checksums.

use std::fs;
use std::path::{Path, PathBuf};

/// Writes a target's seeds to its corpus, which libFuzzer reads next.
pub fn sow(target: &str, seeds: impl IntoIterator<Item = impl AsRef<[u8]>>) {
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
    let text = fs::read_to_string(in_project(&format!("proto/tests/fixtures/{protocol}.txt")));
    let bytes = |paragraph: &str| {
        let lines = paragraph
            .lines()
            .filter_map(|line| line.strip_prefix("hex"));
        let digits: Vec<_> = lines
            .flat_map(str::chars)
            .filter_map(|it| it.to_digit(16))
            .collect();
        digits
            .chunks(2)
            .map(|pair| (pair[0] << 4 | pair[1]) as u8)
            .collect::<Vec<_>>()
    };
    text.unwrap()
        .split("\n\n")
        .map(bytes)
        .filter(|it| !it.is_empty())
        .collect()
}

/// The bytes as an OCG-C frame with the right Length and checksum, if there are enough.
pub fn sealed(bytes: &[u8]) -> Option<Vec<u8>> {
    let (mut frame, length) = (bytes.to_vec(), u16::try_from(bytes.len()).ok()?);
    let (covered, checksum) = frame.split_last_chunk_mut()?;
    covered
        .get_mut(1..3)?
        .copy_from_slice(&length.to_le_bytes());
    *checksum = crc_fast::crc32_iscsi(covered).to_le_bytes();
    Some(frame)
}

/// Lends the path of a file that holds these bytes.
pub fn with_file(bytes: &[u8], read: impl FnOnce(&Path)) {
    let path = std::env::temp_dir().join(format!("lionrock-fuzz-{}", std::process::id()));
    fs::write(&path, bytes).unwrap();
    read(&path);
    fs::remove_file(path).unwrap();
}

/// Reads a file as a list of securities and as closes. Either may be refused, with a reason.
pub fn read_reference_data(bytes: &[u8]) {
    use lionrock_gateway::reference::Listing;
    with_file(bytes, |path| {
        match Listing::read(path) {
            Ok(list) => assert!(list.securities.is_sorted_by(|a, b| a.code < b.code)),
            Err(error) => assert!(!error.to_string().is_empty()),
        }
        _ = Listing::built_in()
            .read_closes(path)
            .map_err(|error| error.to_string());
    });
}
