//! What one trimmed cell means: a code, a lot, a flag, a price.

use lionrock_proto::{Currency, Price, Quantity, SecurityCode, SpreadCode};

use super::error::{Fault, is_control};
use super::number::{Mark, Number, is_digits};

const MAX_NAME_CHARACTERS: usize = 200;

/// A text's letters and digits in lower case, so that case, spacing and punctuation do not matter.
pub(super) fn key(text: &str) -> String {
    folded(text).chars().filter(|c| c.is_alphanumeric()).collect()
}

/// Lower case, with the full-width forms of a Chinese keyboard turned into ASCII.
fn folded(text: &str) -> String {
    let narrow = |c| match c {
        '！'..='～' => char::from((u32::from(c) - 0xfee0) as u8),
        _ => c,
    };
    text.chars().map(|c| narrow(c).to_ascii_lowercase()).collect()
}

/// Whether a cell says that there is no value.
pub(super) fn is_nothing(text: &str) -> bool {
    const WORDS: [&str; 14] = [
        "",
        "-",
        "--",
        "–",
        "—",
        "n/a",
        "n.a.",
        "na",
        "#n/a",
        "nan",
        "null",
        "none",
        "不適用",
        "不适用",
    ];
    WORDS.contains(&folded(text).as_str())
}

/// The text without the first of the prefixes that it has.
fn after<'a>(text: &'a str, prefixes: &[&str]) -> &'a str {
    prefixes.iter().find_map(|prefix| text.strip_prefix(prefix)).unwrap_or(text).trim_start()
}

fn whole(text: &str) -> Option<u32> {
    Number::parse(text, Mark::Point)?.whole()
}

pub(super) fn code(text: &str) -> Result<SecurityCode, Fault> {
    let folded = folded(text);
    // `="00700"` and `'00700` are how people stop a spreadsheet from dropping the zeros.
    let bare = folded.trim_matches(['=', '"', '\'']);
    let bare = after(bare, &["hk.", "hk:", "hkg:", "sehk:", "hk"]);
    let suffixes = [".hk", " hk", ":hk", " hk equity"];
    let bare = suffixes.iter().find_map(|suffix| bare.strip_suffix(suffix)).unwrap_or(bare);
    // Six digits are a mainland code, and Shenzhen's 000001 is not Hong Kong's 00001.
    let mainland = bare.len() > 5 && is_digits(bare);
    let code = whole(bare).map(SecurityCode);
    code.filter(|code| !mainland && code.0 > 0 && *code <= SecurityCode::MAX).ok_or_else(|| {
        let remedy = "write a number from 1 to 99999, as in 700 or 0700.HK, or remove the row";
        Fault::not_a("a stock code", text, remedy)
    })
}

/// A name on one line, with single spaces.
pub(super) fn name(text: &str) -> Result<String, Fault> {
    let name = text.split_whitespace().collect::<Vec<_>>().join(" ");
    if name.chars().any(is_control) || name.chars().count() > MAX_NAME_CHARACTERS {
        let remedy = "write at most 200 characters, none of them a control character";
        return Err(Fault::not_a("a name", text, remedy));
    }
    Ok(name)
}

pub(super) fn lot(text: &str) -> Result<Quantity, Fault> {
    whole(&folded(text)).filter(|&shares| shares > 0).map(Quantity).ok_or_else(|| {
        Fault::not_a("a board lot", text, "write a whole number of shares, as in 500 or 1,000")
    })
}

pub(super) fn isin(text: &str) -> Result<String, Fault> {
    if is_nothing(text) {
        Ok(String::new())
    } else if text.len() == 12 && text.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        Ok(text.to_ascii_uppercase())
    } else {
        Err(Fault::not_a("an ISIN", text, "write twelve letters and digits, or leave it blank"))
    }
}

pub(super) fn flag(text: &str) -> Result<bool, Fault> {
    match folded(text).as_str() {
        "y" | "yes" | "true" | "1" | "1.0" | "是" => Ok(true),
        "n" | "no" | "false" | "0" | "0.0" | "否" => Ok(false),
        other if is_nothing(other) => Ok(false),
        _ => Err(Fault::not_a("a flag", text, "write Y for yes, and N or nothing for no")),
    }
}

/// Whether a bond's investor type is professional.
pub(super) fn professional(text: &str) -> Result<bool, Fault> {
    let key = key(text);
    let says = |words: &[&str]| words.iter().any(|word| key.starts_with(word));
    if says(&["professional", "專業", "专业"]) {
        Ok(true)
    } else if is_nothing(text) || says(&["public", "retail", "公眾", "公众", "零售"]) {
        Ok(false)
    } else {
        Err(Fault::not_a("an investor type", text, "write Professional, Public or nothing"))
    }
}

pub(super) fn spread(text: &str) -> Result<SpreadCode, Fault> {
    whole(&folded(text))
        .and_then(|number| SpreadCode::from_number(number.try_into().ok()?))
        .ok_or_else(|| Fault::not_a("a spread table", text, "write 1, 3, 4, 5 or 6"))
}

pub(super) fn currency(text: &str) -> Result<Currency, Fault> {
    Currency::new(text)
        .ok_or_else(|| Fault::not_a("a currency", text, "write three letters, as in HKD"))
}

/// A price's digits and marks, without a currency sign.
pub(super) fn amount(text: &str) -> String {
    after(&folded(text), &["hk$", "hkd", "$"]).to_owned()
}

/// Whether a cell could be a price, or the lack of one, whichever the decimal mark.
pub(super) fn is_like_price(text: &str) -> bool {
    let amount = amount(text);
    is_nothing(text)
        || [Mark::Point, Mark::Comma].iter().any(|&mark| Number::parse(&amount, mark).is_some())
}

/// A price, or `None` for zero and for the words that mean none.
pub(super) fn price(text: &str, mark: Mark) -> Result<Option<Price>, Fault> {
    if is_nothing(text) {
        return Ok(None);
    }
    let amount = amount(text);
    let number = Number::parse(&amount, mark).ok_or_else(|| {
        let remedy = "write every price with the same decimal mark, as in 461.20, or - for none";
        Fault::not_a("a price", text, remedy)
    })?;
    // The feed carries a price in 31 bits.
    let thousandths = number.thousandths().and_then(|value| i32::try_from(value).ok());
    let thousandths = thousandths.ok_or_else(|| {
        let remedy = "write the unadjusted close, with at most three decimals and below 2,147,483";
        Fault::not_a("a price that the exchange could quote", text, remedy)
    })?;
    Ok((thousandths > 0).then_some(Price(thousandths.unsigned_abs())))
}
