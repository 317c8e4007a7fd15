//! What soak to run.

use std::net::SocketAddr;
use std::time::Duration;

use lionrock_proto::{SpreadCode, SpreadTable};

use super::plant::Plant;
use crate::feed::Source;
use crate::{Control, Error, Login};

const MAX_DURATION_S: u64 = 365 * 86_400;

/// What to run. The exchange must have FullTick and Premium on, and no other client.
#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// The exchange's lookup address.
    pub lookup: SocketAddr,
    /// Its control port.
    pub control: Control,
    /// Its feed.
    pub feed: Source,
    /// The sessions that send.
    pub logins: Vec<Login>,
    /// Part A of the spread table.
    pub part_a: SpreadTable,
    /// How many trading days.
    pub days: u32,
    /// About how long they take together.
    pub duration: Duration,
    /// Requests a second.
    pub rate: u32,
    /// Whether faults are injected.
    pub faults: bool,
    /// Seeds the requests and the faults.
    pub seed: u64,
    /// A flaw that one of the checks must find.
    pub plant: Option<Plant>,
}

impl Settings {
    /// Five days in half a minute, without faults.
    pub fn new(lookup: SocketAddr, control: Control, feed: Source, logins: Vec<Login>) -> Self {
        Self {
            lookup,
            control,
            feed,
            logins,
            part_a: SpreadCode::PartA.table(),
            days: 5,
            duration: Duration::from_secs(30),
            rate: 5000,
            faults: false,
            seed: 1,
            plant: None,
        }
    }

    pub(super) fn validate(&self) -> Result<(), Error> {
        if self.days == 0
            || self.rate == 0
            || self.logins.is_empty()
            || self.duration.as_secs() > MAX_DURATION_S
        {
            let problem = "a soak needs a day, a session and a rate, and lasts at most a year";
            return Err(Error::Usage(problem.into()));
        }
        if self.days == 1 && matches!(self.plant, Some(Plant::Memory | Plant::Descriptor)) {
            let problem = "that flaw shows only from the second day";
            return Err(Error::Usage(problem.into()));
        }
        Ok(())
    }
}
