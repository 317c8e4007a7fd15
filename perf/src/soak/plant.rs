//! Deliberate flaws, which test the soak itself.

use std::str::FromStr;

/// A flaw that is planted in what the checks see, to prove that they can fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Plant {
    /// An answer is lost.
    NoAnswer,
    /// An answer comes twice.
    TwoAnswers,
    /// One side of a trade is told of other shares.
    Fill,
    /// The feed has a trade at another price.
    Trade,
    /// FullTick loses a Delete Order.
    Book,
    /// This process keeps 40 MiB each day.
    Memory,
    /// It keeps a descriptor each day.
    Descriptor,
}

impl FromStr for Plant {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(match text {
            "no-answer" => Self::NoAnswer,
            "two-answers" => Self::TwoAnswers,
            "fill" => Self::Fill,
            "trade" => Self::Trade,
            "book" => Self::Book,
            "memory" => Self::Memory,
            "descriptor" => Self::Descriptor,
            _ => {
                return Err("give no-answer, two-answers, fill, trade, book, memory or descriptor");
            }
        })
    }
}
