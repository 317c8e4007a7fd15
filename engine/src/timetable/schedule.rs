//! One day's events in order of time, and how many of them have happened.

use std::io;
use std::ops::Range;
use std::time::Duration;

use lionrock_proto::Timestamp;
use lionrock_proto::record::{Period, PeriodChange};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::hours::{Hours, MINUTE, NOON, Seconds, at};
use super::plan::{AuctionDelays, CAS_RANDOM, DayEvent, POS_RANDOM, RANDOM_TIME, plan};
use super::weather::Signal;
use crate::checkpoint::{CheckpointError, Reader, Writer, ensure};
use crate::{Settings, TradingDay};

/// Rule 513A: how much of each session's start, and of the day's end, has no volatility control.
const UNMONITORED_START: Seconds = 15 * MINUTE;
const UNMONITORED_END: Seconds = 20 * MINUTE;
/// Later times count as this one, so that sums of seconds cannot overflow.
const LATEST: Seconds = at(48, 0);
const NEVER: Timestamp = Timestamp(u64::MAX);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Scheduled {
    pub(crate) time: Timestamp,
    pub(crate) event: DayEvent,
}

#[derive(Clone, Debug)]
pub(crate) struct Timetable {
    day: TradingDay,
    midnight: Timestamp,
    hours: Hours,
    delays: AuctionDelays,
    events: Vec<Scheduled>,
    /// How many of them have happened.
    done: usize,
    /// When the next of them falls due.
    next_due: Timestamp,
    /// When volatility control monitors the morning, and the afternoon.
    monitored: [Range<Timestamp>; 2],
}

impl Timetable {
    pub(crate) fn new(day: TradingDay, settings: &Settings) -> Self {
        let mut timetable = Self {
            day,
            midnight: day.start(),
            hours: Hours::usual(day.half_day),
            delays: auction_delays(day, settings),
            events: Vec::new(),
            done: 0,
            next_due: NEVER,
            monitored: Default::default(),
        };
        timetable.plan();
        timetable.set_done(0);
        timetable
    }

    pub(crate) fn save(&self, writer: &mut Writer<'_>) -> io::Result<()> {
        writer.put(&self.hours)
    }

    /// Takes on saved hours, with all that is due by `now` done.
    pub(crate) fn load(
        &mut self,
        reader: &mut Reader<'_>,
        now: Timestamp,
    ) -> Result<(), CheckpointError> {
        let hours: Hours = reader.take()?;
        ensure(hours.is_plausible())?;
        self.hours = hours;
        self.replan(now);
        Ok(())
    }

    pub(crate) fn day(&self) -> TradingDay {
        self.day
    }

    /// When the next event falls due.
    #[inline]
    pub(crate) fn next_due(&self) -> Timestamp {
        self.next_due
    }

    /// The day's periods as they are planned, each with its start.
    pub(crate) fn periods(&self) -> impl Iterator<Item = (Timestamp, Period)> {
        let entered = self
            .events
            .iter()
            .filter_map(|scheduled| match scheduled.event {
                DayEvent::Enter(period) => Some((scheduled.time, period)),
                _ => None,
            });
        std::iter::once((self.midnight, Period::NotOpen)).chain(entered)
    }

    /// Takes the next event, if it is due by `now`.
    pub(crate) fn take_due(&mut self, now: Timestamp) -> Option<Scheduled> {
        let due = *self.events.get(self.done).filter(|next| next.time <= now)?;
        self.set_done(self.done + 1);
        Some(due)
    }

    /// Takes all that is due by `now` to have happened.
    pub(crate) fn skip_to(&mut self, now: Timestamp) {
        self.set_done(
            self.events
                .partition_point(|scheduled| scheduled.time <= now),
        );
    }

    fn set_done(&mut self, done: usize) {
        self.done = done;
        self.next_due = self.events.get(done).map_or(NEVER, |next| next.time);
    }

    pub(crate) fn raise_signal(&mut self, signal: Signal, now: Timestamp) {
        self.hours.raise(signal, self.seconds(now));
        self.replan(now);
    }

    pub(crate) fn lower_signal(&mut self, signal: Signal, now: Timestamp) {
        self.hours.lower(signal, self.seconds(now));
        self.replan(now);
    }

    /// When continuous trading ends, unless the weather ends it sooner.
    pub(crate) fn end_of_trading(&self) -> Timestamp {
        self.time(self.hours.within_day(self.hours.end))
    }

    /// The journal says that the closing auction has begun.
    pub(crate) fn restore_closing_auction(&mut self, now: Timestamp) {
        self.hours.keep_closing_auction();
        self.replan(now);
    }

    /// Moves the end of continuous trading, and returns whether that was possible.
    pub(crate) fn end_trading_at(&mut self, end: Timestamp, now: Timestamp) -> bool {
        let moved = self.hours.end_at(self.seconds(end), self.seconds(now));
        self.replan(now);
        moved
    }

    /// Whether the day ends in the usual way. If not, the last nominal price is the closing price.
    pub(crate) fn runs_to_end(&self) -> bool {
        self.hours.runs_to_end()
    }

    pub(crate) fn has_extended_trading(&self, now: Timestamp) -> bool {
        self.hours
            .extended_until
            .is_some_and(|end| (NOON..self.hours.within_day(end)).contains(&self.seconds(now)))
    }

    /// When the morning or afternoon that is under way ends.
    pub(crate) fn session_end(&self, now: Timestamp) -> Timestamp {
        self.session(self.seconds(now))
            .map_or(now, |session| self.time(self.hours.within_day(session.end)))
    }

    #[inline]
    pub(crate) fn is_vcm_monitored(&self, now: Timestamp) -> bool {
        self.monitored.iter().any(|times| times.contains(&now))
    }

    /// Rule 513A: volatility control does not monitor a session's first 15 minutes, nor the day's
    /// last 20 unless the day ends early.
    fn monitored_part(&self, session: Option<&Range<Seconds>>) -> Range<Timestamp> {
        let Some(session) = session else {
            return Range::default();
        };
        let ends_the_day = self.hours.runs_to_end() && self.hours.last_session() == Some(session);
        let unmonitored_end = if ends_the_day { UNMONITORED_END } else { 0 };
        let end = self
            .hours
            .within_day(session.end)
            .saturating_sub(unmonitored_end);
        self.time(session.start + UNMONITORED_START)..self.time(end)
    }

    /// The announcement of a period that starts now. It does not give away a random end.
    pub(crate) fn announcement(&self, period: Period, now: Timestamp) -> PeriodChange {
        let mut to_come = self.events[self.done..].iter();
        let next_period = to_come.find(|next| matches!(next.event, DayEvent::Enter(_)));
        let mut change = PeriodChange::default();
        change.period = period;
        change.start = now;
        change.end = match period {
            Period::PosRandom => self.time(POS_RANDOM + RANDOM_TIME),
            Period::CasRandom => self.time(self.hours.end + CAS_RANDOM + RANDOM_TIME),
            Period::PosMatching | Period::CasMatching | Period::Halted => Timestamp(0),
            _ => next_period.map_or(Timestamp(0), |next| next.time),
        };
        change.extended_trading = period != Period::Halted && self.has_extended_trading(now);
        change.off_schedule =
            period == Period::Halted || self.hours != Hours::usual(self.day.half_day);
        change
    }

    fn session(&self, now: Seconds) -> Option<&Range<Seconds>> {
        self.hours.sessions().find(|session| session.contains(&now))
    }

    #[inline]
    fn seconds(&self, time: Timestamp) -> Seconds {
        time.since(self.midnight).as_secs().min(LATEST.into()) as Seconds
    }

    fn time(&self, seconds: Seconds) -> Timestamp {
        self.midnight + Duration::from_secs(seconds.into())
    }

    /// Takes on changed hours. They never change the events that have passed.
    fn replan(&mut self, now: Timestamp) {
        self.plan();
        self.skip_to(now);
    }

    fn plan(&mut self) {
        let planned = plan(&self.hours, self.delays).into_iter();
        self.events = planned
            .map(|planned| Scheduled {
                time: self.time(planned.time),
                event: planned.event,
            })
            .collect();
        if let Some(next_day) = self.day.next() {
            self.events.push(Scheduled {
                time: next_day.start(),
                event: DayEvent::NextDay,
            });
        }
        self.events.sort_by_key(|scheduled| scheduled.time);
        let sessions = [&self.hours.morning, &self.hours.afternoon];
        self.monitored = sessions.map(|session| self.monitored_part(session.as_ref()));
    }
}

/// The delays that the settings fix, or else those that the seed and the date decide.
fn auction_delays(day: TradingDay, settings: &Settings) -> AuctionDelays {
    let [pos, cas] = match settings.auction_ends {
        Some(ends) => ends.map(|end| RANDOM_TIME.min(end.into())),
        None => {
            let mut random = ChaCha8Rng::seed_from_u64(settings.seed);
            random.set_stream(day.start().0);
            std::array::from_fn(|_| random.random_range(1..RANDOM_TIME))
        }
    };
    AuctionDelays {
        pos: settings.rulebook.pos.random_end.then_some(pos),
        cas: settings.rulebook.cas.map(|_| cas),
    }
}
