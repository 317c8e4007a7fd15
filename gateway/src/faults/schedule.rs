//! When each of a plan's faults is due.

use std::time::Instant;

use jiff::civil::Time;
use lionrock_proto::Timestamp;
use lionrock_proto::record::Injection;

/// A fault that is due at a time of each market day, or at one real instant.
pub(super) struct Planned<T> {
    pub(super) due: T,
    pub(super) fault: Injection,
}

pub(crate) struct Schedule {
    /// In order of their time of day.
    daily: Vec<Planned<Time>>,
    /// The next last.
    once: Vec<Planned<Instant>>,
    /// No daily fault comes before this market time.
    start: Timestamp,
    /// The start of the current trading day.
    midnight: Timestamp,
    /// How many of that day's faults are past.
    past: usize,
}

impl Schedule {
    pub(super) fn new(
        mut daily: Vec<Planned<Time>>,
        mut once: Vec<Planned<Instant>>,
        start: Timestamp,
    ) -> Self {
        daily.sort_by_key(|planned| planned.due);
        once.sort_by_key(|planned| planned.due);
        once.reverse();
        Self {
            daily,
            once,
            start,
            midnight: Timestamp(0),
            past: 0,
        }
    }

    /// The clock jumps to this time, and the faults before it do not come.
    pub(crate) fn skip_to(&mut self, time: Timestamp) {
        self.start = time;
        self.past = self.past.max(self.daily_before_start());
    }

    /// The next fault that is due by either clock. `time` is the market's, on the day that began at
    /// `midnight`.
    pub(crate) fn poll(
        &mut self,
        now: Instant,
        midnight: Timestamp,
        time: Timestamp,
    ) -> Option<Injection> {
        if self.midnight != midnight {
            self.midnight = midnight;
            self.past = self.daily_before_start();
        }
        let mut fault = match self.daily.get(self.past) {
            Some(planned) if midnight.at_time(planned.due) <= time => {
                self.past += 1;
                planned.fault
            }
            _ => self.once.pop_if(|planned| planned.due <= now)?.fault,
        };
        fault.time = time;
        Some(fault)
    }

    fn daily_before_start(&self) -> usize {
        self.daily
            .partition_point(|planned| self.midnight.at_time(planned.due) < self.start)
    }
}
