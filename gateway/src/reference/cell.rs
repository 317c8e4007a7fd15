//! What one trimmed cell means: a code, a lot, a flag, a price.

pub(super) use lionrock_engine::text::is_nothing;
use lionrock_engine::text::{self, Mark, folded, is_amount, whole};
use lionrock_proto::{Currency, Percentage, Price, Quantity, SecurityCode, SpreadCode};

use super::error::{ReadError, is_control};

const MAX_NAME_CHARACTERS: usize = 200;
const ISIN_LENGTH: usize = 12;

/// A text's letters and digits in lower case, so that case, spacing and punctuation do not matter.
pub(super) fn key(text: &str) -> String {
    folded(text)
        .chars()
        .filter(|c| c.is_alphanumeric())
        .collect()
}

pub(super) fn code(text: &str) -> Result<SecurityCode, ReadError> {
    parse_code(text).ok_or_else(|| {
        let remedy = "write a number from 1 to 99999, as in 700 or 0700.HK, or remove the row";
        ReadError::not_a("a stock code", text, remedy)
    })
}

pub(super) fn is_code(text: &str) -> bool {
    parse_code(text).is_some()
}

/// A code pasted from a web page, such as `700 HK Equity`, has no-break spaces.
fn parse_code(text: &str) -> Option<SecurityCode> {
    text::code(text).or_else(|| text::code(&text.replace('\u{a0}', " ")))
}

/// A name on one line.
pub(super) fn name(text: &str) -> Result<String, ReadError> {
    // The names of warrants and contracts have fixed columns, so a run of spaces stays.
    let lines: Vec<_> = text.trim().lines().map(str::trim).collect();
    let name = lines.join(" ").replace(char::is_whitespace, " ");
    if name.chars().any(is_control) || name.chars().count() > MAX_NAME_CHARACTERS {
        let remedy = "write at most 200 characters, none of them a control character";
        return Err(ReadError::not_a("a name", text, remedy));
    }
    Ok(name)
}

pub(super) fn lot(text: &str) -> Result<Quantity, ReadError> {
    whole(text)
        .filter(|&shares| shares > 0)
        .map(Quantity)
        .ok_or_else(|| {
            let remedy = "write a whole number of shares, as in 500 or 1,000";
            ReadError::not_a("a board lot", text, remedy)
        })
}

pub(super) fn isin(text: &str) -> Result<String, ReadError> {
    if is_nothing(text) {
        Ok(String::new())
    } else if text.len() == ISIN_LENGTH && text.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        Ok(text.to_ascii_uppercase())
    } else {
        let remedy = "write twelve letters and digits, or leave it blank";
        Err(ReadError::not_a("an ISIN", text, remedy))
    }
}

pub(super) fn flag(text: &str) -> Result<bool, ReadError> {
    match folded(text).as_str() {
        "y" | "yes" | "true" | "1" | "1.0" | "是" | "✓" | "✔" | "√" => Ok(true),
        "n" | "no" | "false" | "0" | "0.0" | "否" => Ok(false),
        other if is_nothing(other) => Ok(false),
        _ => {
            let remedy = "write Y for yes, and N or nothing for no";
            Err(ReadError::not_a("a flag", text, remedy))
        }
    }
}

/// Whether a bond's investor type is professional.
pub(super) fn professional(text: &str) -> Result<bool, ReadError> {
    let key = key(text);
    let says = |words: &[&str]| words.iter().any(|word| key.starts_with(word));
    if says(&["professional", "專業", "专业"]) {
        Ok(true)
    } else if is_nothing(text) || says(&["public", "retail", "公眾", "公众", "零售"]) {
        Ok(false)
    } else {
        let remedy = "write Professional, Public or nothing";
        Err(ReadError::not_a("an investor type", text, remedy))
    }
}

/// Whether a callable contract is a bull, and not a bear.
pub(super) fn bull(text: &str) -> Result<bool, ReadError> {
    match key(text).as_str() {
        "bull" | "牛" | "牛證" | "牛证" => Ok(true),
        "bear" | "熊" | "熊證" | "熊证" => Ok(false),
        _ => {
            let remedy = "write Bull or Bear in a Bull/Bear column";
            Err(ReadError::not_a("a kind of contract", text, remedy))
        }
    }
}

pub(super) fn spread(text: &str) -> Result<SpreadCode, ReadError> {
    whole(text)
        .and_then(|number| SpreadCode::from_number(number.try_into().ok()?))
        .ok_or_else(|| ReadError::not_a("a spread table", text, "write 1, 3, 4, 5 or 6"))
}

pub(super) fn currency(text: &str) -> Result<Currency, ReadError> {
    let letters = match text {
        "港元" | "港幣" | "港币" => "HKD",
        "人民幣" | "人民币" => "CNY",
        "美元" => "USD",
        other => other,
    };
    Currency::new(&folded(letters))
        .ok_or_else(|| ReadError::not_a("a currency", text, "write three letters, as in HKD"))
}

/// Whether a cell could be a price, or the lack of one, whichever the decimal mark.
pub(super) fn is_like_price(text: &str) -> bool {
    is_nothing(text) || is_amount(text, Mark::Point) || is_amount(text, Mark::Comma)
}

/// A price, or `None` for zero and for the words that mean none.
pub(super) fn price(text: &str, mark: Mark) -> Result<Option<Price>, ReadError> {
    text::price(text, mark).map(Price::non_zero).ok_or_else(|| {
        if is_amount(text, mark) {
            let remedy = "write it unadjusted, with at most three decimals and below 2,147,483";
            ReadError::not_a("a price that the exchange could quote", text, remedy)
        } else if text.contains("E+") || text.contains("E-") {
            let remedy = "a spreadsheet may have rounded it, so save it again without the exponent";
            ReadError::not_a("a price in plain digits", text, remedy)
        } else {
            let remedy =
                "write every price with the same decimal mark, as in 461.20, or - for none";
            ReadError::not_a("a price", text, remedy)
        }
    })
}

/// A percentage has at most two decimals and is never in the thousands, so a comma is its point.
pub(super) fn percentage(text: &str) -> Result<Percentage, ReadError> {
    let number = folded(text).replace(',', ".");
    if number.starts_with("0.") && !number.ends_with('%') {
        let remedy = "write 15 for 15%, in a cell that is not formatted as a percentage";
        return Err(ReadError::not_a(
            "a percentage, but a fraction",
            text,
            remedy,
        ));
    }
    number
        .parse()
        .map_err(|_| ReadError::not_a("a percentage", text, "write one such as 10 or 15"))
}
