//! What an operator does to the market's clock.

use std::time::{Duration, Instant};

use jiff::civil::Time;
use lionrock_proto::Timestamp;
use lionrock_proto::record::Command;

use super::instructions::{Done, bodies};
use super::{Control, Refusal, clock, retry};
use crate::config::Civil;
use crate::runtime::market_clock::DEFAULT_START;
use crate::sequencer::{Pace, Sequencer};

bodies! {
    At { time: Civil<Time> }
    NextDay { time: Option<Civil<Time>> }
    SetSpeed { speed: f64 }
}

impl Control {
    pub(super) fn jump(&self, At { time: Civil(time) }: &At) -> Done {
        let (now, midnight) = self
            .sequencer
            .ask(|it| (it.market_time(), it.day().start()))?;
        let target = midnight.at_time(*time);
        if target < now.truncated(Duration::from_secs(1)) {
            return Err(Refusal::by_market(format!(
                "it is {} already, and the clock only goes forward. See next-day",
                clock(now)
            )));
        }
        self.go_to(midnight, target)
    }

    pub(super) fn next_day(&self, request: &NextDay) -> Done {
        let next = self
            .sequencer
            .ask(|it| it.day().next().map(|day| day.start()))?;
        let midnight = next.ok_or_else(|| Refusal::by_market("the calendar has no further day"))?;
        self.go_to(
            midnight,
            midnight.at_time(request.time.map_or(DEFAULT_START, |it| it.0)),
        )
    }

    fn go_to(&self, midnight: Timestamp, target: Timestamp) -> Done {
        self.change_clock(move |clock, now| clock.jump_to(now, target))?;
        retry(|| {
            self.sequencer
                .ask(move |it| (it.day().start() >= midnight).then_some(()))
        })?;
        self.submit(&[Command::Clock(self.now()?)])?;
        Ok(())
    }

    pub(super) fn set_speed(&self, request: &SetSpeed) -> Done {
        let speed = request
            .speed
            .to_string()
            .parse()
            .map_err(|problem: String| Refusal::bad(problem))?;
        self.change_clock(move |clock, now| {
            clock.set_pace(
                now,
                Pace {
                    speed,
                    is_paused: false,
                },
            )
        })
    }

    pub(super) fn pause(&self, paused: bool) -> Done {
        self.change_clock(move |clock, now| {
            clock.set_pace(
                now,
                Pace {
                    is_paused: paused,
                    ..clock.pace()
                },
            )
        })?;
        // The crowd's last turns may still be on their way.
        self.submit(&[Command::Clock(self.now()?)])?;
        Ok(())
    }

    fn change_clock(&self, change: impl FnOnce(&mut Sequencer, Instant) + Send + 'static) -> Done {
        let clock = self.sequencer.ask(move |it| {
            let now = crate::runtime::clock::now();
            change(it, now);
            it.clock()
        })?;
        Ok(self.feed.ask(move |feed| feed.set_clock(clock))?)
    }
}
