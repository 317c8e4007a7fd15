//! The spellings of a scenario's codes, quantities and prices.

use std::borrow::Cow;
use std::str::FromStr;

use lionrock_proto::{Price, Quantity, SecurityCode};

use crate::text::{self, Mark};

/// A stock code. Plain digits may be out of range, to try what the exchange says to that.
pub(super) struct Code(pub(super) SecurityCode);

impl FromStr for Code {
    type Err = ();

    fn from_str(word: &str) -> Result<Self, ()> {
        word.parse()
            .ok()
            .map(SecurityCode)
            .or_else(|| text::code(word))
            .map(Self)
            .ok_or(())
    }
}

pub(super) struct Shares(pub(super) Quantity);

impl FromStr for Shares {
    type Err = ();

    fn from_str(word: &str) -> Result<Self, ()> {
        text::whole(word)
            .map(|count| Self(Quantity(count)))
            .ok_or(())
    }
}

/// A close or a call price, which may come from a vendor and may be none.
pub(super) struct ListedPrice(pub(super) Option<Price>);

impl FromStr for ListedPrice {
    type Err = ();

    fn from_str(word: &str) -> Result<Self, ()> {
        let price = word.parse().ok();
        let price = price.or_else(|| text::price(word, Mark::Point).filter(|_| !word.is_empty()));
        price.map(|price: Price| Self(price.non_zero())).ok_or(())
    }
}

/// A number without the commas that group its thousands. Any other comma stays, to be refused.
pub(super) fn ungrouped(word: &str) -> Cow<'_, str> {
    let grouped = word.contains(',') && text::is_amount(word, Mark::Point);
    if grouped {
        word.replace(',', "").into()
    } else {
        word.into()
    }
}

/// Whether two answers differ only in letter case and in the spelling of codes and numbers.
pub(super) fn same_answer(one: &str, other: &str) -> bool {
    let parts = |answer: &str| -> Vec<String> {
        let answer = answer
            .to_ascii_lowercase()
            .replace('@', " @ ")
            .replace("..", " .. ");
        answer.split(' ').map(plain).collect()
    };
    one.eq_ignore_ascii_case(other) || parts(one) == parts(other)
}

/// The shortest spelling of a number, or else the word as it is.
fn plain(word: &str) -> String {
    let number = ungrouped(word.strip_suffix(".hk").unwrap_or(word));
    let (whole, fraction) = number.split_once('.').unwrap_or((&number, ""));
    match whole.parse::<u64>() {
        Ok(whole) => format!("{whole}.{}", fraction.trim_end_matches('0')),
        Err(_) => word.to_owned(),
    }
}
