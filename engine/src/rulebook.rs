//! A rulebook: the figures that differ between editions of the rules.

use std::num::NonZeroU32;
use std::sync::Arc;

use lionrock_proto::{Percentage, Price, Security, SpreadCode, SpreadTable};
use serde::{Deserialize, Deserializer, de};

use crate::multiple::MultipleRule;
use crate::text::{Meaning, TextError, Toml};
use crate::ticks::{MAX_TICKS, ONE_CENT};

/// Each built-in rulebook's name and text.
const BUILT_IN: [(&str, &str); 4] = [
    ("2005", include_str!("../rulebooks/2005.toml")),
    ("2016", include_str!("../rulebooks/2016.toml")),
    ("2023", include_str!("../rulebooks/2023.toml")),
    ("2026", include_str!("../rulebooks/2026.toml")),
];

/// An edition of the trading rules. The default is that of 2026.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rulebook {
    #[serde(deserialize_with = "spread_table")]
    part_a: SpreadTable,
    pub(crate) max_lots: NonZeroU32,
    pub(crate) max_queue: NonZeroU32,
    /// How many price queues an enhanced or special limit order may trade with.
    pub(crate) queues: NonZeroU32,
    pub(crate) stops_for_weather: bool,
    /// Whether an exchange traded product's market makers may sell it short in the auctions.
    #[serde(default)]
    pub(crate) etp_makers_short_in_auctions: bool,
    #[serde(default)]
    pub(crate) multiple: MultipleRule,
    pub(crate) quotation: Quotation,
    pub(crate) pos: Pos,
    pub(crate) cas: Option<Cas>,
    pub(crate) vcm: Option<Vcm>,
    #[serde(skip)]
    text: Arc<str>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Quotation {
    pub(crate) spreads: NonZeroU32,
    pub(crate) percent: Option<Percent>,
    pub(crate) etp_percent: Option<Percent>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Pos {
    pub(crate) limit_percent: Option<Percent>,
    pub(crate) every_security: bool,
    pub(crate) late_limit_orders: bool,
    pub(crate) random_end: bool,
    pub(crate) short_sales: bool,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Cas {
    pub(crate) limit_percent: Option<Percent>,
    pub(crate) short_sales: bool,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Vcm {
    pub(crate) percent: Percent,
    pub(crate) etf_percent: Option<Percent>,
    pub(crate) max_triggers: Option<u32>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "f64")]
pub(crate) struct Percent(pub(crate) Percentage);

impl TryFrom<f64> for Percent {
    type Error = String;

    fn try_from(number: f64) -> Result<Self, String> {
        number.to_string().parse().map(Self)
    }
}

impl Rulebook {
    /// The names of the rulebooks that are built in.
    pub fn names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|(name, _)| *name)
    }

    /// A built-in rulebook.
    pub fn named(name: &str) -> Option<Self> {
        let (_, text) = BUILT_IN.iter().find(|(known, _)| *known == name)?;
        Some(Self::parse(text).expect("the built-in rulebooks are sound"))
    }

    /// Reads a rulebook in the TOML form that [`text`](Self::text) shows.
    pub fn parse(text: &str) -> Result<Self, TextError> {
        let counts = [("max_lots", Meaning::Whole), ("max_queue", Meaning::Whole)];
        let rulebook = Toml::tidy(text, &counts)?.parse()?;
        Ok(Self {
            text: text.into(),
            ..rulebook
        })
    }

    /// The text that it was read from.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether a security takes part in the pre-opening auction.
    pub fn has_pos(&self, security: &Security) -> bool {
        security.pos || self.pos.every_security
    }

    /// Whether it takes part in the closing auction.
    pub fn has_cas(&self, security: &Security) -> bool {
        security.cas && self.cas.is_some()
    }

    /// Whether it is under volatility control.
    pub fn has_vcm(&self, security: &Security) -> bool {
        security.vcm && self.vcm.is_some()
    }

    /// A spread table as this rulebook has it.
    pub fn spread_table(&self, code: SpreadCode) -> SpreadTable {
        if code == SpreadCode::PartA {
            self.part_a.clone()
        } else {
            code.table()
        }
    }
}

impl Default for Rulebook {
    fn default() -> Self {
        Self::named("2026").expect("it is built in")
    }
}

fn spread_table<'de, D: Deserializer<'de>>(input: D) -> Result<SpreadTable, D::Error> {
    let price = |text: &str| text.parse::<Price>().map_err(de::Error::custom);
    let bands = Vec::<(String, String)>::deserialize(input)?;
    let bands = bands
        .iter()
        .map(|(up_to, spread)| Ok((price(up_to)?, price(spread)?)));
    let table = SpreadTable::new(ONE_CENT, bands.collect::<Result<Vec<_>, D::Error>>()?);
    match table {
        Some(table) if table.last_tick().0 < MAX_TICKS => Ok(table),
        _ => Err(de::Error::custom(format!(
            "a spread table needs 1 to 16 rising bands, each a whole number of its spreads wide, \
             and at most {MAX_TICKS} prices"
        ))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn part_a_of_2026_is_the_table_that_clients_assume_and_of_2023_is_part_e() {
        let part_a = |name| {
            Rulebook::named(name)
                .unwrap()
                .spread_table(SpreadCode::PartA)
        };
        assert_eq!(
            [part_a("2026"), part_a("2023")],
            [SpreadCode::PartA.table(), SpreadCode::PartE.table()]
        );
    }

    #[test]
    fn a_mistake_is_named_with_its_line() {
        for (from, to, expected) in [
            (
                "queues = 10",
                "queus = 10",
                "line 10: unknown field `queus`",
            ),
            ("queues = 10", "queues = 0", "line 10: invalid value"),
            (
                r#"["10", "0.005"]"#,
                r#"["10", "0.007"]"#,
                "line 4: a spread table needs",
            ),
            (
                r#"["9995", "5"]"#,
                r#"["9995", "0.001"]"#,
                "line 4: a spread table needs",
            ),
            (
                "limit_percent = 15",
                "limit_percent = -1",
                "\"-1\" is not a percentage",
            ),
        ] {
            let error = Rulebook::parse(&Rulebook::default().text().replace(from, to)).unwrap_err();
            assert!(error.to_string().contains(expected), "{error}");
        }
    }
}
