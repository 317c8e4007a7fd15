//! Scenarios: a few orders and what the exchange answers, played on a virtual clock.
//!
//! ```
//! let played = lionrock_engine::scenario::play("security 5 lot=400\nbuy b1 5 400@100\n")?;
//! assert_eq!(played.text, "security 5 lot=400\nbuy b1 5 400@100\n> rejected b1 period\n");
//! assert_eq!(played.differences[0].line, 2);
//! # Ok::<(), lionrock_engine::TextError>(())
//! ```

mod answers;
mod case;
mod setup;
mod show;
mod values;
mod words;

use lionrock_proto::Side;
use lionrock_proto::record::{Action, TradeAction};

use crate::TextError;
use crate::text::UNREADABLE;
use case::Case;
use setup::Setup;
use values::same_answer;
use words::{Problem, Words};

/// A scenario beside the engine's answers to it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Played {
    /// The scenario with the engine's answers in place of its own.
    pub text: String,
    /// How many cases it has.
    pub cases: usize,
    /// Each line that the engine answered otherwise than the scenario says.
    pub differences: Vec<Difference>,
}

/// A line with the wrong answers.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// Its number, counting from 1.
    pub line: usize,
    /// The name of its case.
    pub case: String,
    /// Its text.
    pub input: String,
    /// The scenario's answers.
    pub expected: Vec<String>,
    /// The engine's.
    pub actual: Vec<String>,
}

#[derive(Clone, Copy)]
enum Verb {
    Case,
    Describe(fn(&mut Setup, &mut Words<'_>) -> Result<(), Problem>),
    Act(fn(&mut Case, &mut Words<'_>) -> Result<(), Problem>),
}

/// How each line is written; its first word says which it is.
#[rustfmt::skip]
const LINES: &[(&str, Verb)] = {
    use Verb::{Act, Describe};
    &[
        ("case NAME", Verb::Case),
        ("rules 2005|2016|2023|2026", Describe(Setup::rules)),
        ("half-day", Describe(Setup::half_day)),
        ("date YYYY-MM-DD", Describe(Setup::date)),
        ("start HH:MM:SS", Describe(Setup::start)),
        ("seed N", Describe(Setup::seed)),
        ("security CODE lot=N [close=P] [table=A|B|D|E] [vcm=PCT] [no-pos] [no-cas] [no-short] \
          [etp|warrant] [tick-exempt] [free-open] [free-quote] [extended] [spac] [gem] \
          [bull|bear underlying=CODE call=P]", Describe(Setup::security)),
        ("broker N [firm=NAME] [spac] [makes=CODE] [dual-counter=CODE]", Describe(Setup::broker)),
        ("smp ID cancel-incoming|cancel-resting", Describe(Setup::smp)),
        ("at HH:MM:SS", Act(Case::at)),
        ("next-day", Act(Case::next_day)),
        ("buy ID CODE QTY@PRICE|QTY@auction [limit|enhanced|special|immediate|auction-limit|odd] \
          [fok] [broker=N] [smp=ID]", Act(|case, words| case.order(Side::Buy, false, words))),
        ("sell ID CODE QTY@PRICE|QTY@auction [limit|enhanced|special|immediate|auction-limit|odd] \
          [fok] [broker=N] [smp=ID]", Act(|case, words| case.order(Side::Sell, false, words))),
        ("short ID CODE QTY@PRICE|QTY@auction [KIND] [fok] [broker=N] [smp=ID] \
          [market-making|arbitrage|hedging]", Act(|case, words| case.order(Side::Sell, true, words))),
        ("amend ID QTY@PRICE|QTY@auction", Act(Case::amend)),
        ("cancel ID", Act(Case::cancel)),
        ("mass-cancel ID [broker=N] [security=CODE|segment=NAME] [buy|sell]", Act(Case::mass_cancel)),
        ("quote BID-ID OFFER-ID CODE QTY@PRICE QTY@PRICE [short] [broker=N]", Act(Case::quote)),
        ("cancel-quote ID CODE [broker=N]", Act(Case::cancel_quote)),
        ("take ID ORDER-ID [broker=N]", Act(Case::take)),
        ("manual ID CODE QTY@PRICE [seller=N] [buyer=N] [late|overseas]", Act(Case::manual)),
        ("reject ID", Act(|case, words| case.as_buyer(TradeAction::Reject, words))),
        ("bcan ID", Act(|case, words| case.as_buyer(TradeAction::SupplyBcan, words))),
        ("cancel-trade CODE NUMBER", Act(Case::cancel_trade)),
        ("suspend CODE|broker N|firm NAME|short-selling CODE|market", Act(|case, words| case.suspend(true, words))),
        ("resume CODE|broker N|firm NAME|short-selling CODE|market", Act(|case, words| case.suspend(false, words))),
        ("raise typhoon|rainstorm", Act(|case, words| case.signal([Action::RaiseTyphoon, Action::RaiseRainstorm], words))),
        ("lower typhoon|rainstorm", Act(|case, words| case.signal([Action::LowerTyphoon, Action::LowerRainstorm], words))),
        ("end-trading HH:MM:SS", Act(Case::end_trading)),
        ("show CODE book|odd-lots|nominal|iep|limits|vcm|close, or show period|date", Act(Case::show)),
    ]
};

/// Plays every case of a scenario. Lines before the first `case` make a case too.
pub fn play(text: &str) -> Result<Played, TextError> {
    let mut player = Player::default();
    for (line, raw) in (1..).zip(text.lines()) {
        let content = raw
            .split('#')
            .next()
            .unwrap_or_default()
            .trim_matches(is_gap);
        let result = match content.strip_prefix('>') {
            _ if is_unreadable(content) => Err(UNREADABLE.into()),
            Some(answer) => player.expect(answer),
            None if content.is_empty() => {
                player.played.text.extend([raw, "\n"]);
                Ok(())
            }
            None => player.input(line, raw, content),
        };
        result.map_err(|problem| TextError { line, problem })?;
    }
    player.compare();
    Ok(player.played)
}

/// What separates words: a spreadsheet leaves tabs or semicolons, and `cat` a byte-order mark.
fn is_gap(c: char) -> bool {
    c.is_whitespace() || matches!(c, ';' | '\u{feff}')
}

fn split(text: &str) -> impl Iterator<Item = &str> {
    text.split(is_gap).filter(|word| !word.is_empty())
}

/// Two IDs that could not be decoded may look alike. A case's name is only shown.
fn is_unreadable(content: &str) -> bool {
    content.contains(char::REPLACEMENT_CHARACTER)
        && !split(content)
            .next()
            .is_some_and(|first| first.eq_ignore_ascii_case("case"))
}

#[derive(Default)]
struct Player {
    played: Played,
    name: String,
    setup: Setup,
    /// The market, once something has happened in it.
    case: Option<Case>,
    /// The latest input line, whose expected answers are being read.
    latest: Option<Difference>,
}

impl Player {
    fn expect(&mut self, answer: &str) -> Result<(), Problem> {
        let latest = self
            .latest
            .as_mut()
            .ok_or("an answer comes before any input; remove it")?;
        latest
            .expected
            .push(split(answer).collect::<Vec<_>>().join(" "));
        Ok(())
    }

    fn compare(&mut self) {
        let differs = |Difference {
                           expected, actual, ..
                       }: &Difference| {
            expected.len() != actual.len()
                || !expected
                    .iter()
                    .zip(actual)
                    .all(|(one, other)| same_answer(one, other))
        };
        self.played
            .differences
            .extend(self.latest.take().filter(differs));
    }

    fn input(&mut self, line: usize, raw: &str, content: &str) -> Result<(), Problem> {
        self.compare();
        let mut rest = split(content);
        let (first, verb_of) = (rest.next().unwrap_or_default(), |form: &'static str| {
            form.split(' ').next().unwrap_or(form)
        });
        let &(form, verb) = LINES
            .iter()
            .find(|(form, _)| verb_of(form).eq_ignore_ascii_case(first))
            .ok_or_else(|| {
                let verbs: Vec<_> = LINES.iter().map(|(form, _)| verb_of(form)).collect();
                let remedy = format!(
                    "start it with one of: {}; or # for a note",
                    verbs.join(", ")
                );
                format!("no line starts with {first:?}; {remedy}")
            })?;
        let mut words = Words::new(form, rest);
        self.played.cases += usize::from(self.played.cases == 0 || matches!(verb, Verb::Case));
        match verb {
            Verb::Case => {
                words.skip_rest();
                let name = content[first.len()..]
                    .trim_matches(is_gap)
                    .split_whitespace();
                self.name = name.collect::<Vec<_>>().join(" ");
                (self.setup, self.case) = (Setup::default(), None);
            }
            Verb::Describe(_) if self.case.is_some() => {
                return Err(format!(
                    "`{}` describes the market; move it above the case's first `at` or order",
                    verb_of(form)
                ));
            }
            Verb::Describe(describe) => describe(&mut self.setup, &mut words)?,
            Verb::Act(act) => act(
                self.case
                    .get_or_insert_with(|| Case::open(std::mem::take(&mut self.setup))),
                &mut words,
            )?,
        }
        words.finish()?;
        let actual = self
            .case
            .as_mut()
            .map(|case| std::mem::take(&mut case.answers.lines))
            .unwrap_or_default();
        self.played.text.extend([raw, "\n"]);
        self.played
            .text
            .extend(actual.iter().flat_map(|answer| ["> ", answer, "\n"]));
        let (case, input) = (self.name.clone(), content.to_owned());
        self.latest = Some(Difference {
            line,
            case,
            input,
            expected: Vec::new(),
            actual,
        });
        Ok(())
    }
}
