//! The faults that have been injected, for the log and for control.

use std::collections::VecDeque;

use lionrock_proto::Timestamp;

use super::description::Described;
use crate::runtime::log::Log;

/// With this many remembered, the oldest is forgotten.
const CAPACITY: usize = 100;

#[derive(Clone, Copy)]
pub(crate) struct PastFault {
    /// The real time at which it came.
    pub(crate) logged: Timestamp,
    pub(crate) description: Described,
}

pub(crate) struct FaultHistory {
    /// The newest first.
    latest: VecDeque<PastFault>,
    count: u64,
    log: Log,
}

impl FaultHistory {
    pub(crate) fn new(log: Log) -> Self {
        Self {
            latest: VecDeque::new(),
            count: 0,
            log,
        }
    }

    pub(crate) fn add(&mut self, description: Described) {
        let time = description.fault.time.hong_kong().time();
        self.log
            .note(format!("fault at {time:.3} market time: {description}"));
        self.latest.truncate(CAPACITY - 1);
        self.latest.push_front(PastFault {
            logged: Timestamp::now(),
            description,
        });
        self.count += 1;
    }

    pub(crate) fn clear(&mut self) {
        self.latest.clear();
        self.count = 0;
    }

    /// How many there have been since the start.
    pub(crate) fn count(&self) -> u64 {
        self.count
    }

    /// The newest first.
    pub(crate) fn latest(&self) -> Vec<PastFault> {
        self.latest.iter().copied().collect()
    }
}
