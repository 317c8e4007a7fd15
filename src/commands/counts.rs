//! Whole numbers in the flags of the measuring commands, with errors in plain words.

use std::num::{NonZeroU8, NonZeroU32};
use std::str::FromStr;

/// A number that starts from 0.
pub(super) fn whole<T: FromStr>(text: &str) -> Result<T, &'static str> {
    text.parse().map_err(|_| {
        if !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit()) {
            "that is too large"
        } else {
            "give a whole number"
        }
    })
}

pub(super) fn burst(text: &str) -> Result<NonZeroU32, &'static str> {
    NonZeroU32::new(whole(text)?).ok_or("give a whole number from 1")
}

pub(super) fn rounds(text: &str) -> Result<NonZeroU8, &'static str> {
    text.parse()
        .map_err(|_| "give a whole number from 1 to 255")
}
