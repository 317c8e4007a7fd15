//! The kinds of value that people spell in more ways than TOML does.

/// What the value of a key is, where that gives it more spellings than TOML has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Meaning {
    /// One of a few words, in any letter case.
    Word,
    /// A stock code: see [`code`](super::code).
    Code,
    /// A count: see [`whole`](super::whole).
    Whole,
    /// A price: see [`price`](super::price).
    Price,
}
