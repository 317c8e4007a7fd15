//! Why a file was refused, and how a user's text appears in a message.

use std::fmt::{self, Write};
use std::path::Path;

/// How much of a user's text a message quotes.
const MAX_QUOTED_CHARACTERS: usize = 60;
const MAX_QUOTED_TEXTS: usize = 30;

/// A file that could not be read. The message is one line: file, row, cause and remedy.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

/// What is wrong with a file. With the file's name it becomes an [`Error`].
#[derive(Debug)]
pub(super) struct ReadError {
    place: Option<Place>,
    cause: String,
    remedy: &'static str,
}

impl ReadError {
    pub(super) fn new(cause: impl Into<String>, remedy: &'static str) -> Self {
        Self {
            place: None,
            cause: cause.into(),
            remedy,
        }
    }

    /// A cell that does not hold what its column should.
    pub(super) fn not_a(what: &str, text: &str, remedy: &'static str) -> Self {
        Self::new(format!("{} is not {what}", Quoted(text)), remedy)
    }

    pub(super) fn at(self, place: Place) -> Self {
        Self {
            place: Some(place),
            ..self
        }
    }

    /// The place and the cause, for a warning.
    pub(super) fn reason(&self) -> String {
        match self.place {
            Some(place) => format!("in {place}, {}", self.cause),
            None => self.cause.clone(),
        }
    }

    pub(super) fn in_file(self, path: &Path) -> Error {
        let text = format!("{}; {}", self.cause, self.remedy);
        Error(message(path, self.place, &text))
    }
}

/// Where a row is, counted from 1. A cell of several lines makes an editor's line number run ahead
/// of a spreadsheet's row number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Place {
    pub(super) row: usize,
    pub(super) line: usize,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "row {}", self.row)?;
        if self.line != self.row {
            write!(f, " (line {})", self.line)?;
        }
        Ok(())
    }
}

/// A user's text in quotation marks, cut short if it is long.
pub(super) struct Quoted<'a>(pub(super) &'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{}\"", shortened(self.0, MAX_QUOTED_CHARACTERS))
    }
}

/// A user's texts, each in quotation marks. Of very many, the last are only counted.
pub(super) fn quoted_list<'a>(mut texts: impl Iterator<Item = &'a str>) -> String {
    let shown = texts.by_ref().take(MAX_QUOTED_TEXTS);
    let shown: Vec<_> = shown.map(|text| Quoted(text).to_string()).collect();
    match texts.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// The start of a text, with an ellipsis if there was more.
pub(super) fn shortened(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// Whether a character could move a terminal's cursor or reorder the text around it.
pub(super) fn is_control(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Every error and warning is made here, so none can carry a control character.
pub(super) fn message(path: &Path, place: Option<Place>, text: &str) -> String {
    let place = place.map(|place| format!(", {place}")).unwrap_or_default();
    let mut escaped = String::new();
    for c in format!("{}{place}: {text}", path.display()).chars() {
        if is_control(c) {
            write!(escaped, "{}", c.escape_default()).expect("a string accepts any text");
        } else {
            escaped.push(c);
        }
    }
    escaped
}
