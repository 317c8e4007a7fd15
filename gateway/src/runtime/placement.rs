//! Which step runs on which CPU.

use std::fmt;
use std::str::FromStr;

/// Enough for a thread to each step, and one more CPU for clients.
const MANY_CPUS: usize = 4;

/// How the steps are shared among threads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// `Dedicated` from four CPUs up, else `Inline`.
    #[default]
    Auto,
    /// The engine has a thread to itself.
    Dedicated,
    /// Order entry, engine and feed take turns on one thread.
    Inline,
}

/// What a thread does when it has nothing to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Idle {
    /// Polls again at once: the lowest latency, if the thread has a core to itself.
    Spin,
    /// Lets any other thread on its core run first.
    Yield,
    /// Sleeps briefly, which leaves the CPU idle and adds up to a millisecond.
    Sleep,
}

/// Gives an enum the words by which the command line names its variants.
macro_rules! words {
    ($name:ident: $($variant:ident $word:literal),*) => {
        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                match text {
                    $($word => Ok(Self::$variant),)*
                    _ => Err(format!("choose one of: {}", [$($word),*].join(", "))),
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self { $(Self::$variant => $word,)* })
            }
        }
    };
}
words!(Layout: Auto "auto", Dedicated "dedicated", Inline "inline");
words!(Idle: Spin "spin", Yield "yield", Sleep "sleep");

/// The CPU of each step, and the choices that were made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Placement {
    /// `Dedicated` or `Inline`.
    pub layout: Layout,
    /// What idle threads do.
    pub idle: Idle,
    /// The engine's CPU.
    pub engine: usize,
    /// Order entry's CPU.
    pub order_entry: usize,
    /// The feed's CPU. If it is order entry's, they share a thread.
    pub feed: usize,
}

impl Placement {
    /// Takes CPUs from the highest down, and leaves the lowest for clients where it can.
    pub(crate) fn new(layout: Layout, idle: Option<Idle>, cpus: &[usize]) -> Self {
        let has_many_cpus = cpus.len() >= MANY_CPUS;
        let layout = match layout {
            Layout::Auto if has_many_cpus => Layout::Dedicated,
            Layout::Auto => Layout::Inline,
            Layout::Dedicated | Layout::Inline => layout,
        };
        // The engine's thread is the first, and the feed's is the last.
        let threads = match layout {
            Layout::Inline => 1,
            _ if has_many_cpus => 3,
            _ => 2,
        };
        // Spinning on a core that a client needs too costs milliseconds for each order.
        let default_idle = if threads < cpus.len() {
            Idle::Spin
        } else {
            Idle::Yield
        };
        Self {
            layout,
            idle: idle.unwrap_or(default_idle),
            engine: nth_highest(cpus, 1),
            order_entry: nth_highest(cpus, threads.min(2)),
            feed: nth_highest(cpus, threads),
        }
    }
}

/// Counts from 1, and stops at the lowest CPU.
fn nth_highest(cpus: &[usize], n: usize) -> usize {
    let index = cpus.len().saturating_sub(n);
    cpus.get(index).copied().unwrap_or(0)
}

impl fmt::Display for Placement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            layout,
            idle,
            engine,
            order_entry,
            feed,
        } = self;
        match layout {
            Layout::Inline => write!(f, "inline on CPU {engine}")?,
            _ => write!(
                f,
                "dedicated: engine on CPU {engine}, order entry on {order_entry}, feed on {feed}"
            )?,
        }
        write!(f, "; idle: {idle}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_take_the_highest_cpus_and_spin_only_if_one_is_left() {
        for (layout, cpus, expected) in [
            (Layout::Auto, &[3][..], "inline on CPU 3; idle: yield"),
            (Layout::Auto, &[0, 1], "inline on CPU 1; idle: spin"),
            (Layout::Inline, &[0, 1, 2, 3], "inline on CPU 3; idle: spin"),
            (
                Layout::Dedicated,
                &[5],
                "dedicated: engine on CPU 5, order entry on 5, feed on 5; idle: yield",
            ),
            (
                Layout::Dedicated,
                &[0, 1],
                "dedicated: engine on CPU 1, order entry on 0, feed on 0; idle: yield",
            ),
            (
                Layout::Dedicated,
                &[0, 1, 2],
                "dedicated: engine on CPU 2, order entry on 1, feed on 1; idle: spin",
            ),
            (
                Layout::Auto,
                &[2, 4, 6, 8],
                "dedicated: engine on CPU 8, order entry on 6, feed on 4; idle: spin",
            ),
        ] {
            assert_eq!(Placement::new(layout, None, cpus).to_string(), expected);
        }
    }
}
