//! Dates and times as people write them.

use std::str::FromStr;

use serde::{Deserialize, Deserializer, de};

/// A date or a time, in quotes or in TOML's own form.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Civil<T>(pub(crate) T);

impl<'de, T: FromStr> Deserialize<'de> for Civil<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let parsed = match toml::Value::deserialize(input)? {
            toml::Value::String(text) => text.parse().ok(),
            toml::Value::Datetime(datetime) => datetime.to_string().parse().ok(),
            _ => None,
        };
        let problem = "write a date as 2027-01-31, and a time as 08:30:00";
        parsed.map(Self).ok_or_else(|| de::Error::custom(problem))
    }
}
