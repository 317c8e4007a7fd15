//! Turns a file of bounded size into text.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8};

use super::encoding::{decode_code_pages, detect_unicode, most_likely};

pub(crate) const MAX_MIB: u64 = 16;
const MAX_BYTES: u64 = MAX_MIB << 20;

pub(crate) struct TextFile {
    pub(crate) text: String,
    /// Its code page, if that had to be guessed.
    pub(crate) guessed_encoding: Option<&'static Encoding>,
}

/// Reads up to 16 MiB of UTF-8, UTF-16, Big5, GBK or Windows-1252, with any line ends. A byte of no
/// certain encoding becomes U+FFFD, which does no harm in a comment.
pub fn read_text(path: &Path) -> io::Result<String> {
    Ok(read(path)?.text)
}

pub(crate) fn read(path: &Path) -> io::Result<TextFile> {
    let Some(bytes) = read_bytes(path)? else {
        let problem = format!("larger than {MAX_MIB} MiB; is it the right file?");
        return Err(io::Error::other(problem));
    };
    let unicode = detect_unicode(&bytes).map(|form| form.encoding);
    let guessed_encoding = if unicode.is_none() && str::from_utf8(&bytes).is_err() {
        most_likely(decode_code_pages(&bytes)).map(|decoded| decoded.encoding)
    } else {
        None
    };
    let (text, ..) = unicode.or(guessed_encoding).unwrap_or(UTF_8).decode(&bytes);
    if text.contains('\0') {
        return Err(io::Error::other("not text; is it the right file?"));
    }
    // CRLF stays, since a state folder knows a rulebook by its text.
    let text = if text.contains('\n') {
        text.into_owned()
    } else {
        text.replace('\r', "\n")
    };
    Ok(TextFile {
        text,
        guessed_encoding,
    })
}

/// `None` if the file is too large. A pipe has no length to ask for, so the limit is on what is
/// read.
pub(crate) fn read_bytes(path: &Path) -> io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    let file = File::open(path)?;
    file.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= MAX_BYTES).then_some(bytes))
}
