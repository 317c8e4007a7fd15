//! The words of one line of a scenario.

use std::str::FromStr;

use jiff::civil::Time;
use lionrock_proto::record::ShortText;
use lionrock_proto::{Decimal, Price, SecurityCode};

use super::values::{Code, ListedPrice, Shares, ungrouped};

/// A mistake, with its remedy.
pub(super) type Problem = String;

/// An order's `QTY@PRICE`.
pub(super) struct QuantityAt<P> {
    pub(super) quantity: Decimal,
    pub(super) price: P,
}

/// The words that have not been read yet. Reading one takes it out.
pub(super) struct Words<'a> {
    /// How the line is written, for messages.
    usage: &'static str,
    rest: Vec<&'a str>,
}

impl<'a> Words<'a> {
    pub(super) fn new(usage: &'static str, rest: impl Iterator<Item = &'a str>) -> Self {
        Self {
            usage,
            rest: rest.collect(),
        }
    }

    /// A problem whose remedy is to write the line in the usual way.
    pub(super) fn wrong(&self, problem: impl std::fmt::Display) -> Problem {
        format!("{problem}; write `{}`", self.usage)
    }

    pub(super) fn next(&mut self, what: &str) -> Result<&'a str, Problem> {
        if self.rest.is_empty() {
            return Err(self.wrong(format!("{what} is missing")));
        }
        Ok(self.rest.remove(0))
    }

    pub(super) fn parse<T: FromStr>(&mut self, what: &str) -> Result<T, Problem> {
        let word = self.next(what)?;
        self.read(word, what)
    }

    fn read<T: FromStr>(&self, word: &str, what: &str) -> Result<T, Problem> {
        ungrouped(word)
            .parse()
            .map_err(|_| self.wrong(format!("{word:?} is not {what}")))
    }

    pub(super) fn code(&mut self) -> Result<SecurityCode, Problem> {
        self.parse("a stock code").map(|Code(code)| code)
    }

    /// The value of `key=CODE`, anywhere among the rest.
    pub(super) fn code_option(&mut self, key: &str) -> Result<Option<SecurityCode>, Problem> {
        Ok(self.option(key, "a stock code")?.map(|Code(code)| code))
    }

    /// The value of `key=PRICE`, unless it is absent or says that there is no price.
    pub(super) fn price_option(&mut self, key: &str) -> Result<Option<Price>, Problem> {
        let listed = self.option(key, "a price")?;
        Ok(listed.and_then(|ListedPrice(price)| price))
    }

    /// A name for a field of `N` bytes. A longer one is refused, as it would be taken for another.
    pub(super) fn short_text<const N: usize>(&self, word: &str) -> Result<ShortText<N>, Problem> {
        let fits = word.len() <= N && word.is_ascii();
        fits.then(|| ShortText::new(word.as_bytes()))
            .ok_or_else(|| format!("{word:?} does not fit; use at most {N} ASCII characters"))
    }

    pub(super) fn time(&mut self) -> Result<Time, Problem> {
        let word = self.next("a time")?;
        let time = Time::strptime("%H:%M:%S%.f", word).or_else(|_| Time::strptime("%H:%M", word));
        time.map_err(|_| self.wrong(format!("{word:?} is not a time")))
    }

    /// `QTY@PRICE`, or `QTY@auction` for no price.
    pub(super) fn quantity_at_price_or_auction(
        &mut self,
    ) -> Result<QuantityAt<Option<Decimal>>, Problem> {
        let word = self.next("QTY@PRICE")?;
        let (quantity, price) = word
            .split_once('@')
            .ok_or_else(|| self.wrong(format!("{word:?} is not QTY@PRICE")))?;
        let Shares(quantity) = self.read(quantity, "a number of shares")?;
        let price = if price.eq_ignore_ascii_case("auction") {
            None
        } else {
            Some(self.read::<Price>(price, "a price with at most three decimals")?)
        };
        Ok(QuantityAt {
            quantity: quantity.into(),
            price: price.map(Decimal::from),
        })
    }

    pub(super) fn quantity_at_price(&mut self) -> Result<QuantityAt<Decimal>, Problem> {
        let QuantityAt { quantity, price } = self.quantity_at_price_or_auction()?;
        let price = price.ok_or_else(|| self.wrong("a price is needed"))?;
        Ok(QuantityAt { quantity, price })
    }

    /// The next word, which must be one of the choices.
    pub(super) fn choice<T: Copy>(
        &mut self,
        what: &str,
        choices: &[(&str, T)],
    ) -> Result<T, Problem> {
        let word = self.next(what)?;
        self.among(word, what, choices)
    }

    pub(super) fn among<T: Copy>(
        &self,
        word: &str,
        what: &str,
        choices: &[(&str, T)],
    ) -> Result<T, Problem> {
        let found = choices
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(word));
        found
            .map(|&(_, value)| value)
            .ok_or_else(|| self.wrong(format!("{word:?} is not {what}")))
    }

    /// Whether a word is there, anywhere among the rest.
    pub(super) fn flag(&mut self, name: &str) -> bool {
        let at = self
            .rest
            .iter()
            .position(|word| word.eq_ignore_ascii_case(name));
        if let Some(at) = at {
            self.rest.remove(at);
        }
        at.is_some()
    }

    /// The first of these words that is there.
    pub(super) fn one_of<T: Copy>(&mut self, choices: &[(&str, T)]) -> Option<T> {
        choices
            .iter()
            .find(|(name, _)| self.flag(name))
            .map(|&(_, value)| value)
    }

    /// The value of `key=value`, anywhere among the rest.
    pub(super) fn option<T: FromStr>(
        &mut self,
        key: &str,
        what: &str,
    ) -> Result<Option<T>, Problem> {
        let found = self.rest.iter().enumerate().find_map(|(at, &word)| {
            let (name, value) = word.split_once('=')?;
            name.eq_ignore_ascii_case(key).then_some((at, value))
        });
        let Some((at, value)) = found else {
            return Ok(None);
        };
        self.rest.remove(at);
        self.read(value, what).map(Some)
    }

    pub(super) fn skip_rest(&mut self) {
        self.rest.clear();
    }

    /// Checks that every word has been read.
    pub(super) fn finish(self) -> Result<(), Problem> {
        match self.rest.first() {
            Some(word) => Err(self.wrong(format!("{word:?} does not belong here"))),
            None => Ok(()),
        }
    }
}
