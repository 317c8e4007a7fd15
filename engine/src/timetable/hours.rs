//! Which sessions a day has, and what the weather does to them (Rules 501, 571 and 573).

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::weather::Signal;

/// Seconds since midnight in Hong Kong.
pub(super) type Seconds = u32;

pub(super) const MINUTE: Seconds = 60;

pub(super) const fn at(hour: u32, minute: u32) -> Seconds {
    (hour * 60 + minute) * MINUTE
}

pub(super) const POS_START: Seconds = at(9, 0);
pub(super) const OPEN: Seconds = at(9, 30);
pub(super) const NOON: Seconds = at(12, 0);
const AFTERNOON: Seconds = at(13, 0);
const FULL_DAY_END: Seconds = at(16, 0);
/// The closing auction must fit between the end of continuous trading and midnight.
const LATEST_END: Seconds = at(23, 45);
/// Trading goes on for this long after a typhoon signal is raised.
const NOTICE: Seconds = 15 * MINUTE;

/// When trading starts, if the last signal is lowered by a time.
struct Resumption {
    lowered_by: Seconds,
    start: Seconds,
}

#[rustfmt::skip]
const RESUMPTIONS: [Resumption; 8] = [
    Resumption { lowered_by: at(7, 0),   start: POS_START },
    Resumption { lowered_by: at(7, 30),  start: OPEN },
    Resumption { lowered_by: at(8, 0),   start: at(10, 0) },
    Resumption { lowered_by: at(8, 30),  start: at(10, 30) },
    Resumption { lowered_by: at(9, 0),   start: at(11, 0) },
    Resumption { lowered_by: at(11, 0),  start: AFTERNOON },
    Resumption { lowered_by: at(11, 30), start: at(13, 30) },
    Resumption { lowered_by: at(12, 0),  start: at(14, 0) },
];

/// The day's sessions as far as they are known. A signal in force is taken to stay so.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Hours {
    pub(super) half_day: bool,
    pub(super) pos: bool,
    pub(super) morning: Option<Range<Seconds>>,
    /// When extended trading over lunch ends, if there is any.
    pub(super) extended_until: Option<Seconds>,
    pub(super) afternoon: Option<Range<Seconds>>,
    /// When continuous trading ends, unless the weather or the exchange ends it sooner.
    pub(super) end: Seconds,
    /// When the day ends, if the exchange has shortened it (Rule 573). The sessions above stay as
    /// they were, since it may think again.
    pub(super) shortened_to: Option<Seconds>,
    /// A day that has lost its last session closes no sooner than this.
    earliest_close: Seconds,
    /// By signal, whether trading waits for it to be lowered.
    awaited: [bool; 2],
}

fn usual_end(half_day: bool) -> Seconds {
    if half_day { NOON } else { FULL_DAY_END }
}

impl Hours {
    pub(super) fn usual(half_day: bool) -> Self {
        let end = usual_end(half_day);
        let mut hours = Self {
            half_day,
            pos: false,
            morning: None,
            extended_until: None,
            afternoon: None,
            end,
            shortened_to: None,
            earliest_close: NOON + 1,
            awaited: [false; 2],
        };
        hours.start_at(POS_START);
        hours
    }

    /// Whether each time lies where the sums that plan a day need it to.
    pub(super) fn is_plausible(&self) -> bool {
        let in_day = |time: Seconds| (OPEN..=at(24, 0)).contains(&time);
        let mut times = [self.end, self.earliest_close]
            .into_iter()
            .chain(self.extended_until)
            .chain(self.shortened_to);
        times.all(in_day)
            && self
                .sessions()
                .all(|session| in_day(session.start) && in_day(session.end))
    }

    /// The morning and the afternoon, as far as the day has them.
    #[inline]
    pub(super) fn sessions(&self) -> impl Iterator<Item = &Range<Seconds>> {
        [&self.morning, &self.afternoon].into_iter().flatten()
    }

    pub(super) fn last_session(&self) -> Option<&Range<Seconds>> {
        if self.half_day {
            self.morning.as_ref()
        } else {
            self.afternoon.as_ref()
        }
    }

    fn last_session_mut(&mut self) -> &mut Option<Range<Seconds>> {
        if self.half_day {
            &mut self.morning
        } else {
            &mut self.afternoon
        }
    }

    /// Whether the day ends in the usual way, with a reference price and the closing auction.
    pub(super) fn runs_to_end(&self) -> bool {
        self.shortened_to.is_none() && !self.is_cut_by_weather()
    }

    fn is_cut_by_weather(&self) -> bool {
        self.last_session()
            .is_none_or(|session| session.end != self.end)
    }

    /// When the last trading of the day stops.
    pub(super) fn close(&self) -> Seconds {
        let without = || self.earliest_close.max(self.extended_until.unwrap_or(0));
        self.within_day(
            self.last_session()
                .map_or_else(without, |session| session.end),
        )
    }

    /// This time, or the end of a shortened day if that is sooner.
    pub(super) fn within_day(&self, time: Seconds) -> Seconds {
        self.shortened_to.map_or(time, |end| end.min(time))
    }

    pub(super) fn raise(&mut self, signal: Signal, now: Seconds) {
        let begun =
            (self.pos && now >= POS_START) || self.sessions().any(|session| now >= session.start);
        if now >= self.close() || (begun && signal == Signal::Rainstorm) {
            return;
        }
        let stop = now + NOTICE;
        if let Some(session) = self.last_session_mut()
            && session.contains(&now)
        {
            session.end = session.end.min(stop);
            return;
        }
        self.pos &= begun;
        self.morning = self
            .morning
            .take()
            .filter(|morning| morning.start <= now)
            .map(|morning| morning.start..morning.end.min(stop));
        self.extended_until = self
            .extended_until
            .filter(|_| now >= NOON)
            .map(|end| end.min(stop));
        self.afternoon = None;
        self.earliest_close = self.earliest_close.max(now + 1);
        // At noon sharp another signal can still be lowered in time, which must not end the wait.
        if now < NOON || self.is_waiting() {
            self.awaited[signal as usize] = true;
        }
    }

    pub(super) fn lower(&mut self, signal: Signal, now: Seconds) {
        let was_awaited = std::mem::take(&mut self.awaited[signal as usize]);
        if !was_awaited || self.is_waiting() {
            return;
        }
        if let Some(resumption) = RESUMPTIONS.iter().find(|row| now <= row.lowered_by) {
            // Once the pre-opening auction has begun, only the afternoon can still be traded.
            let earliest = if self.pos { AFTERNOON } else { POS_START };
            self.start_at(resumption.start.max(earliest));
        }
    }

    /// Moves the end of continuous trading, and returns whether that was possible.
    pub(super) fn end_at(&mut self, end: Seconds, now: Seconds) -> bool {
        let usual_end = usual_end(self.half_day);
        let shortens = end < usual_end;
        let is_possible = if shortens {
            now.max(OPEN) < end && (!self.is_cut_by_weather() || end <= self.close())
        } else {
            // The last minute gives the reference price, so a whole one must be left.
            !self.is_cut_by_weather() && now + MINUTE < end && end <= LATEST_END
        };
        if !is_possible || now >= self.close() {
            return false;
        }
        self.shortened_to = shortens.then_some(end);
        if !self.is_cut_by_weather() {
            self.move_last_session_end(end.max(usual_end));
        }
        true
    }

    /// A journal may show a closing auction at the end of a shortened day, which a release once
    /// held. That day goes on as it began.
    pub(super) fn keep_closing_auction(&mut self) {
        if let Some(end) = self.shortened_to.take() {
            self.move_last_session_end(end);
        }
    }

    fn move_last_session_end(&mut self, end: Seconds) {
        self.end = end;
        if let Some(session) = self.last_session_mut() {
            session.end = end;
        }
    }

    fn is_waiting(&self) -> bool {
        self.awaited.contains(&true)
    }

    fn start_at(&mut self, start: Seconds) {
        if start < NOON {
            self.pos = start == POS_START;
            let morning = start.max(OPEN)..if self.half_day { self.end } else { NOON };
            self.morning = (morning.start + MINUTE < morning.end).then_some(morning);
            self.extended_until = (!self.half_day).then_some(AFTERNOON);
        }
        let afternoon = start.max(AFTERNOON)..self.end;
        self.afternoon =
            (!self.half_day && afternoon.start + MINUTE < afternoon.end).then_some(afternoon);
    }
}
