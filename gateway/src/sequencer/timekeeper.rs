//! Holds the market's clock and the trading day, and knows what the engine has been told of them.

use std::time::{Duration, Instant};

use lionrock_engine::TradingDay;
use lionrock_proto::Timestamp;

use crate::runtime::market_clock::{MarketClock, Speed};

const SECOND: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pace {
    /// During a pause, the speed that the clock goes on at.
    pub(crate) speed: Speed,
    pub(crate) is_paused: bool,
}

pub(crate) struct Timekeeper {
    clock: MarketClock,
    pace: Pace,
    day: TradingDay,
    /// The last instant of that day. The clock waits there until every client has been logged
    /// out, so that no request of one day is answered in the next.
    day_end: Timestamp,
    /// The engine has been told of this second, and all that falls due does so on a whole one.
    announced: Timestamp,
}

impl Timekeeper {
    pub(crate) fn new(clock: MarketClock, day: TradingDay) -> Self {
        Self {
            clock,
            pace: Pace {
                speed: clock.speed(),
                is_paused: false,
            },
            day,
            day_end: end_of(day),
            announced: Timestamp(0),
        }
    }

    #[inline]
    pub(super) fn at(&self, now: Instant) -> Timestamp {
        self.clock.at(now).min(self.day_end)
    }

    pub(crate) fn clock(&self) -> MarketClock {
        self.clock
    }

    pub(super) fn day(&self) -> TradingDay {
        self.day
    }

    pub(super) fn pace(&self) -> Pace {
        self.pace
    }

    /// Moves the clock forward to this time, unless it is there already.
    pub(super) fn jump(&mut self, now: Instant, time: Timestamp) {
        let start = self.clock.at(now).max(time);
        self.clock = MarketClock::new(start, self.clock.speed(), now);
    }

    pub(super) fn set_pace(&mut self, now: Instant, pace: Pace) {
        let speed = if pace.is_paused {
            Speed::STILL
        } else {
            pace.speed
        };
        self.clock = MarketClock::new(self.clock.at(now), speed, now);
        self.pace = pace;
    }

    /// Whether the engine must be told this time, because it is in another second. If so, it is
    /// taken to have been.
    pub(super) fn announce(&mut self, time: Timestamp) -> bool {
        let second = time.truncated(SECOND);
        let is_new = second != self.announced;
        self.announced = second;
        is_new
    }

    pub(super) fn is_day_over(&self, now: Instant) -> bool {
        self.clock.at(now) > self.day_end && self.announced + SECOND > self.day_end
    }

    pub(super) fn start_next_day(&mut self) {
        self.day = self.day.next().unwrap_or(self.day);
        self.day_end = end_of(self.day);
    }
}

fn end_of(day: TradingDay) -> Timestamp {
    match day.next() {
        Some(next) => Timestamp(next.start().0 - 1),
        None => Timestamp(u64::MAX),
    }
}
