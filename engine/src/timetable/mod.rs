//! What falls due when during one trading day. A period includes its start and excludes its end.

mod hours;

use std::ops::Range;
use std::time::Duration;

use lionrock_proto::Timestamp;
use lionrock_proto::record::{Period, PeriodChange};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{Settings, TradingDay};
pub(crate) use hours::Signal;
use hours::{Hours, MINUTE, NOON, OPEN, POS_START, Seconds, at};

/// An auction ends at a random moment within this time.
const RANDOM_TIME: Seconds = 2 * MINUTE;
/// When that begins for the pre-opening auction.
const POS_RANDOM: Seconds = at(9, 20);
/// How long after continuous trading it begins for the closing auction.
const CAS_RANDOM: Seconds = 8 * MINUTE;

/// Something that happens to the whole market.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Moment {
    Enter(Period),
    /// Extended trading stops before lunch is over.
    ExtendedTradingEnds,
    /// The nominal prices are noted for the closing reference price.
    Sample,
    /// The closing auction, if any, is matched, and all orders lapse.
    Close,
    NextDay,
}

#[derive(Clone, Debug)]
pub(crate) struct Timetable {
    pub(crate) day: TradingDay,
    midnight: Timestamp,
    hours: Hours,
    /// How long after its earliest moment each auction ends; `None` for a POS with a fixed end,
    /// and for no CAS.
    pos_delay: Option<Seconds>,
    cas_delay: Option<Seconds>,
    moments: Vec<(Timestamp, Moment)>,
    /// How many of them have happened.
    done: usize,
}

impl Timetable {
    pub(crate) fn new(day: TradingDay, settings: &Settings) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(settings.seed);
        random.set_stream(day.start().0);
        let drawn = [(); 2].map(|()| random.random_range(1..RANDOM_TIME));
        let fixed = settings
            .auction_ends
            .map(|ends| ends.map(|end| RANDOM_TIME.min(end.into())));
        let [pos_delay, cas_delay] = fixed.unwrap_or(drawn);
        let mut timetable = Self {
            day,
            midnight: day.start(),
            hours: Hours::usual(day.half_day),
            pos_delay: settings.rulebook.pos.random_end.then_some(pos_delay),
            cas_delay: settings.rulebook.cas.map(|_| cas_delay),
            moments: Vec::new(),
            done: 0,
        };
        timetable.plan();
        timetable
    }

    /// When the next moment falls due.
    #[inline]
    pub(crate) fn next_due(&self) -> Timestamp {
        self.moments
            .get(self.done)
            .map_or(Timestamp(u64::MAX), |&(time, _)| time)
    }

    /// The day's periods as they are planned, each with its start.
    pub(crate) fn periods(&self) -> impl Iterator<Item = (Timestamp, Period)> {
        let entered = self
            .moments
            .iter()
            .filter_map(|&(time, moment)| match moment {
                Moment::Enter(period) => Some((time, period)),
                _ => None,
            });
        [(self.midnight, Period::NotOpen)]
            .into_iter()
            .chain(entered)
    }

    /// Takes the next moment, if it is due by `now`.
    pub(crate) fn take_due(&mut self, now: Timestamp) -> Option<(Timestamp, Moment)> {
        let due = self
            .moments
            .get(self.done)
            .copied()
            .filter(|&(time, _)| time <= now);
        self.done += usize::from(due.is_some());
        due
    }

    /// Takes all that is due by `now` to have happened.
    pub(crate) fn skip_to(&mut self, now: Timestamp) {
        self.done = self.moments.partition_point(|&(time, _)| time <= now);
    }

    pub(crate) fn set_signal(&mut self, signal: Signal, raised: bool, now: Timestamp) {
        match raised {
            true => self.hours.raise(signal, self.seconds(now)),
            false => self.hours.lower(signal, self.seconds(now)),
        }
        self.plan();
        self.skip_to(now);
    }

    /// When continuous trading ends, unless the weather ends it sooner.
    pub(crate) fn end_of_trading(&self) -> Timestamp {
        self.time(self.hours.end)
    }

    /// Moves the end of continuous trading, and returns whether that was possible.
    pub(crate) fn end_trading_at(&mut self, end: Timestamp, now: Timestamp) -> bool {
        let moved = self.hours.end_at(self.seconds(end), self.seconds(now));
        self.plan();
        self.skip_to(now);
        moved
    }

    /// Whether the day ends in the usual way. If not, the last nominal price is the closing price.
    pub(crate) fn runs_to_end(&self) -> bool {
        self.hours.runs_to_end()
    }

    pub(crate) fn has_extended_trading(&self, now: Timestamp) -> bool {
        self.hours
            .extended_until
            .is_some_and(|end| (NOON..end).contains(&self.seconds(now)))
    }

    /// When the morning or afternoon that is under way ends.
    pub(crate) fn session_end(&self, now: Timestamp) -> Timestamp {
        self.session(self.seconds(now))
            .map_or(now, |session| self.time(session.end))
    }

    /// Rule 513A: volatility control does not watch a session's first 15 minutes, nor the day's
    /// last 20 unless the day ends early.
    #[inline]
    pub(crate) fn is_watched(&self, now: Timestamp) -> bool {
        let now = self.seconds(now);
        self.session(now).is_some_and(|session| {
            now >= session.start + 15 * MINUTE
                && !(self.hours.runs_to_end()
                    && self.hours.last_session() == Some(session)
                    && now + 20 * MINUTE >= session.end)
        })
    }

    /// The announcement of a period that starts now. It does not give away a random end.
    pub(crate) fn announcement(&self, period: Period, now: Timestamp) -> PeriodChange {
        let mut to_come = self.moments[self.done..].iter();
        let next_period = to_come.find(|(_, moment)| matches!(moment, Moment::Enter(_)));
        let mut change = PeriodChange::default();
        change.period = period;
        change.start = now;
        change.end = match period {
            Period::PosRandom => self.time(POS_RANDOM + RANDOM_TIME),
            Period::CasRandom => self.time(self.hours.end + CAS_RANDOM + RANDOM_TIME),
            Period::PosMatching | Period::CasMatching | Period::Halted => Timestamp(0),
            _ => next_period.map_or(Timestamp(0), |&(time, _)| time),
        };
        change.extended_trading = period != Period::Halted && self.has_extended_trading(now);
        change.off_schedule =
            period == Period::Halted || self.hours != Hours::usual(self.day.half_day);
        change
    }

    fn session(&self, now: Seconds) -> Option<&Range<Seconds>> {
        [&self.hours.morning, &self.hours.afternoon]
            .into_iter()
            .flatten()
            .find(|it| it.contains(&now))
    }

    #[inline]
    fn seconds(&self, time: Timestamp) -> Seconds {
        time.since(self.midnight).as_secs().min(at(48, 0).into()) as Seconds
    }

    fn time(&self, seconds: Seconds) -> Timestamp {
        self.midnight + Duration::from_secs(seconds.into())
    }

    /// Lists the whole day's moments. News of the weather never changes those that have passed.
    fn plan(&mut self) {
        use Moment::Enter;
        let Hours {
            half_day,
            pos,
            ref morning,
            extended_until,
            ref afternoon,
            end,
            ..
        } = self.hours;
        let (mut close, mut plan) = (self.hours.close(), Vec::new());
        if pos {
            plan.extend([
                (POS_START, Enter(Period::PosInput)),
                (at(9, 15), Enter(Period::PosNoCancel)),
            ]);
            plan.extend(
                self.pos_delay
                    .map(|_| (POS_RANDOM, Enter(Period::PosRandom))),
            );
            let matching = POS_RANDOM + self.pos_delay.unwrap_or(0);
            plan.extend([Period::PosMatching, Period::Blocking].map(|it| (matching, Enter(it))));
        }
        plan.extend(
            morning
                .as_ref()
                .map(|morning| (morning.start, Enter(Period::Morning))),
        );
        let stop = morning
            .as_ref()
            .map(|morning| morning.end)
            .or(pos.then_some(OPEN));
        plan.extend(
            stop.filter(|&stop| stop < NOON.min(close))
                .map(|stop| (stop, Enter(Period::Halted))),
        );
        if !half_day {
            plan.push((NOON, Enter(Period::Lunch)));
            let resumes = afternoon
                .as_ref()
                .map_or(close, |afternoon| afternoon.start);
            plan.extend(
                extended_until
                    .filter(|&it| it < resumes)
                    .map(|it| (it, Moment::ExtendedTradingEnds)),
            );
        }
        if let Some(Range { start, .. }) = *afternoon {
            plan.extend([
                (start - 30 * MINUTE, Enter(Period::LunchCancel)),
                (start, Enter(Period::Afternoon)),
            ]);
        }
        if self.hours.runs_to_end() {
            plan.extend([60, 45, 30, 15, 0].map(|before| (end - before, Moment::Sample)));
            if let Some(delay) = self.cas_delay {
                close = end + CAS_RANDOM + delay;
                plan.extend([
                    (end, Enter(Period::CasReference)),
                    (end + MINUTE, Enter(Period::CasInput)),
                    (end + 6 * MINUTE, Enter(Period::CasNoCancel)),
                    (end + CAS_RANDOM, Enter(Period::CasRandom)),
                    (close, Enter(Period::CasMatching)),
                ]);
            }
        }
        plan.extend([(close, Moment::Close), (close, Enter(Period::Closed))]);
        let moments = plan
            .into_iter()
            .map(|(seconds, moment)| (self.time(seconds), moment));
        self.moments = moments
            .chain(self.day.next().map(|day| (day.start(), Moment::NextDay)))
            .collect();
        self.moments.sort_by_key(|&(time, _)| time);
    }
}
