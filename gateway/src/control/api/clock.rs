//! What an operator does to the market's clock.

use std::time::{Duration, Instant};

use jiff::civil::Time;
use lionrock_engine::TradingDay;

use super::format::time_of_day;
use super::refusal::Refusal;
use super::retry::wait_until;
use super::submitter::{SharedSubmitter, Submitter};
use crate::feed::Feed;
use crate::runtime::clock;
use crate::runtime::mailbox::{Address, NoReply};
use crate::runtime::market_clock::{DEFAULT_START, Speed};
use crate::sequencer::{Pace, Sequencer};

/// Its times are those of Hong Kong.
pub(crate) struct Clock {
    submitter: SharedSubmitter,
    sequencer: Address<Sequencer>,
    feed: Address<Feed>,
}

impl Clock {
    pub(super) fn new(
        submitter: SharedSubmitter,
        sequencer: Address<Sequencer>,
        feed: Address<Feed>,
    ) -> Self {
        Self {
            submitter,
            sequencer,
            feed,
        }
    }

    /// Moves forward to a time of the current day. All that falls due on the way happens.
    pub(crate) fn advance_to(&self, time: Time) -> Result<(), Refusal> {
        let submitter = self.submitter.lock();
        // Read together, since the day may change at any moment.
        let (day, now) = self
            .sequencer
            .ask(|sequencer| (sequencer.day(), sequencer.market_time()))?;
        if day.start().at_time(time) < now.truncated(Duration::from_secs(1)) {
            return Err(Refusal::Rejected(format!(
                "it is {} already, and the clock only goes forward. See next-day",
                time_of_day(now)
            )));
        }
        Ok(self.jump(&submitter, day, time)?)
    }

    /// Moves to a time of the next trading day, by default 10:00. Clients are logged out.
    pub(crate) fn next_day(&self, time: Option<Time>) -> Result<(), Refusal> {
        let submitter = self.submitter.lock();
        let Some(day) = submitter.day()?.next() else {
            return Err(Refusal::rejected("the calendar has no further day"));
        };
        Ok(self.jump(&submitter, day, time.unwrap_or(DEFAULT_START))?)
    }

    /// During a pause, this is the speed at which the clock goes on afterwards.
    pub(crate) fn set_speed(&self, speed: Speed) -> Result<(), Refusal> {
        let _lock = self.submitter.lock();
        Ok(self.change(move |sequencer, now| {
            let is_paused = sequencer.pace().is_paused;
            sequencer.set_pace(now, Pace { speed, is_paused });
        })?)
    }

    /// Stops the clock and the crowd. Orders are still taken.
    pub(crate) fn pause(&self) -> Result<(), Refusal> {
        Ok(self.set_paused(true)?)
    }

    /// Ends a pause.
    pub(crate) fn resume(&self) -> Result<(), Refusal> {
        Ok(self.set_paused(false)?)
    }

    fn set_paused(&self, is_paused: bool) -> Result<(), NoReply> {
        let submitter = self.submitter.lock();
        self.change(move |sequencer, now| {
            let speed = sequencer.pace().speed;
            sequencer.set_pace(now, Pace { speed, is_paused });
        })?;
        // The crowd's last turns may still be on their way.
        submitter.announce_time()
    }

    fn jump(&self, submitter: &Submitter, day: TradingDay, time: Time) -> Result<(), NoReply> {
        let target = day.start().at_time(time);
        self.change(move |sequencer, now| sequencer.jump_to(now, target))?;
        // A new day starts only when every client has been logged out.
        wait_until(|| Ok(submitter.day()?.start() >= day.start()))?;
        submitter.announce_time()
    }

    /// Changes the sequencer's clock, and gives the feed a copy.
    fn change(
        &self,
        change: impl FnOnce(&mut Sequencer, Instant) + Send + 'static,
    ) -> Result<(), NoReply> {
        let changed = self.sequencer.ask(move |sequencer| {
            change(sequencer, clock::now());
            sequencer.clock()
        })?;
        self.feed.ask(move |feed| feed.set_clock(changed))
    }
}
