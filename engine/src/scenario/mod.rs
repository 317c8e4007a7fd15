//! Scenarios: a few orders and what the exchange answers, played on a virtual clock.
//!
//! ```
//! let played = lionrock_engine::scenario::play("security 5 lot=400\nbuy b1 5 400@100\n")?;
//! assert_eq!(played.text, "security 5 lot=400\nbuy b1 5 400@100\n> rejected b1 period\n");
//! assert_eq!(played.differences[0].line, 2);
//! # Ok::<(), lionrock_engine::TextError>(())
//! ```

mod answers;
mod case;
mod grammar;
mod player;
mod setup;
mod show;
mod values;
mod words;

pub use player::{Difference, Played, play};
