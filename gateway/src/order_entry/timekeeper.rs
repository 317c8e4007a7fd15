//! Tells the engine the time, and says when the trading day changes.

use std::time::{Duration, Instant};

use lionrock_engine::TradingDay;
use lionrock_proto::Timestamp;
use lionrock_proto::record::Command;

use crate::clock::MarketClock;

/// However fast the market's clock runs, the engine is told at most this often.
const PAUSE: Duration = Duration::from_millis(1);

pub(super) struct Timekeeper {
    clock: MarketClock,
    day: TradingDay,
    /// The last instant of that day. The clock waits there until every client has been logged
    /// out, so that no request of one day is answered in the next.
    day_end: Timestamp,
    /// The engine has been told of this second, and all that falls due does so on a whole one.
    told: Timestamp,
    next_look: Instant,
}

fn end_of(day: TradingDay) -> Timestamp {
    day.next().map_or(Timestamp(u64::MAX), |next| Timestamp(next.start().0 - 1))
}

impl Timekeeper {
    pub(super) fn new(clock: MarketClock, day: TradingDay) -> Self {
        Self { clock, day, day_end: end_of(day), told: Timestamp(0), next_look: Instant::now() }
    }

    #[inline]
    pub(super) fn at(&self, now: Instant) -> Timestamp {
        self.clock.at(now).min(self.day_end)
    }

    /// The command to send, if the clock has reached another second.
    #[inline]
    pub(super) fn poll(&mut self, now: Instant) -> Option<Command> {
        if now < self.next_look {
            return None;
        }
        self.next_look = now + PAUSE;
        let time = self.at(now);
        let second = time.truncated(Duration::from_secs(1));
        (std::mem::replace(&mut self.told, second) != second).then_some(Command::Clock(time))
    }

    pub(super) fn is_day_over(&self, now: Instant) -> bool {
        self.clock.at(now) > self.day_end && self.told + Duration::from_secs(1) > self.day_end
    }

    pub(super) fn start_next_day(&mut self) -> TradingDay {
        self.day = self.day.next().unwrap_or(self.day);
        self.day_end = end_of(self.day);
        self.day
    }
}
