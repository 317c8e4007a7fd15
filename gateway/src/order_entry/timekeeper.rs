//! Tells the engine the time, and says when the trading day changes.

use std::time::{Duration, Instant};

use lionrock_engine::TradingDay;
use lionrock_proto::Timestamp;
use lionrock_proto::record::Command;

use crate::Speed;
use crate::runtime::clock;
use crate::runtime::market_clock::MarketClock;

/// However fast the market's clock runs, it is looked at at most this often.
const PAUSE: Duration = Duration::from_millis(1);

pub(crate) struct Timekeeper {
    clock: MarketClock,
    /// During a pause, the speed that the clock goes on at.
    paused: Option<Speed>,
    day: TradingDay,
    /// The last instant of that day. The clock waits there until every client has been logged
    /// out, so that no request of one day is answered in the next.
    day_end: Timestamp,
    /// The engine has been told of this second, and all that falls due does so on a whole one.
    told: Timestamp,
    next_look: clock::Interval,
}

fn end_of(day: TradingDay) -> Timestamp {
    day.next()
        .map_or(Timestamp(u64::MAX), |next| Timestamp(next.start().0 - 1))
}

impl Timekeeper {
    pub(super) fn new(clock: MarketClock, day: TradingDay) -> Self {
        Self {
            clock,
            paused: None,
            day,
            day_end: end_of(day),
            told: Timestamp(0),
            next_look: clock::Interval::new(PAUSE),
        }
    }

    #[inline]
    pub(super) fn at(&self, now: Instant) -> Timestamp {
        self.clock.at(now).min(self.day_end)
    }

    pub(crate) fn clock(&self) -> MarketClock {
        self.clock
    }

    /// Moves the clock forward to this time, unless it is there already.
    pub(crate) fn jump(&mut self, now: Instant, time: Timestamp) {
        self.clock = MarketClock::new(self.clock.at(now).max(time), self.clock.speed(), now);
    }

    /// The speed, and whether the clock is paused.
    pub(crate) fn pace(&self) -> (Speed, bool) {
        (self.paused.unwrap_or(self.clock.speed()), self.is_paused())
    }

    pub(super) fn is_paused(&self) -> bool {
        self.paused.is_some()
    }

    pub(crate) fn set_pace(&mut self, now: Instant, speed: Speed, paused: bool) {
        self.clock = MarketClock::new(
            self.clock.at(now),
            if paused { Speed::STILL } else { speed },
            now,
        );
        self.paused = paused.then_some(speed);
    }

    /// Whether it is time for another look at the clock. If so, that is taken to follow.
    #[inline]
    pub(super) fn is_due(&mut self, now: Instant) -> bool {
        self.next_look.tick(now)
    }

    /// The command to send, if the clock has reached another second.
    pub(super) fn poll(&mut self, now: Instant) -> Option<Command> {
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
