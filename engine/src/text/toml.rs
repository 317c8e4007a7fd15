//! TOML as people type it: in any letter case, with codes and numbers spelt as in their lists.
//!
//! The text is rewritten token by token, and every token stays on its line. So a strict parser can
//! do the rest, and its errors still name the user's lines. No message quotes a line, which may
//! hold a password.

use std::ops::Range;

use serde::de::DeserializeOwned;
use toml::de::{DeTable, Deserializer};
use toml_parser::Source;
use toml_parser::lexer::TokenKind;

use super::error::{TextError, UNREADABLE};
use super::longest_lists::LongestLists;
use super::meaning::Meaning;
use super::number::Mark;
use super::refusal::Refusal;
use super::schema::{Schema, Syntax};
use super::{toml_syntax, values};

/// The parser holds every token, at some fifty bytes each. 60,000 plain sessions take 1,500,000.
const MAX_TOKENS: usize = 4_000_000;

/// A document in strict TOML, with keys in lower case and no comments.
pub struct Toml {
    text: String,
    /// Where the values are that have no quotation marks.
    bare_values: Vec<Range<usize>>,
    meanings: Vec<(String, Meaning)>,
}

impl Toml {
    /// `meanings` gives keys by their last parts, such as `code` or `call.price`.
    ///
    /// # Errors
    ///
    /// A character outside the comments is unreadable, or has no place in TOML; or the text is far
    /// longer than any real one.
    pub fn tidy(text: &str, meanings: &[(&str, Meaning)]) -> Result<Self, TextError> {
        use TokenKind::{Atom, BasicString, Comma, Comment, Dot, LiteralString};
        if Source::new(text).lex().nth(MAX_TOKENS).is_some() {
            let problem = format!("more than {MAX_TOKENS} words and signs; is it the right file?");
            return Err(TextError { line: 1, problem });
        }
        let mut tidy = Self {
            text: String::new(),
            bare_values: Vec::new(),
            meanings: Vec::from_iter(meanings.iter().map(|&(key, meaning)| (key.into(), meaning))),
        };
        let mut context = Context::default();
        let mut tokens = Source::new(text).lex().peekable();
        while let Some(token) = tokens.next() {
            let kind = token.kind();
            let mut end = token.span().end();
            if kind == Atom && context.in_value {
                // The lexer splits `0700.HK` and `1,000`. Within brackets a comma ends the value.
                let joins =
                    |kind| matches!(kind, Atom | Dot) || kind == Comma && context.open.is_empty();
                while let Some(part) = tokens.next_if(|next| joins(next.kind())) {
                    end = part.span().end();
                }
            }
            let raw = &text[token.span().start()..end];
            if let Some(problem) = problem_with(kind, raw) {
                return Err(tidy.error(tidy.text.len(), problem.into()));
            }
            match kind {
                Comment => {}
                Atom | BasicString | LiteralString if context.in_value => {
                    let respelled = respelled(raw, context.meaning(meanings));
                    let start = tidy.text.len();
                    tidy.text += respelled.as_deref().unwrap_or(raw);
                    if kind == Atom && respelled.is_none() {
                        tidy.bare_values.push(start..tidy.text.len());
                    }
                }
                Atom | BasicString | LiteralString => {
                    tidy.text += &raw.to_ascii_lowercase();
                    context.keys.push(unquoted(raw));
                }
                _ => {
                    tidy.text += raw;
                    context.advance(kind);
                }
            }
        }
        Ok(tidy)
    }

    /// Reads the document.
    ///
    /// # Errors
    ///
    /// It is not TOML, or is not a `T`.
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, TextError> {
        let document =
            DeTable::parse(&self.text).map_err(|error| self.syntax_error::<T>(&error))?;
        let lists = LongestLists::new(document.get_ref());
        let schema = self.schema::<T>();
        let value = serde_path_to_error::deserialize(Deserializer::from(document));
        let value = value.map_err(|error| {
            let offset = offset_of(error.inner());
            let mut refusal = Refusal::new(error.path(), error.inner().message());
            let rest = self.text.get(offset..).unwrap_or_default();
            if rest.starts_with(|first: char| first.is_ascii_digit()) {
                refusal.take_table_for_date();
            }
            self.error(offset, schema.explain(&refusal))
        })?;
        for (path, list) in lists.iter() {
            schema
                .check_list(path, list.length)
                .map_err(|problem| self.error(list.offset, problem))?;
        }
        Ok(value)
    }

    fn schema<T: DeserializeOwned>(&self) -> Schema<'_> {
        Schema::new(Syntax::Toml, &self.meanings, |text| {
            Some(refusal::<T>(text)?.refusal)
        })
    }

    fn syntax_error<T: DeserializeOwned>(&self, error: &toml::de::Error) -> TextError {
        let offset = offset_of(error);
        let message = error.message().trim_end();
        let is_here = |value: &&Range<usize>| (value.start..=value.end).contains(&offset);
        let problem = match self.bare_values.iter().find(is_here) {
            Some(value) if toml_syntax::is_about_bare_value(message) => {
                self.explain_bare::<T>(value.clone())
            }
            _ => {
                let line = self.text.lines().nth(self.line_at(offset) - 1);
                toml_syntax::explain(message, line.unwrap_or_default())
            }
        };
        self.error(offset, problem)
    }

    /// `20s` is no TOML value. Whether it lacks quotation marks or should be a number depends on
    /// its key, which shows when the document is read with it quoted.
    fn explain_bare<T: DeserializeOwned>(&self, value: Range<usize>) -> String {
        let mut quoted = self.text.clone();
        quoted.insert(value.end, '\'');
        quoted.insert(value.start, '\'');
        match refusal::<T>(&quoted) {
            Some(placed) if placed.offset == value.start => {
                self.schema::<T>().explain(&placed.refusal)
            }
            _ => toml_syntax::HOW_TO_WRITE.into(),
        }
    }

    /// The line of an offset that a `toml::Spanned` gave, counting from 1.
    pub fn line_at(&self, offset: usize) -> usize {
        let before = self.text.bytes().take(offset);
        1 + before.filter(|&byte| byte == b'\n').count()
    }

    /// Whether all but the comments was ASCII, which every code page reads alike.
    pub fn is_ascii(&self) -> bool {
        self.text.is_ascii()
    }

    fn error(&self, offset: usize, problem: String) -> TextError {
        TextError {
            line: self.line_at(offset),
            problem,
        }
    }
}

/// A refusal, and where in the document its value starts.
struct PlacedRefusal {
    refusal: Refusal,
    offset: usize,
}

/// Why a document is not a `T`. `None` if it is one, or is not even TOML.
fn refusal<T: DeserializeOwned>(text: &str) -> Option<PlacedRefusal> {
    let document = Deserializer::parse(text).ok()?;
    let error = serde_path_to_error::deserialize::<_, T>(document).err()?;
    Some(PlacedRefusal {
        refusal: Refusal::new(error.path(), error.inner().message()),
        offset: offset_of(error.inner()),
    })
}

fn offset_of(error: &toml::de::Error) -> usize {
    error.span().map_or(0, |span| span.start)
}

/// Where a token stands in the document.
#[derive(Default)]
struct Context<'a> {
    /// The parts of the current key, after those of its table.
    keys: Vec<&'a str>,
    table_parts: usize,
    /// The brackets and braces that are open in a value.
    open: Vec<OpenBracket>,
    in_value: bool,
}

#[derive(Clone, Copy)]
struct OpenBracket {
    kind: TokenKind,
    /// How many parts the key has whose value it opens.
    key_parts: usize,
}

impl Context<'_> {
    fn advance(&mut self, punctuation: TokenKind) {
        use TokenKind::{
            Comma, Equals, LeftCurlyBracket, LeftSquareBracket, Newline, RightCurlyBracket,
            RightSquareBracket,
        };
        match (punctuation, self.open.last().copied()) {
            (Equals, _) => self.in_value = true,
            (LeftSquareBracket | LeftCurlyBracket, _) if self.in_value => {
                self.open.push(OpenBracket {
                    kind: punctuation,
                    key_parts: self.keys.len(),
                });
                self.in_value = punctuation == LeftSquareBracket;
            }
            (RightSquareBracket | RightCurlyBracket, Some(open)) => {
                self.open.pop();
                self.keys.truncate(open.key_parts);
                self.in_value = true;
            }
            (Comma, Some(open)) if open.kind == LeftCurlyBracket => self.expect_key(open.key_parts),
            (LeftSquareBracket, None) => self.expect_key(0),
            (RightSquareBracket, None) => self.table_parts = self.keys.len(),
            (Newline, None) => self.expect_key(self.table_parts),
            _ => {}
        }
    }

    fn expect_key(&mut self, after_parts: usize) {
        self.keys.truncate(after_parts);
        self.in_value = false;
    }

    fn meaning(&self, meanings: &[(&str, Meaning)]) -> Option<Meaning> {
        let is_here = |key: &str| {
            let mut own = self.keys.iter().rev();
            key.rsplit('.')
                .all(|part| own.next().is_some_and(|own| own.eq_ignore_ascii_case(part)))
        };
        meanings
            .iter()
            .find(|(key, _)| is_here(key))
            .map(|&(_, meaning)| meaning)
    }
}

/// What the parser would take without a word, or refuse without naming the cause.
fn problem_with(kind: TokenKind, raw: &str) -> Option<&'static str> {
    match kind {
        TokenKind::Comment => None,
        _ if raw.contains(char::REPLACEMENT_CHARACTER) => Some(UNREADABLE),
        TokenKind::Atom if !raw.is_ascii() => Some(
            "a character outside quotes is not ASCII; retype any curly quotation mark, no-break \
             space or full-width sign, and start a title or a note with #",
        ),
        TokenKind::Atom if raw.contains(';') => Some(
            "TOML has no semicolons; give each key its own line, put commas in a list, and start \
             a comment with #",
        ),
        _ => None,
    }
}

fn unquoted(raw: &str) -> &str {
    let inner = |quote| raw.strip_prefix(quote)?.strip_suffix(quote);
    inner('"').or_else(|| inner('\'')).unwrap_or(raw)
}

/// A value as TOML spells it. `None` leaves it as it is, for the parser to take or refuse.
fn respelled(raw: &str, meaning: Option<Meaning>) -> Option<String> {
    let text = unquoted(raw);
    match meaning {
        Some(Meaning::Word) => {
            let plain = text
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b"-. ".contains(&byte));
            plain.then(|| format!("'{}'", text.to_ascii_lowercase()))
        }
        Some(Meaning::Code) => values::code(text).map(|code| code.to_string()),
        Some(Meaning::Whole) => values::whole(text).map(|count| count.to_string()),
        Some(Meaning::Price) => values::price(text, Mark::Point).map(|price| price.to_string()),
        None => ["true", "false"]
            .into_iter()
            .find(|boolean| boolean.eq_ignore_ascii_case(raw))
            .map(Into::into),
    }
}

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    const MEANINGS: &[(&str, Meaning)] = &[
        ("a.word", Meaning::Word),
        ("code", Meaning::Code),
        ("lot", Meaning::Whole),
        ("price", Meaning::Price),
    ];

    #[test]
    fn only_keys_and_values_with_a_meaning_are_respelled() {
        for (text, expected) in [
            (
                "[[B]]\n'Name' = \"TRUE\" # N\nOn = True",
                "[[b]]\n'name' = \"TRUE\" \non = true",
            ),
            (
                "[A]\nword = 'Up'\n[b]\nword = 'Up'",
                "[a]\nword = 'up'\n[b]\nword = 'Up'",
            ),
            ("A.Word = Up\nword = 'Up'", "a.word = 'up'\nword = 'Up'"),
            (
                "a = [{ X = ['Up'], Word = 'Up' }, 'Up']",
                "a = [{ x = ['Up'], word = 'up' }, 'Up']",
            ),
            (
                "code = [00700, 0005.HK,\n'1.0', 80,700]",
                "code = [700, 5,\n1, 80,700]",
            ),
            (
                "lot = 1,000\nother = 1,000\nlot = 1,5",
                "lot = 1000\nother = 1,000\nlot = 1,5",
            ),
            (
                "price = 461.20001220703125\nprice = 'N/A'",
                "price = 461.200\nprice = 0.000",
            ),
            (
                "x = '''\nCode = 00700 # N'''",
                "x = '''\nCode = 00700 # N'''",
            ),
        ] {
            assert_eq!(Toml::tidy(text, MEANINGS).unwrap().text, expected);
        }
    }

    #[test]
    fn what_is_not_toml_gets_its_line_and_remedy() {
        for (line, remedy) in [
            ("My settings", "start a title or a note with #"),
            ("a = “Secret”", "curly quotation mark"),
            ("a\u{a0}= 1", "no-break space"),
            ("a = [1; 2]", "no semicolons"),
            ("a = 'Secret\u{fffd}'", "save the file as UTF-8"),
        ] {
            let tidy = Toml::tidy(&format!("# \u{fffd}; “\ncode = 00700\n{line}\n"), MEANINGS);
            let error = tidy
                .and_then(|tidy| tidy.parse::<toml::Table>())
                .unwrap_err();
            assert!(error.line == 3 && error.problem.contains(remedy), "{error}");
            assert!(!error.problem.contains("Secret"), "{error}");
        }
    }

    #[test]
    fn a_flood_of_signs_is_refused_before_it_is_parsed() {
        let error = Toml::tidy(&"[".repeat(MAX_TOKENS + 1), &[]).err().unwrap();
        assert!(
            error
                .problem
                .starts_with("more than 4000000 words and signs"),
            "{error}"
        );
    }

    #[test]
    fn any_text_keeps_its_lines() {
        let pieces = "[ ] { } = , . \n \r \t ' \" ''' \\ # a word code lot price 00700 1 TRUE '股'";
        let pieces: Vec<_> = pieces.split(' ').collect();
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let mut tidied = 0;
        for _ in 0..20_000 {
            let length = random.random_range(0..24);
            let text: String = (0..length)
                .map(|_| *pieces.choose(&mut random).unwrap())
                .collect();
            if let Ok(tidy) = Toml::tidy(&text, MEANINGS) {
                assert_eq!(
                    tidy.text.matches('\n').count(),
                    text.matches('\n').count(),
                    "{text:?}"
                );
                tidied += 1;
            }
        }
        assert!(tidied > 10_000, "{tidied}");
    }
}
