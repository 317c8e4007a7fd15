//! Reads a small text file that a person wrote, however their editor saved it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

const MAX_MIB: u64 = 16;

/// Reads up to 16 MiB of UTF-8, or of UTF-16 with a byte-order mark. A byte that is neither, as in a comment saved in a
/// code page, becomes U+FFFD.
pub fn read_text(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take((MAX_MIB << 20) + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_MIB << 20 {
        return Err(io::Error::other(format!("larger than {MAX_MIB} MiB; is it the right file?")));
    }
    Ok(encoding_rs::UTF_8.decode(&bytes).0.into_owned())
}
