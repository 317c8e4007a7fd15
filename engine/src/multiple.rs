//! Rule 505A: how many times the nominal price, or what fraction of it, is too far.

use jiff::civil::Date;
use lionrock_proto::Price;
use serde::{Deserialize, Deserializer, de};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "u32")]
pub(crate) struct Multiple(u32);

impl Multiple {
    /// Whether one price is this many times the other, or more.
    #[inline]
    pub(crate) fn separates(self, a: Price, b: Price) -> bool {
        u64::from(a.max(b).0) >= u64::from(self.0) * u64::from(a.min(b).0)
    }
}

impl Default for Multiple {
    fn default() -> Self {
        Self(9)
    }
}

impl TryFrom<u32> for Multiple {
    type Error = &'static str;

    fn try_from(times: u32) -> Result<Self, Self::Error> {
        (times >= 2)
            .then_some(Self(times))
            .ok_or("a multiple is at least 2")
    }
}

/// A rulebook's `[multiple]`.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct MultipleRule {
    times: Multiple,
    change: Option<Change>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Change {
    #[serde(deserialize_with = "date")]
    from: Date,
    times: Multiple,
    structured_times: Option<Multiple>,
}

/// The multiples of one trading day.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Multiples {
    ordinary: Multiple,
    structured: Multiple,
}

impl MultipleRule {
    pub(crate) fn on(&self, day: Date) -> Multiples {
        match self.change.filter(|change| change.from <= day) {
            Some(change) => Multiples {
                ordinary: change.times,
                structured: change.structured_times.unwrap_or(change.times),
            },
            None => Multiples {
                ordinary: self.times,
                structured: self.times,
            },
        }
    }
}

impl Multiples {
    #[inline(always)]
    pub(crate) fn of(self, is_structured: bool) -> Multiple {
        if is_structured {
            self.structured
        } else {
            self.ordinary
        }
    }
}

/// In quotes, or in TOML's own form.
fn date<'de, D: Deserializer<'de>>(input: D) -> Result<Date, D::Error> {
    let date = match toml::Value::deserialize(input)? {
        toml::Value::String(text) => text.parse().ok(),
        toml::Value::Datetime(date) => date.to_string().parse().ok(),
        _ => None,
    };
    date.ok_or_else(|| de::Error::custom("write a date as 2027-01-31"))
}
