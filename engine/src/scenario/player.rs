//! Plays a scenario line by line, and compares its answers with the engine's.

use super::case::Case;
use super::grammar::{Syntax, Verb};
use super::setup::Setup;
use super::values::same_answer;
use super::words::{Problem, Words};
use crate::text::{TextError, UNREADABLE};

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
    /// What the user should know, such as a year whose holidays are not known.
    pub warnings: Vec<String>,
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

/// Plays every case of a scenario. Lines before the first `case` make a case too.
pub fn play(text: &str) -> Result<Played, TextError> {
    let mut player = Player::default();
    for (line, raw) in (1..).zip(text.lines()) {
        player
            .read_line(line, raw)
            .map_err(|problem| TextError { line, problem })?;
    }
    player.compare_latest();
    Ok(player.played)
}

#[derive(Default)]
struct Player {
    played: Played,
    case_name: String,
    setup: Setup,
    /// The market, once something has happened in it.
    case: Option<Case>,
    /// The latest input line, whose expected answers are being read.
    latest: Option<Difference>,
}

impl Player {
    fn read_line(&mut self, line: usize, raw: &str) -> Result<(), Problem> {
        let without_comment = raw.split('#').next().unwrap_or_default();
        let content = without_comment.trim_matches(is_separator);
        if is_unreadable(content) {
            return Err(UNREADABLE.into());
        }
        if let Some(answer) = content.strip_prefix('>') {
            return self.expect(answer);
        }
        self.played.text.extend([raw, "\n"]);
        if content.is_empty() {
            return Ok(());
        }

        self.compare_latest();
        self.execute(content)?;
        let day = self.case.as_ref().map_or(self.setup.day(), Case::day);
        if let Some(warning) = day.calendar_warning()
            && !self.played.warnings.contains(&warning)
        {
            self.played.warnings.push(warning);
        }
        let actual = self
            .case
            .as_mut()
            .map(Case::take_answers)
            .unwrap_or_default();
        for answer in &actual {
            self.played.text.extend(["> ", answer, "\n"]);
        }
        self.latest = Some(Difference {
            line,
            case: self.case_name.clone(),
            input: content.to_owned(),
            expected: Vec::new(),
            actual,
        });
        Ok(())
    }

    fn expect(&mut self, answer: &str) -> Result<(), Problem> {
        let Some(latest) = &mut self.latest else {
            return Err("an answer comes before any input; remove it".into());
        };
        latest
            .expected
            .push(Vec::from_iter(split(answer)).join(" "));
        Ok(())
    }

    /// Notes the latest input line as a difference, unless it was answered as expected.
    fn compare_latest(&mut self) {
        let Some(latest) = self.latest.take() else {
            return;
        };
        let mut pairs = latest.expected.iter().zip(&latest.actual);
        let agrees = latest.expected.len() == latest.actual.len()
            && pairs.all(|(expected, actual)| same_answer(expected, actual));
        if !agrees {
            self.played.differences.push(latest);
        }
    }

    fn execute(&mut self, content: &str) -> Result<(), Problem> {
        let mut rest = split(content);
        let first = rest.next().unwrap_or_default();
        let syntax = Syntax::of(first)?;
        let mut words = Words::new(syntax.usage, rest);
        if self.played.cases == 0 || matches!(syntax.verb, Verb::Case) {
            self.played.cases += 1;
        }
        match syntax.verb {
            Verb::Case => {
                words.skip_rest();
                self.start_case(&content[first.len()..]);
            }
            Verb::Describe(_) if self.case.is_some() => {
                return Err(format!(
                    "`{}` describes the market; move it above the case's first `at` or order",
                    syntax.keyword()
                ));
            }
            Verb::Describe(describe) => describe(&mut self.setup, &mut words)?,
            Verb::Act(act) => {
                let open = || Case::open(std::mem::take(&mut self.setup));
                act(self.case.get_or_insert_with(open), &mut words)?;
            }
        }
        words.finish()
    }

    fn start_case(&mut self, name: &str) {
        let words = name.trim_matches(is_separator).split_whitespace();
        self.case_name = Vec::from_iter(words).join(" ");
        self.setup = Setup::default();
        self.case = None;
    }
}

/// What separates words: a spreadsheet leaves tabs or semicolons, and `cat` a byte-order mark.
fn is_separator(c: char) -> bool {
    c.is_whitespace() || matches!(c, ';' | '\u{feff}')
}

fn split(text: &str) -> impl Iterator<Item = &str> {
    text.split(is_separator).filter(|word| !word.is_empty())
}

/// Two IDs that could not be decoded may look alike. A case's name is only shown.
fn is_unreadable(content: &str) -> bool {
    content.contains(char::REPLACEMENT_CHARACTER)
        && !split(content)
            .next()
            .is_some_and(|first| first.eq_ignore_ascii_case("case"))
}
