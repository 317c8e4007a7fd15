//! Codes, numbers and TOML as people and spreadsheets write them. Every file that Lionrock reads
//! goes through here, so a value has the same spellings in all of them.

mod error;
mod json;
mod key_path;
mod longest_lists;
mod meaning;
mod number;
mod refusal;
mod schema;
mod toml;
mod toml_syntax;
mod values;

pub use self::toml::Toml;
pub use error::TextError;
pub(crate) use error::UNREADABLE;
pub use json::json;
pub use meaning::Meaning;
pub use number::Mark;
pub use values::{code, folded, is_amount, is_nothing, price, whole};
