//! The words of one line of a scenario.

use std::str::FromStr;

use jiff::civil::Time;
use lionrock_proto::record::ShortText;
use lionrock_proto::{Decimal, Price, SecurityCode};

use super::values::{Code, Shares, ungrouped};

/// A mistake, with its remedy.
pub(super) type Problem = String;

pub(super) struct Words<'a> {
    /// How the line is written, for messages.
    form: &'static str,
    rest: Vec<&'a str>,
}

impl<'a> Words<'a> {
    pub(super) fn new(form: &'static str, rest: impl Iterator<Item = &'a str>) -> Self {
        Self {
            form,
            rest: rest.collect(),
        }
    }

    pub(super) fn wrong(&self, problem: impl std::fmt::Display) -> Problem {
        format!("{problem}; write `{}`", self.form)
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
    pub(super) fn quote(&mut self) -> Result<(Decimal, Option<Decimal>), Problem> {
        let word = self.next("QTY@PRICE")?;
        let (quantity, price) = word
            .split_once('@')
            .ok_or_else(|| self.wrong(format!("{word:?} is not QTY@PRICE")))?;
        let quantity = self
            .read::<Shares>(quantity, "a number of shares")?
            .0
            .into();
        if price.eq_ignore_ascii_case("auction") {
            return Ok((quantity, None));
        }
        Ok((
            quantity,
            Some(
                self.read::<Price>(price, "a price with at most three decimals")?
                    .into(),
            ),
        ))
    }

    pub(super) fn priced_quote(&mut self) -> Result<(Decimal, Decimal), Problem> {
        let (quantity, price) = self.quote()?;
        Ok((
            quantity,
            price.ok_or_else(|| self.wrong("a price is needed"))?,
        ))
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
        at.map(|at| self.rest.remove(at)).is_some()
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
        let value = |word: &'a str| {
            word.split_once('=')
                .filter(|(name, _)| name.eq_ignore_ascii_case(key))
        };
        let Some(at) = self.rest.iter().position(|word| value(word).is_some()) else {
            return Ok(None);
        };
        let word = value(self.rest.remove(at)).unwrap_or_default().1;
        self.read(word, what).map(Some)
    }

    pub(super) fn skip_rest(&mut self) {
        self.rest.clear();
    }

    pub(super) fn finish(self) -> Result<(), Problem> {
        self.rest.first().map_or(Ok(()), |word| {
            Err(self.wrong(format!("{word:?} does not belong here")))
        })
    }
}
