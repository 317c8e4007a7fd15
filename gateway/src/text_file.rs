//! Reads a small text file that a person wrote, however their editor saved it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

const MAX_MIB: u64 = 16;

/// Reads up to 16 MiB of UTF-8, or of UTF-16 with a byte-order mark. A byte that is neither, as in
/// a comment saved in a code page, becomes U+FFFD.
pub fn read_text(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take((MAX_MIB << 20) + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_MIB << 20 {
        return Err(io::Error::other(format!("larger than {MAX_MIB} MiB; is it the right file?")));
    }
    Ok(encoding_rs::UTF_8.decode(&bytes).0.into_owned())
}

pub(crate) fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// The parser's own message would quote the line, and the line may hold a password.
pub(crate) fn parse_toml<T: serde::de::DeserializeOwned>(text: &str) -> Result<T, String> {
    toml::from_str(text).map_err(|error| {
        format!(
            "line {}: {}",
            line_at(text, error.span().map_or(0, |it| it.start)),
            error.message().trim_end()
        )
    })
}
