//! A decoded message as a list of named values, for printers.

use std::fmt;

use crate::{Decimal, Price, Timestamp};

/// One field of a message, under the name that the specification gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shown<'a> {
    /// The field's name.
    pub name: &'static str,
    /// In OCG-C, its bit in the presence map that encloses it.
    pub bit: Option<u8>,
    /// Inside a repeated part, the index of the innermost entry.
    pub entry: Option<usize>,
    /// What it holds.
    pub value: Value<'a>,
}

/// What a field holds. `Display` escapes text and hides passwords.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// A plain number.
    Integer(i128),
    /// A number from an enumeration, with its meaning if it has one.
    Code(i128, Option<&'static str>),
    /// A character from an enumeration, with its meaning if it has one.
    Char(u8, Option<&'static str>),
    /// An OCG-C price or quantity.
    Decimal(Decimal),
    /// An OMD-C price.
    Price(Price),
    /// An OMD-C time.
    Time(Timestamp),
    /// Text without its padding.
    Text(&'a str),
    /// A password.
    Hidden,
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Integer(number) | Self::Code(number, _) => write!(f, "{number}")?,
            Self::Char(byte, _) => write!(f, "'{}'", byte.escape_ascii())?,
            Self::Decimal(decimal) => write!(f, "{decimal}")?,
            Self::Price(price) => write!(f, "{price}")?,
            Self::Time(time) => write!(f, "{}Z", time.utc())?,
            Self::Text(text) => write!(f, "{text:?}")?,
            Self::Hidden => f.write_str("(hidden)")?,
        }
        if let Self::Code(_, Some(meaning)) | Self::Char(_, Some(meaning)) = self {
            write!(f, " ({meaning})")?;
        }
        Ok(())
    }
}

/// A field's name, and in OCG-C its bit.
#[derive(Clone, Copy)]
pub struct Label {
    pub(crate) name: &'static str,
    pub(crate) bit: Option<u8>,
}

/// Hands each field of a message to a visitor.
pub struct Printer<'a> {
    visit: &'a mut dyn FnMut(Shown<'_>),
    entry: Option<usize>,
    /// Set by a News message's type, which decides how its later fields are encoded.
    pub(crate) news_is_chinese: bool,
}

impl<'a> Printer<'a> {
    pub(crate) fn new(visit: &'a mut dyn FnMut(Shown<'_>)) -> Self {
        Self {
            visit,
            entry: None,
            news_is_chinese: false,
        }
    }

    pub(crate) fn print(&mut self, Label { name, bit }: Label, value: Value<'_>) {
        (self.visit)(Shown {
            name,
            bit,
            entry: self.entry,
            value,
        });
    }

    pub(crate) fn print_text(&mut self, label: Label, bytes: &[u8]) {
        self.print(label, Value::Text(&String::from_utf8_lossy(bytes)));
    }

    pub(crate) fn in_entry(&mut self, index: usize, show: impl FnOnce(&mut Self)) {
        let outer = self.entry.replace(index);
        show(self);
        self.entry = outer;
    }
}

/// Writes a message on one line: its name, then each field that `fields` visits.
pub(crate) fn write_line(
    f: &mut fmt::Formatter<'_>,
    name: &str,
    fields: impl FnOnce(&mut dyn FnMut(Shown<'_>)),
) -> fmt::Result {
    let mut result = f.write_str(name);
    let mut separator = ": ";
    fields(&mut |field| {
        let Shown {
            name, entry, value, ..
        } = field;
        result = result.and_then(|()| match entry {
            Some(index) => write!(f, "{separator}{name}[{index}]={value}"),
            None => write!(f, "{separator}{name}={value}"),
        });
        separator = ", ";
    });
    result
}

/// Writes a peer's text so that it is safe in a log or between double quotes.
pub(crate) fn write_escaped(f: &mut fmt::Formatter<'_>, text: &[u8]) -> fmt::Result {
    for &byte in text {
        match byte {
            b'\'' => f.write_str("'")?,
            _ => write!(f, "{}", byte.escape_ascii())?,
        }
    }
    Ok(())
}
