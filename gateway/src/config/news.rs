//! News that the configuration schedules.

use jiff::civil::Time;
use lionrock_proto::{Market, SecurityCode};
use serde::Deserialize;

use super::civil::Civil;

const MAX_LINES: usize = 10;
const MAX_MARKETS: usize = 4;
const MAX_SECURITIES: usize = 200;
// The characters in a line. A headline has twice as many.
const ENGLISH_WIDTH: usize = 160;
const CHINESE_WIDTH: usize = 80;

/// A `[[news]]`, released each day. It is Chinese news if any of it is not ASCII.
#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
pub(crate) struct NewsEntry {
    pub(crate) at: Civil<Time>,
    pub(crate) headline: String,
    #[serde(default)]
    pub(crate) lines: Vec<String>,
    #[serde(default)]
    pub(crate) markets: Vec<Segment>,
    #[serde(default)]
    pub(crate) securities: Vec<SecurityCode>,
    pub(crate) withdrawn_at: Option<Civil<Time>>,
}

/// A market segment, by its code.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(try_from = "String")]
pub(crate) struct Segment(pub(crate) Market);

impl TryFrom<String> for Segment {
    type Error = &'static str;

    fn try_from(code: String) -> Result<Self, Self::Error> {
        let market = Market::ALL
            .iter()
            .find(|market| market.code().eq_ignore_ascii_case(&code));
        market
            .map(|&market| Self(market))
            .ok_or("a market is MAIN, GEM, NASD or ETS")
    }
}

impl NewsEntry {
    pub(crate) fn is_chinese(&self) -> bool {
        !(self.headline.is_ascii() && self.lines.iter().all(|line| line.is_ascii()))
    }

    /// Refuses an item that does not fit the feed's News message.
    pub(crate) fn check(&self) -> Result<(), String> {
        let is_possible =
            |code: &&SecurityCode| (SecurityCode(1)..=SecurityCode::MAX).contains(code);
        if let Some(code) = self.securities.iter().find(|code| !is_possible(code)) {
            return Err(format!(
                "the news names security {code}, but a code is from 1 to {}",
                SecurityCode::MAX
            ));
        }
        let line_width = if self.is_chinese() {
            CHINESE_WIDTH
        } else {
            ENGLISH_WIDTH
        };
        let headline_width = 2 * line_width;
        let width = |text: &str| text.encode_utf16().count();
        let fits = width(&self.headline) <= headline_width
            && self.lines.iter().all(|line| width(line) <= line_width)
            && self.lines.len() <= MAX_LINES
            && self.markets.len() <= MAX_MARKETS
            && self.securities.len() <= MAX_SECURITIES;
        if fits {
            return Ok(());
        }
        Err(format!(
            "the news for {} is too long: it may have a headline of {headline_width} characters, \
             {MAX_LINES} lines of {line_width}, {MAX_MARKETS} markets and {MAX_SECURITIES} \
             securities",
            self.at.0
        ))
    }
}
