//! Turns a text file's bytes into characters.
//!
//! Unicode shows itself. A code page does not, and most Big5 is also valid GBK, so the choice
//! between them rests on which one gives everyday characters.

use std::borrow::Cow;

use encoding_rs::{BIG5, Encoding, GBK, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::error::Fault;
use super::header::{self, Subject};
use super::warnings::Warnings;

const REMEDY: &str = "save the file as CSV UTF-8, or as xlsx";

pub(super) fn decode<'a>(
    bytes: &'a [u8],
    subject: Subject,
    warnings: &mut Warnings,
) -> Result<Cow<'a, str>, Fault> {
    if let Some((encoding, mark)) = Encoding::for_bom(bytes).or_else(|| unmarked_utf16(bytes)) {
        let text = strictly(encoding, &bytes[mark..]).filter(|text| !text.contains('\0'));
        let cause = || format!("the file starts as {} but does not go on so", encoding.name());
        return text.ok_or_else(|| Fault::new(cause(), REMEDY));
    }
    if bytes.contains(&0) {
        return Err(Fault::new("the file is neither text nor an xlsx workbook", REMEDY));
    }
    strictly(UTF_8, bytes).map_or_else(|| code_page(bytes, subject, warnings), Ok)
}

fn strictly<'a>(encoding: &'static Encoding, bytes: &'a [u8]) -> Option<Cow<'a, str>> {
    encoding.decode_without_bom_handling_and_without_replacement(bytes)
}

/// In UTF-16 the digits and delimiters of any table put a zero in many bytes of one parity.
fn unmarked_utf16(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    let start = &bytes[..bytes.len().min(4096)];
    let zeros = |parity| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    let lopsided = even.abs_diff(odd) > start.len() / 8;
    lopsided.then_some((if odd > even { UTF_16LE } else { UTF_16BE }, 0))
}

fn code_page<'a>(
    bytes: &'a [u8],
    subject: Subject,
    warnings: &mut Warnings,
) -> Result<Cow<'a, str>, Fault> {
    let mut readings = Vec::new();
    for encoding in [BIG5, GBK, WINDOWS_1252] {
        let Some(text) = strictly(encoding, bytes) else { continue };
        if header::has_chinese_heading(&text) {
            return Ok(text);
        }
        readings.push((oddness(encoding, &text), encoding, text));
    }
    readings.sort_by_key(|&(oddness, ..)| oddness);
    let runner_up = readings.get(1).map(|&(oddness, ..)| oddness);
    match (subject, readings.into_iter().next()) {
        // Codes and prices are ASCII in all three, and the names beside them are not used.
        (Subject::Closes, Some((_, _, text))) => Ok(text),
        (_, Some((oddness, encoding, text))) if oddness <= 250 && runner_up != Some(oddness) => {
            let name = encoding.name();
            warnings.file(&format!("not UTF-8, so read as {name}; if names look wrong, {REMEDY}"));
            Ok(text)
        }
        _ => {
            let text = &bytes[..Encoding::utf8_valid_up_to(bytes)];
            let line = 1 + text.iter().filter(|&&byte| byte == b'\n').count();
            let doubt = "the names do not show whether it is Big5, GBK or Western";
            Err(Fault::new(format!("line {line} is not UTF-8, and {doubt}"), REMEDY))
        }
    }
}

/// How many in a thousand of the characters outside ASCII would be surprising in a name, judged
/// from the first few thousand.
fn oddness(encoding: &'static Encoding, text: &str) -> usize {
    let pairs = text.chars().zip(text.chars().skip(1)).filter(|(_, c)| !c.is_ascii()).take(4000);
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
