//! What load to run.

use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use lionrock_proto::{SpreadCode, SpreadTable};

use crate::feed::Source;
use crate::{Error, Login};

const MAX_DURATION: Duration = Duration::from_secs(7 * 24 * 3600);

/// How fast requests are sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rate {
    /// Evenly, over all sessions together.
    PerSecond(NonZeroU32),
    /// As fast as they are answered.
    Max,
    /// Changing evenly over the duration.
    Ramp {
        /// Requests a second at the start.
        from: NonZeroU32,
        /// The same at the end.
        to: NonZeroU32,
    },
}

impl Rate {
    /// Reads `FROM..TO`.
    pub fn ramp(text: &str) -> Result<Self, String> {
        match text
            .split_once("..")
            .map(|(from, to)| (from.parse(), to.parse()))
        {
            Some((Ok(Self::PerSecond(from)), Ok(Self::PerSecond(to)))) => {
                Ok(Self::Ramp { from, to })
            }
            _ => Err("give two whole numbers of requests a second, such as 10000..200000".into()),
        }
    }

    /// The mean of what is asked for, or `None` for flat out.
    pub(super) fn mean(self) -> Option<u32> {
        match self {
            Self::PerSecond(rate) => Some(rate.get()),
            Self::Ramp { from, to } => Some(from.get().midpoint(to.get())),
            Self::Max => None,
        }
    }

    /// The same over the first part of a run, which is this share of it.
    pub(super) fn mean_until(self, share: f64) -> Option<u32> {
        let Self::Ramp { from, to } = self else {
            return self.mean();
        };
        let rise = f64::from(to.get()) - f64::from(from.get());
        Some((f64::from(from.get()) + rise * share / 2.0) as u32)
    }
}

impl FromStr for Rate {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.eq_ignore_ascii_case("max") {
            return Ok(Self::Max);
        }
        let rate = text.replace(['_', ','], "").parse().map(Self::PerSecond);
        rate.map_err(|_| "give a whole number of requests a second, such as 20000, or max".into())
    }
}

/// What to run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The exchange's lookup address.
    pub lookup: SocketAddr,
    /// The sessions that send.
    pub logins: Vec<Login>,
    /// Where the feed is.
    pub feed: Source,
    /// Whether FullTick is checked against the execution reports.
    pub check_feed: bool,
    /// Part A of the spread table, which differs between rulebooks and is not on the feed.
    pub part_a: SpreadTable,
    /// How fast.
    pub rate: Rate,
    /// How many requests in a row are due together, at a fixed rate.
    pub burst: NonZeroU32,
    /// Whether the report has a timeline.
    pub keep_timeline: bool,
    /// For how long.
    pub duration: Duration,
    /// For how long requests are sent before that, at the starting rate. They count for nothing.
    pub warmup: Duration,
    /// Seeds the choice of requests.
    pub seed: u64,
    /// How many threads share the sessions. They are pinned from the lowest CPU up, and the first
    /// also checks the feed against its own sessions' reports.
    pub workers: usize,
    /// Set this, from any thread, to interrupt the run. It then clears its orders, logs out and
    /// returns the results so far.
    pub stop: Arc<AtomicBool>,
}

impl Settings {
    /// 10,000 requests a second for 10 seconds from one thread, with the feed at its defaults.
    pub fn new(lookup: SocketAddr, logins: Vec<Login>) -> Self {
        Self {
            lookup,
            logins,
            feed: Source::default(),
            check_feed: true,
            part_a: SpreadCode::PartA.table(),
            rate: Rate::PerSecond(const { NonZeroU32::new(10_000).unwrap() }),
            duration: Duration::from_secs(10),
            warmup: Duration::ZERO,
            seed: 1,
            burst: NonZeroU32::MIN,
            keep_timeline: false,
            workers: 1,
            stop: Arc::default(),
        }
    }

    pub(super) fn validate(&self) -> Result<(), Error> {
        let sessions = self.logins.len();
        if !(1..=sessions).contains(&self.workers) {
            return Err(Error::Usage(format!(
                "there must be from 1 worker to one for each session ({sessions})"
            )));
        }
        if self.duration.is_zero() || self.duration > MAX_DURATION {
            return Err(Error::Usage(
                "the duration must be above zero and at most a week".into(),
            ));
        }
        if self.warmup > MAX_DURATION {
            return Err(Error::Usage("the warm-up must be at most a week".into()));
        }
        Ok(())
    }
}
