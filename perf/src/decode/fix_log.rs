//! FIX messages as engines log them: a line each, perhaps behind a time, and with `|` or `^A` in
//! place of byte 0x01.

use super::shape::FIX_START;

const SEPARATORS: [&[u8]; 3] = [b"\x01", b"|", b"^A"];

/// Whether a message starts anywhere in some text. A hex dump shows a full stop for the separator.
pub(super) fn is_log(text: &[u8]) -> bool {
    find_message(text).is_some()
}

/// The messages of whole lines, as they were on the wire. Any other line but a comment is kept, so
/// that it is reported.
pub(super) fn messages(lines: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for line in lines.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii) {
        let Some((mut rest, separator)) = find_message(line) else {
            if !line.starts_with(b"#") {
                bytes.extend(line);
            }
            continue;
        };
        while let Some((&byte, after_byte)) = rest.split_first() {
            let after_separator = rest.strip_prefix(separator);
            bytes.push(if after_separator.is_some() { 1 } else { byte });
            rest = after_separator.unwrap_or(after_byte);
        }
    }
    bytes
}

/// The text from its first message on, and what separates that message's fields.
fn find_message(text: &[u8]) -> Option<(&[u8], &'static [u8])> {
    (0..text.len()).find_map(|start| {
        let after = text[start..].strip_prefix(FIX_START)?;
        let separator = SEPARATORS
            .into_iter()
            .find(|separator| after.starts_with(separator))?;
        // A dump's line of text may end there too, before its closing bar.
        after[separator.len()..]
            .starts_with(b"9=")
            .then_some((&text[start..], separator))
    })
}
