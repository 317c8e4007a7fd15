//! News that the configuration schedules.

use jiff::civil::Time;
use lionrock_proto::{Market, SecurityCode};
use serde::Deserialize;

use super::Civil;

/// A `[[news]]`, released each day. It is Chinese news if any of it is not ASCII.
#[derive(Clone, Debug, Deserialize)]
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

#[derive(Clone, Copy, Debug, Deserialize)]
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

    pub(crate) fn check(&self) -> Result<(), String> {
        let width = if self.is_chinese() { 80 } else { 160 };
        let fits = |text: &String, width| text.encode_utf16().count() <= width;
        let sound = fits(&self.headline, 2 * width)
            && self.lines.iter().all(|line| fits(line, width))
            && self.lines.len() <= 10
            && self.markets.len() <= 4
            && self.securities.len() <= 200;
        sound.then_some(()).ok_or_else(|| {
            format!(
                "the news for {} is too long: it may have a headline of {} characters, 10 lines \
                 of {width}, 4 markets and 200 securities",
                self.at.0,
                2 * width
            )
        })
    }
}
