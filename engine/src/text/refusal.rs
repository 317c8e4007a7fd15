//! What serde says of a value that it cannot take, picked apart. Serde gives only a sentence, so
//! this is the one place that knows its wording.

use serde_path_to_error::Path;

use super::key_path::{KeyPath, MADE_UP_KEY};

/// How much of a user's value a message repeats.
const MAX_FOUND_CHARACTERS: usize = 60;

/// Serde's names for single values, and ours.
const VALUES: &[(&str, &str)] = &[
    ("u8", "a whole number from 0 to 255"),
    ("u16", "a whole number from 0 to 65,535"),
    ("u32", "a whole number from 0 to 4,294,967,295"),
    ("u64", "a whole number, 0 or more, of up to 19 digits"),
    ("a nonzero u8", "a whole number from 1 to 255"),
    ("a nonzero u16", "a whole number from 1 to 65,535"),
    ("a nonzero u32", "a whole number from 1 to 4,294,967,295"),
    (
        "a nonzero u64",
        "a whole number, 1 or more, of up to 19 digits",
    ),
    ("f64", "a number, such as 10 or 7.5"),
    ("path string", "a file's path in quotation marks"),
    ("IPv4 address", "an address such as \"127.0.0.1\""),
    (
        "IPv4 socket address",
        "an address and a port, such as \"127.0.0.1:9400\"",
    ),
];

/// The shape of value that a key takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Expected {
    Table,
    List { length: Option<usize> },
    Text,
    Value { in_words: &'static str },
}

/// A value that was not taken.
pub(super) struct Refusal {
    path: KeyPath,
    message: String,
    /// TOML hands a date to serde as a table.
    table_is_date: bool,
}

impl Refusal {
    pub(super) fn new(path: &Path, message: &str) -> Self {
        let mut refusal = Self {
            path: KeyPath::new(path),
            message: message.trim_end().to_owned(),
            table_is_date: false,
        };
        let date_key = format!("{MADE_UP_KEY}toml_private_datetime");
        if message.contains(&date_key) || path.to_string().contains(&date_key) {
            refusal.table_is_date = true;
        }
        refusal
    }

    /// Notes that what serde calls a table was written as a date or a time.
    pub(super) fn take_table_for_date(&mut self) {
        self.table_is_date |= self.message.starts_with("invalid type: map");
    }

    pub(super) fn path(&self) -> &KeyPath {
        &self.path
    }

    pub(super) fn message(&self) -> &str {
        &self.message
    }

    /// Whether the value has the wrong shape or size. Any other message is fit for a user.
    pub(super) fn is_mismatch(&self) -> bool {
        const STARTS: [&str; 8] = [
            "invalid type: ",
            "invalid value: ",
            "invalid length ",
            "integer number overflowed",
            "floating-point number overflowed",
            "number out of range",
            "u64 value was too large",
            "trailing characters",
        ];
        self.table_is_date || STARTS.iter().any(|start| self.message.starts_with(start))
    }

    /// What kind of address the text failed to be.
    pub(super) fn bad_address(&self) -> Option<&str> {
        let kind = self.message.strip_prefix("invalid ")?;
        kind.strip_suffix(" syntax")
            .filter(|kind| kind.starts_with("IP"))
    }

    /// The word that is none of the [`choices`](Self::choices), in backticks.
    pub(super) fn unknown_word(&self) -> Option<String> {
        let rest = self.message.strip_prefix("unknown variant ")?;
        let (word, _) = rest.rsplit_once(", expected ")?;
        Some(shortened(word))
    }

    /// The words that a key takes, if it was given another.
    pub(super) fn choices(&self) -> Option<&str> {
        let rest = self.message.strip_prefix("unknown variant ")?;
        let (_, choices) = rest.rsplit_once(", expected ")?;
        Some(choices)
    }

    /// What was written, if the message says.
    pub(super) fn found(&self) -> Option<String> {
        if self.table_is_date {
            return Some("a date or a time".into());
        }
        let (start, _) = self.message.rsplit_once(", expected ")?;
        if let Some(length) = start.strip_prefix("invalid length ") {
            return Some(format!("a list of {length}"));
        }
        let (_, found) = start.split_once(": ")?;
        if let Some(text) = found.strip_prefix("string ") {
            return Some(format!("the text {}", shortened(text)));
        }
        match found {
            "map" => Some("a table".into()),
            "sequence" => Some("a list".into()),
            "null" => Some("null".into()),
            _ => found.split('`').nth(1).map(shortened),
        }
    }

    /// `None` if the message is not about a value's shape.
    pub(super) fn expected(&self) -> Option<Expected> {
        let rest = self.message.strip_prefix("invalid type: ")?;
        let (_, name) = rest.rsplit_once(", expected ")?;
        let length = ["an array of length ", "a tuple of size "]
            .iter()
            .find_map(|start| name.strip_prefix(start)?.parse().ok());
        if length.is_some() || name == "a sequence" {
            return Some(Expected::List { length });
        }
        if name.starts_with("struct ") || name == "a map" {
            return Some(Expected::Table);
        }
        if name == "a string" {
            return Some(Expected::Text);
        }
        let known = VALUES.iter().find(|(known, _)| *known == name);
        let in_words = known.map_or("a value as the manual shows it", |(_, words)| words);
        Some(Expected::Value { in_words })
    }
}

/// The start of a user's text, without control characters.
fn shortened(text: &str) -> String {
    let text = text.replace(char::is_control, "\u{fffd}");
    match text.char_indices().nth(MAX_FOUND_CHARACTERS) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text,
    }
}
