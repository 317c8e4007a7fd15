//! Counts as people read them.

use std::fmt;

/// A count with commas between its thousands.
pub(crate) struct Grouped(pub(crate) u64);

impl fmt::Display for Grouped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            small @ ..1000 => small.fmt(f),
            large => f.pad(&format!("{},{:03}", Self(large / 1000), large % 1000)),
        }
    }
}
