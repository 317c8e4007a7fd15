//! Test vectors: finding their files, reading their bytes and damaging them.

use std::path::Path;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The project's fixture of this name, then the third-party vectors if they are at hand.
pub(crate) fn vector_files(protocol: &str) -> Vec<String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let own = std::fs::read_to_string(root.join(format!("tests/fixtures/{protocol}.txt"))).unwrap();
    let theirs = root.join(format!("../../shared/spec/{protocol}-vectors.txt"));
    match std::fs::read_to_string(&theirs) {
        Ok(theirs) => vec![own, theirs],
        Err(_) => {
            eprintln!("skipped: no third-party {protocol} vectors");
            vec![own]
        }
    }
}

pub(crate) fn unhex(text: &str) -> Vec<u8> {
    let pairs = text.as_bytes().chunks(2);
    pairs
        .map(|pair| u8::from_str_radix(std::str::from_utf8(pair).unwrap(), 16).unwrap())
        .collect()
}

/// Seeded copies of `bytes`, each with a few bytes changed and some cut short.
pub(crate) fn damaged(bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let mut random = ChaCha8Rng::seed_from_u64(bytes.len() as u64);
    (0..300).map(move |_| {
        let mut copy = bytes.to_vec();
        for _ in 0..random.random_range(1..4) {
            let at = random.random_range(0..copy.len());
            copy[at] = random.random();
        }
        if random.random_ratio(1, 4) {
            copy.truncate(random.random_range(1..=copy.len()));
        }
        copy
    })
}
