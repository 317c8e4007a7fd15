//! Reads a small text file that a person wrote, however their editor saved it.

pub(crate) mod encoding;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8};

pub(crate) const MAX_MIB: u64 = 16;

/// Reads up to 16 MiB of UTF-8, UTF-16, Big5, GBK or Windows-1252, with any line ends. A byte of no
/// certain encoding becomes U+FFFD, which does no harm in a comment.
pub fn read_text(path: &Path) -> io::Result<String> {
    read(path).map(|(text, _)| text)
}

/// The text, and its code page if that had to be guessed.
pub(crate) fn read(path: &Path) -> io::Result<(String, Option<&'static Encoding>)> {
    let too_large =
        || io::Error::other(format!("larger than {MAX_MIB} MiB; is it the right file?"));
    let bytes = read_bytes(path)?.ok_or_else(too_large)?;
    let unicode = encoding::evident(&bytes).map(|(encoding, _)| encoding);
    let guess = (unicode.is_none() && str::from_utf8(&bytes).is_err())
        .then(|| encoding::likeliest(encoding::code_pages(&bytes)))
        .flatten()
        .map(|(encoding, _)| encoding);
    let text = unicode.or(guess).unwrap_or(UTF_8).decode(&bytes).0;
    if text.contains('\0') {
        return Err(io::Error::other("not text; is it the right file?"));
    }
    // CRLF stays, since a state folder knows a rulebook by its text.
    let text = if text.contains('\n') {
        text.into_owned()
    } else {
        text.replace('\r', "\n")
    };
    Ok((text, guess))
}

/// `None` if the file is too large. A pipe has no length to ask for, so the limit is on what is read.
pub(crate) fn read_bytes(path: &Path) -> io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    File::open(path)?
        .take((MAX_MIB << 20) + 1)
        .read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= MAX_MIB << 20).then_some(bytes))
}
