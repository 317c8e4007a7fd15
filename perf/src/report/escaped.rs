//! Text that stays text in HTML.

use std::fmt::{self, Display};

/// `Display` gives each character that markup uses as a character reference.
pub(super) struct Escaped<'a>(pub(super) &'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for character in self.0.chars() {
            match character {
                '<' | '>' | '&' | '"' | '\'' => write!(f, "&#{};", u32::from(character))?,
                _ => character.fmt(f)?,
            }
        }
        Ok(())
    }
}
