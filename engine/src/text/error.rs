//! What is said about a text that cannot be read.

/// A mistake in a text: TOML or a scenario.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {problem}")]
#[non_exhaustive]
pub struct TextError {
    /// Where it is, counting from 1.
    pub line: usize,
    /// What is wrong, and what to write instead.
    pub problem: String,
}

/// The problem with a line that holds U+FFFD, which stands for bytes of no certain encoding.
pub(crate) const UNREADABLE: &str =
    "this is not UTF-8, and could be Big5, GBK or Western; save the file as UTF-8";
