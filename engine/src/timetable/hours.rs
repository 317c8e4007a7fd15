//! Which sessions a day has, and what the weather does to them (Rules 501, 571 and 573).

use std::ops::Range;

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
/// Trading goes on for this long after a typhoon signal is raised.
const NOTICE: Seconds = 15 * MINUTE;

/// By when the last signal must be lowered for trading to start at each time.
const STARTS: [(Seconds, Seconds); 8] = [
    (at(7, 0), POS_START),
    (at(7, 30), OPEN),
    (at(8, 0), at(10, 0)),
    (at(8, 30), at(10, 30)),
    (at(9, 0), at(11, 0)),
    (at(11, 0), AFTERNOON),
    (at(11, 30), at(13, 30)),
    (at(12, 0), at(14, 0)),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Signal {
    Typhoon,
    Rainstorm,
}

/// The day's sessions as far as they are known. A signal in force is taken to stay so.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Hours {
    pub(super) half_day: bool,
    pub(super) pos: bool,
    pub(super) morning: Option<Range<Seconds>>,
    /// When extended trading over lunch ends, if there is any.
    pub(super) extended_until: Option<Seconds>,
    pub(super) afternoon: Option<Range<Seconds>>,
    /// When continuous trading ends, unless the weather ends it sooner.
    pub(super) end: Seconds,
    /// A day that has lost its last session closes no sooner than this.
    earliest_close: Seconds,
    /// The signals whose lowering is awaited.
    awaited: [bool; 2],
}

impl Hours {
    pub(super) fn usual(half_day: bool) -> Self {
        let end = if half_day { NOON } else { at(16, 0) };
        let mut hours = Self {
            half_day,
            pos: false,
            morning: None,
            extended_until: None,
            afternoon: None,
            end,
            earliest_close: NOON + 1,
            awaited: [false; 2],
        };
        hours.start_at(POS_START);
        hours
    }

    pub(super) fn last_session(&self) -> Option<&Range<Seconds>> {
        if self.half_day {
            self.morning.as_ref()
        } else {
            self.afternoon.as_ref()
        }
    }

    /// Whether the day ends in the usual way, with a reference price and the closing auction.
    pub(super) fn runs_to_end(&self) -> bool {
        self.last_session()
            .is_some_and(|session| session.end == self.end)
    }

    /// When the last trading of the day stops.
    pub(super) fn close(&self) -> Seconds {
        let without = || self.earliest_close.max(self.extended_until.unwrap_or(0));
        self.last_session()
            .map_or_else(without, |session| session.end)
    }

    pub(super) fn raise(&mut self, signal: Signal, now: Seconds) {
        let sessions = [&self.morning, &self.afternoon];
        let begun = self.pos && now >= POS_START
            || sessions.into_iter().flatten().any(|it| now >= it.start);
        if now >= self.close() || begun && signal == Signal::Rainstorm {
            return;
        }
        let stop = now + NOTICE;
        let last = if self.half_day {
            &mut self.morning
        } else {
            &mut self.afternoon
        };
        if let Some(session) = last.as_mut().filter(|session| session.contains(&now)) {
            session.end = session.end.min(stop);
            return;
        }
        self.pos &= begun;
        self.morning = self
            .morning
            .take()
            .filter(|it| it.start <= now)
            .map(|it| it.start..it.end.min(stop));
        let ran_to_noon = self
            .morning
            .as_ref()
            .is_some_and(|morning| morning.end == NOON);
        self.extended_until = self
            .extended_until
            .map(|end| end.min(stop))
            .filter(|&end| ran_to_noon && end > NOON);
        self.afternoon = None;
        self.earliest_close = self.earliest_close.max(now + 1);
        // At noon sharp another signal can still be lowered in time, which must not end the wait.
        self.awaited[signal as usize] |= now < NOON || self.awaited.contains(&true);
    }

    pub(super) fn lower(&mut self, signal: Signal, now: Seconds) {
        let was_awaited = std::mem::take(&mut self.awaited[signal as usize]);
        let start = STARTS.iter().find(|&&(lowered_by, _)| now <= lowered_by);
        if let (true, [false, false], Some(&(_, start))) = (was_awaited, self.awaited, start) {
            // Once the pre-opening auction has begun, only the afternoon can be won back.
            self.start_at(if self.pos {
                start.max(AFTERNOON)
            } else {
                start
            });
        }
    }

    /// Moves the end of the last session, and returns whether that was possible.
    pub(super) fn end_at(&mut self, end: Seconds, now: Seconds) -> bool {
        // The last minute gives the reference price, and the closing auction must fit the day.
        let in_time =
            |session: &Range<Seconds>| now < session.end && now.max(session.start) + MINUTE < end;
        let possible =
            self.runs_to_end() && self.last_session().is_some_and(in_time) && end <= at(23, 45);
        if possible {
            self.end = end;
            let last = if self.half_day {
                &mut self.morning
            } else {
                &mut self.afternoon
            };
            *last = last.take().map(|session| session.start..end);
        }
        possible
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
