//! The spellings of stock codes, counts and prices.

use lionrock_proto::{Price, SecurityCode};

use super::number::{Mark, Number, is_digits};

/// How far above ASCII its full-width forms lie.
const FULL_WIDTH_OFFSET: u32 = 0xfee0;

/// Lower case, with the full-width forms of a Chinese keyboard turned into ASCII.
pub fn folded(text: &str) -> String {
    let narrow = |c| match c {
        '！'..='～' => char::from((u32::from(c) - FULL_WIDTH_OFFSET) as u8),
        _ => c,
    };
    text.chars()
        .map(|c| narrow(c).to_ascii_lowercase())
        .collect()
}

/// Whether a text says that there is no value.
pub fn is_nothing(text: &str) -> bool {
    const WORDS: &str = "- -- – — n/a n.a. na #n/a nan null none 不適用 不适用";
    let folded = folded(text);
    text.is_empty() || WORDS.split(' ').any(|word| word == folded)
}

/// A whole number such as `1000`, `1,000` or `1000.0`.
pub fn whole(text: &str) -> Option<u32> {
    Number::parse(&folded(text), Mark::Point)?.whole()
}

/// A stock code such as `700`, `00700`, `0700.HK` or `700.0`.
pub fn code(text: &str) -> Option<SecurityCode> {
    let folded = folded(text);
    // `="00700"` and `'00700` are how people stop a spreadsheet from dropping the zeros.
    let bare = folded.trim_matches(['=', '"', '\'']);
    let bare = without_prefix(bare, &["hk.", "hk:", "hkg:", "sehk:", "hk"]);
    let suffixes = [".hk", " hk", ":hk", " hk equity"];
    let bare = suffixes
        .iter()
        .find_map(|suffix| bare.strip_suffix(suffix))
        .unwrap_or(bare);
    // Six digits are a mainland code, and Shenzhen's 000001 is not Hong Kong's 00001.
    let mainland = bare.len() > 5 && is_digits(bare);
    let code = whole(bare).map(SecurityCode);
    code.filter(|code| !mainland && code.0 > 0 && *code <= SecurityCode::MAX)
}

/// Whether a text is a number with this decimal mark, after any dollar sign.
pub fn is_amount(text: &str, mark: Mark) -> bool {
    Number::parse(&without_currency(text), mark).is_some()
}

/// A price, without the noise of a vendor's floating point. It is zero if the text says that there
/// is none, and `None` if it has a real fourth decimal or passes the feed's 31 bits.
pub fn price(text: &str, mark: Mark) -> Option<Price> {
    if is_nothing(text) {
        return Some(Price(0));
    }
    let thousandths = Number::parse(&without_currency(text), mark)?.thousandths()?;
    Some(Price(i32::try_from(thousandths).ok()?.unsigned_abs()))
}

fn without_currency(text: &str) -> String {
    without_prefix(&folded(text), &["hk$", "hkd", "$"]).to_owned()
}

/// The text without the first of the prefixes that it has.
fn without_prefix<'a>(text: &'a str, prefixes: &[&str]) -> &'a str {
    prefixes
        .iter()
        .find_map(|prefix| text.strip_prefix(prefix))
        .unwrap_or(text)
        .trim_start()
}
