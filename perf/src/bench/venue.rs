//! The exchange that a bench measures, which its caller starts and stops.

use std::path::Path;
use std::time::Duration;

use crate::load::Settings;
use crate::{Error, FixGateway};

/// An exchange that is started for each round, so that the echo can have its CPU afterwards.
pub trait Venue {
    /// Why it could not be started or stopped.
    type Error: From<Error>;

    /// Starts it, and says how so many sessions reach it.
    fn start(&mut self, sessions: usize, time_stages: bool) -> Result<Settings, Self::Error>;
    /// How many system calls have sent its real-time packets on one line, if it counts them.
    fn feed_sends(&self) -> u64 {
        0
    }
    /// Where it takes FIX while it runs, if it does.
    fn fix_gateway(&self) -> Option<FixGateway> {
        None
    }

    /// A program built from `examples/quickfix/acceptor.cpp`, to be measured beside it.
    fn quickfix_acceptor(&self) -> Option<&Path> {
        None
    }

    /// Stops it.
    fn stop(&mut self) -> Result<Ran, Self::Error>;
}

/// How an exchange ran.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Ran {
    /// Its threads, in words.
    pub threads: String,
    /// Its securities and products, in words.
    pub market: String,
    /// The engine's CPU.
    pub cpu: usize,
    /// Whether it spun when idle.
    pub spins: bool,
    /// If they were timed: reading requests, the engine, writing reports, and the feed.
    pub stages: [Duration; 4],
}
