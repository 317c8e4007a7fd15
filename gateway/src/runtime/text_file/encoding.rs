//! Tells which encoding some bytes are in.
//!
//! Unicode shows itself. A code page does not, and most Big5 is also valid GBK, so the choice
//! between them rests on which one gives everyday characters.

use std::borrow::Cow;

use encoding_rs::{BIG5, Encoding, GBK, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Bytes as one encoding reads them.
pub(crate) type Reading<'a> = (&'static Encoding, Cow<'a, str>);

/// The form of Unicode that the bytes start in, if they show one, and the length of its mark.
pub(crate) fn evident(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(bytes).or_else(|| unmarked_utf16(bytes))
}

/// The text, unless a byte does not belong to the encoding.
pub(crate) fn strictly<'a>(encoding: &'static Encoding, bytes: &'a [u8]) -> Option<Cow<'a, str>> {
    encoding.decode_without_bom_handling_and_without_replacement(bytes)
}

/// The text in each code page that it could be in.
pub(crate) fn code_pages(bytes: &[u8]) -> Vec<Reading<'_>> {
    let reading = |encoding| Some((encoding, strictly(encoding, bytes)?));
    [BIG5, GBK, WINDOWS_1252]
        .into_iter()
        .filter_map(reading)
        .collect()
}

/// The reading with the most everyday characters, if it stands out and is mostly made of them.
pub(crate) fn likeliest(readings: Vec<Reading<'_>>) -> Option<Reading<'_>> {
    let mut rated: Vec<_> = readings
        .into_iter()
        .map(|it| (oddness(it.0, &it.1), it))
        .collect();
    rated.sort_by_key(|&(oddness, _)| oddness);
    let runner_up = rated.get(1).map(|&(oddness, _)| oddness);
    let (oddness, reading) = rated.into_iter().next()?;
    (oddness <= 250 && runner_up != Some(oddness)).then_some(reading)
}

/// In UTF-16 the digits and delimiters of any file put a zero in many bytes of one parity.
fn unmarked_utf16(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    let start = &bytes[..bytes.len().min(4096)];
    let zeros = |parity| {
        start
            .iter()
            .skip(parity)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    let (even, odd) = (zeros(0), zeros(1));
    let lopsided = even.abs_diff(odd) > start.len() / 8;
    lopsided.then_some((if odd > even { UTF_16LE } else { UTF_16BE }, 0))
}

/// How many in a thousand of the characters outside ASCII would be surprising in a name, judged
/// from the first few thousand.
fn oddness(encoding: &'static Encoding, text: &str) -> usize {
    let pairs = text
        .chars()
        .zip(text.chars().skip(1))
        .filter(|(_, c)| !c.is_ascii())
        .take(4000);
    let (mut odd, mut all) = (0, 0);
    for (before, c) in pairs {
        let everyday = if encoding == WINDOWS_1252 {
            before.is_ascii() && (c.is_alphabetic() || "\u{a0}‘’“”–—€£®".contains(c))
        } else {
            is_everyday_chinese(c)
        };
        odd += usize::from(!everyday);
        all += 1;
    }
    (1000 * odd).div_ceil(all.max(1))
}

/// Whether a character is full-width ASCII, or in the frequent class of Big5 or of GB 2312.
fn is_everyday_chinese(c: char) -> bool {
    let number_in = |encoding: &'static Encoding| match *encoding.encode(&c.to_string()).0 {
        [lead, trail] => [lead, trail],
        _ => [0, 0],
    };
    matches!(c, '\u{3000}' | '！'..='～')
        || matches!(number_in(BIG5), [0xa4..=0xc5, _] | [0xc6, 0x40..=0x7e])
        || matches!(number_in(GBK), [0xb0..=0xd7, 0xa1..=0xfe])
}
