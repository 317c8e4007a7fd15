//! Says what to write in place of a refused value, in the manual's words.
//!
//! What a key takes is learnt by offering its reader small documents with a wrong value there. So
//! no list of keys is kept here, and a new key is explained as soon as it exists.

use super::key_path::KeyPath;
use super::meaning::Meaning;
use super::refusal::{Expected, Refusal};

/// Only a flag takes this value.
const FLAG_PROBE: &str = "true";
/// Only free text takes this one.
const TEXT_PROBE: &str = "\"?\"";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Syntax {
    Toml,
    Json,
}

/// The keys and values of one kind of document.
pub(super) struct Schema<'a> {
    syntax: Syntax,
    meanings: &'a [(String, Meaning)],
    /// Reads a document, and says why if it is refused.
    read: fn(&str) -> Option<Refusal>,
}

impl<'a> Schema<'a> {
    pub(super) fn new(
        syntax: Syntax,
        meanings: &'a [(String, Meaning)],
        read: fn(&str) -> Option<Refusal>,
    ) -> Self {
        Self {
            syntax,
            meanings,
            read,
        }
    }

    /// The key, what was found there, and what to write.
    pub(super) fn explain(&self, refusal: &Refusal) -> String {
        let path = refusal.path();
        // Serde takes a list for a table's values in order, and then finds fault with an item.
        if let Some(table) = path.lists().find(|list| self.is_table(list)) {
            return self.mismatch(&table, Some("a list".into()));
        }
        if let Some(word) = refusal.unknown_word() {
            return format!("unknown value {word} for `{path}`; {}", self.remedy(path));
        }
        if let Some(kind) = refusal.bad_address() {
            return format!("invalid {kind} for `{path}`; {}", self.remedy(path));
        }
        if refusal.is_mismatch() || self.choices(path).is_some() {
            return self.mismatch(path, refusal.found());
        }
        refusal.message().replace(char::is_control, "\u{fffd}")
    }

    /// What is wrong with a list that the reader took, if it has dropped items or wanted a table.
    pub(super) fn check_list(&self, path: &KeyPath, length: usize) -> Result<(), String> {
        let fits = match self.expected(path) {
            Some(Expected::List { length: wanted }) => wanted.is_none_or(|it| it == length),
            Some(Expected::Table) => length == 0,
            Some(Expected::Text | Expected::Value { .. }) | None => true,
        };
        if fits {
            return Ok(());
        }
        Err(self.mismatch(path, Some(format!("a list of {length}"))))
    }

    fn mismatch(&self, path: &KeyPath, found: Option<String>) -> String {
        let place = if path.is_root() {
            String::new()
        } else if path.is_item() {
            format!(" in `{path}`")
        } else {
            format!(" for `{path}`")
        };
        let found = match found.as_deref() {
            Some("a table") if self.syntax == Syntax::Json => ": found an object".into(),
            Some(found) => format!(": found {found}"),
            None => String::new(),
        };
        format!("invalid value{place}{found}; {}", self.remedy(path))
    }

    fn remedy(&self, path: &KeyPath) -> String {
        match (self.wanted(path), self.probe(path, FLAG_PROBE)) {
            (Some(wanted), _) => format!("write {wanted}"),
            (None, Some(rule)) => rule.message().to_owned(),
            (None, None) => "write true or false".into(),
        }
    }

    /// What goes here. `None` for a flag, and for a value whose reader has words of its own.
    fn wanted(&self, path: &KeyPath) -> Option<String> {
        if let Some(choices) = self.choices(path) {
            return Some(choices);
        }
        Some(match self.expected(path)? {
            Expected::Table if self.syntax == Syntax::Json => "an object in braces".into(),
            Expected::Table if path.is_item() => format!("each table under [[{path}]]"),
            Expected::Table => format!("one table, with its keys under [{path}]"),
            Expected::List { length } => self.wanted_list(path, length),
            Expected::Text => self.wanted_text(path),
            Expected::Value { in_words } => self.by_meaning(path).unwrap_or(in_words).into(),
        })
    }

    fn wanted_list(&self, path: &KeyPath, length: Option<usize>) -> String {
        let item = path.item();
        if self.syntax == Syntax::Toml && self.is_table(&item) {
            return format!("each table under [[{path}]], with double brackets");
        }
        let list = match length {
            Some(length) => format!("a list of {length} in square brackets"),
            None => "a list in square brackets".into(),
        };
        match self.wanted(&item) {
            Some(wanted) => format!("{list}, each item {wanted}"),
            None => format!("{list}; {}", self.remedy(&item)),
        }
    }

    /// With the rule for the text, if its reader gives one that does not quote the probe.
    fn wanted_text(&self, path: &KeyPath) -> String {
        match self.probe(path, TEXT_PROBE) {
            Some(rule) if !rule.message().contains('?') => {
                format!("text in quotation marks; {}", rule.message())
            }
            _ => "text in quotation marks".into(),
        }
    }

    fn by_meaning(&self, path: &KeyPath) -> Option<&'static str> {
        let (_, meaning) = self.meanings.iter().find(|(key, _)| path.ends_with(key))?;
        match meaning {
            Meaning::Code => Some("a stock code, a whole number from 1 to 99999"),
            Meaning::Price => Some("a price, a number with at most three decimals"),
            Meaning::Word | Meaning::Whole => None,
        }
    }

    fn choices(&self, path: &KeyPath) -> Option<String> {
        self.probe(path, TEXT_PROBE)?.choices().map(Into::into)
    }

    fn is_table(&self, path: &KeyPath) -> bool {
        self.expected(path) == Some(Expected::Table)
    }

    fn expected(&self, path: &KeyPath) -> Option<Expected> {
        self.probe(path, FLAG_PROBE)?.expected()
    }

    /// Why this value is refused here, if it is.
    fn probe(&self, path: &KeyPath, value: &str) -> Option<Refusal> {
        let refusal = match self.syntax {
            Syntax::Json => (self.read)(&path.around(value, ':')),
            Syntax::Toml => {
                let table = path.around(value, '=');
                (self.read)(table.strip_prefix('{')?.strip_suffix('}')?)
            }
        };
        refusal.filter(|refusal| refusal.path() == path)
    }
}
