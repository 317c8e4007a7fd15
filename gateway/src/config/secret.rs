//! Passwords and tokens.

use std::fmt;

use serde::{Deserialize, Deserializer, de};

const MAX_LENGTH: usize = 64;

/// A password or token, which no message repeats.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Secret(pub(crate) Vec<u8>);

impl Secret {
    /// For a client of ours that must send it.
    pub(super) fn expose(&self) -> String {
        String::from_utf8_lossy(&self.0).into()
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("(hidden)")
    }
}

impl<'de> Deserialize<'de> for Secret {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        match String::deserialize(input) {
            Ok(text) if (1..=MAX_LENGTH).contains(&text.len()) => Ok(Self(text.into_bytes())),
            // Serde's own message would quote the value.
            _ => Err(de::Error::custom(format!(
                "a password is text of 1 to {MAX_LENGTH} characters, in quotes"
            ))),
        }
    }
}
