//! Codes, numbers and TOML as people and spreadsheets write them. Every file that Lionrock reads
//! goes through here, so a value has the same spellings in all of them.

mod error;
mod number;
mod toml;
mod values;

pub use self::toml::{Meaning, Toml};
pub use error::TextError;
pub(crate) use error::UNREADABLE;
pub use number::Mark;
pub use values::{code, folded, is_amount, is_nothing, price, whole};
