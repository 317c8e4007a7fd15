//! Tells which encoding some bytes are in.
//!
//! Unicode shows itself. A code page does not, and most Big5 is also valid GBK, so the choice
//! between them rests on which one gives common characters.

use std::borrow::Cow;

use encoding_rs::{BIG5, Encoding, GBK, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// UTF-16 with no byte order mark is recognised from this many bytes.
const SAMPLED_BYTES: usize = 4096;
/// A code page is judged by this many characters outside ASCII.
const SAMPLED_CHARACTERS: usize = 4000;
/// With more rare characters than this in a thousand, a code page is ruled out.
const MAX_RARE_PER_MILLE: usize = 250;

#[derive(Clone, Copy)]
pub(crate) struct UnicodeForm {
    pub(crate) encoding: &'static Encoding,
    /// That of the byte order mark, or 0.
    pub(crate) mark_length: usize,
}

/// Bytes as one encoding reads them.
pub(crate) struct Decoded<'a> {
    pub(crate) encoding: &'static Encoding,
    pub(crate) text: Cow<'a, str>,
}

/// The form of Unicode that the bytes start in, if they show one.
pub(crate) fn detect_unicode(bytes: &[u8]) -> Option<UnicodeForm> {
    let (encoding, mark_length) = match Encoding::for_bom(bytes) {
        Some(marked) => marked,
        None => (detect_unmarked_utf16(bytes)?, 0),
    };
    Some(UnicodeForm {
        encoding,
        mark_length,
    })
}

/// The text, unless a byte does not belong to the encoding.
pub(crate) fn decode_strictly<'a>(
    encoding: &'static Encoding,
    bytes: &'a [u8],
) -> Option<Cow<'a, str>> {
    encoding.decode_without_bom_handling_and_without_replacement(bytes)
}

/// The text in each code page that it could be in.
pub(crate) fn decode_code_pages(bytes: &[u8]) -> Vec<Decoded<'_>> {
    let decode = |encoding| {
        let text = decode_strictly(encoding, bytes)?;
        Some(Decoded { encoding, text })
    };
    [BIG5, GBK, WINDOWS_1252]
        .into_iter()
        .filter_map(decode)
        .collect()
}

/// The candidate with the most common characters, if it stands out and is mostly made of them.
pub(crate) fn most_likely(candidates: Vec<Decoded<'_>>) -> Option<Decoded<'_>> {
    let mut ranked: Vec<_> = candidates
        .into_iter()
        .map(|candidate| (rare_per_mille(&candidate), candidate))
        .collect();
    ranked.sort_by_key(|&(rarity, _)| rarity);
    let runner_up = ranked.get(1).map(|&(rarity, _)| rarity);
    let (rarity, best) = ranked.into_iter().next()?;
    (rarity <= MAX_RARE_PER_MILLE && runner_up != Some(rarity)).then_some(best)
}

/// In UTF-16 the digits and delimiters of any file put a zero in many bytes of one parity.
fn detect_unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = &bytes[..bytes.len().min(SAMPLED_BYTES)];
    let count_zeros = |parity| {
        let alternate_bytes = sample.iter().skip(parity).step_by(2);
        alternate_bytes.filter(|&&byte| byte == 0).count()
    };
    let even = count_zeros(0);
    let odd = count_zeros(1);
    if even.abs_diff(odd) <= sample.len() / 8 {
        return None;
    }
    Some(if odd > even { UTF_16LE } else { UTF_16BE })
}

/// How many in a thousand of the characters outside ASCII would be surprising in a name.
fn rare_per_mille(Decoded { encoding, text }: &Decoded<'_>) -> usize {
    let sample = text
        .chars()
        .zip(text.chars().skip(1))
        .filter(|(_, character)| !character.is_ascii())
        .take(SAMPLED_CHARACTERS);
    let mut rare = 0;
    let mut total = 0;
    for (previous, character) in sample {
        let is_common = if *encoding == WINDOWS_1252 {
            previous.is_ascii() && is_common_western(character)
        } else {
            is_common_chinese(character)
        };
        rare += usize::from(!is_common);
        total += 1;
    }
    (1000 * rare).div_ceil(total.max(1))
}

fn is_common_western(character: char) -> bool {
    character.is_alphabetic() || "\u{a0}‘’“”–—€£®".contains(character)
}

/// Whether a character is full-width ASCII, or in the frequent class of Big5 or of GB 2312.
fn is_common_chinese(character: char) -> bool {
    let bytes_in = |encoding: &'static Encoding| match *encoding.encode(&character.to_string()).0 {
        [lead, trail] => [lead, trail],
        _ => [0, 0],
    };
    matches!(character, '\u{3000}' | '！'..='～')
        || matches!(bytes_in(BIG5), [0xa4..=0xc5, _] | [0xc6, 0x40..=0x7e])
        || matches!(bytes_in(GBK), [0xb0..=0xd7, 0xa1..=0xfe])
}
