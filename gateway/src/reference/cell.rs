//! What one trimmed cell means: a code, a lot, a flag, a price.

pub(super) use lionrock_engine::text::is_nothing;
use lionrock_engine::text::{self, Mark, folded, is_amount, whole};
use lionrock_proto::{Currency, Percentage, Price, Quantity, SecurityCode, SpreadCode};

use super::error::{Fault, is_control};

const MAX_NAME_CHARACTERS: usize = 200;

/// A text's letters and digits in lower case, so that case, spacing and punctuation do not matter.
pub(super) fn key(text: &str) -> String {
    folded(text)
        .chars()
        .filter(|c| c.is_alphanumeric())
        .collect()
}

pub(super) fn code(text: &str) -> Result<SecurityCode, Fault> {
    text::code(text).ok_or_else(|| {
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
    whole(text)
        .filter(|&shares| shares > 0)
        .map(Quantity)
        .ok_or_else(|| {
            Fault::not_a(
                "a board lot",
                text,
                "write a whole number of shares, as in 500 or 1,000",
            )
        })
}

pub(super) fn isin(text: &str) -> Result<String, Fault> {
    if is_nothing(text) {
        Ok(String::new())
    } else if text.len() == 12 && text.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        Ok(text.to_ascii_uppercase())
    } else {
        Err(Fault::not_a(
            "an ISIN",
            text,
            "write twelve letters and digits, or leave it blank",
        ))
    }
}

pub(super) fn flag(text: &str) -> Result<bool, Fault> {
    match folded(text).as_str() {
        "y" | "yes" | "true" | "1" | "1.0" | "是" => Ok(true),
        "n" | "no" | "false" | "0" | "0.0" | "否" => Ok(false),
        other if is_nothing(other) => Ok(false),
        _ => Err(Fault::not_a(
            "a flag",
            text,
            "write Y for yes, and N or nothing for no",
        )),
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
        Err(Fault::not_a(
            "an investor type",
            text,
            "write Professional, Public or nothing",
        ))
    }
}

pub(super) fn spread(text: &str) -> Result<SpreadCode, Fault> {
    whole(text)
        .and_then(|number| SpreadCode::from_number(number.try_into().ok()?))
        .ok_or_else(|| Fault::not_a("a spread table", text, "write 1, 3, 4, 5 or 6"))
}

pub(super) fn currency(text: &str) -> Result<Currency, Fault> {
    Currency::new(&folded(text))
        .ok_or_else(|| Fault::not_a("a currency", text, "write three letters, as in HKD"))
}

/// Whether a cell could be a price, or the lack of one, whichever the decimal mark.
pub(super) fn is_like_price(text: &str) -> bool {
    is_nothing(text) || is_amount(text, Mark::Point) || is_amount(text, Mark::Comma)
}

/// A price, or `None` for zero and for the words that mean none.
pub(super) fn price(text: &str, mark: Mark) -> Result<Option<Price>, Fault> {
    text::price(text, mark).map(Price::non_zero).ok_or_else(|| {
        if is_amount(text, mark) {
            let remedy = "write it unadjusted, with at most three decimals and below 2,147,483";
            Fault::not_a("a price that the exchange could quote", text, remedy)
        } else {
            let remedy =
                "write every price with the same decimal mark, as in 461.20, or - for none";
            Fault::not_a("a price", text, remedy)
        }
    })
}

/// A percentage has at most two decimals and is never in the thousands, so a comma is its point.
pub(super) fn percentage(text: &str) -> Result<Percentage, Fault> {
    let number = folded(text).replace(',', ".");
    if number.starts_with("0.") && !number.ends_with('%') {
        let remedy = "write 15 for 15%, in a cell that is not formatted as a percentage";
        return Err(Fault::not_a("a percentage, but a fraction", text, remedy));
    }
    number
        .parse()
        .map_err(|_| Fault::not_a("a percentage", text, "write one such as 10 or 15"))
}
