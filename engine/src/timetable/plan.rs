//! Turns a day's hours into the list of what happens, and when.

use lionrock_proto::record::Period;

use super::hours::{Hours, MINUTE, NOON, OPEN, POS_START, Seconds, at};

/// An auction ends at a random moment within this time.
pub(super) const RANDOM_TIME: Seconds = 2 * MINUTE;
/// When that begins for the pre-opening auction.
pub(super) const POS_RANDOM: Seconds = at(9, 20);
const POS_NO_CANCEL: Seconds = at(9, 15);
/// How long after continuous trading each period of the closing auction begins.
const CAS_INPUT: Seconds = MINUTE;
const CAS_NO_CANCEL: Seconds = 6 * MINUTE;
pub(super) const CAS_RANDOM: Seconds = 8 * MINUTE;
/// Orders can be cancelled for this long before the afternoon.
const LUNCH_CANCEL: Seconds = 30 * MINUTE;
/// How long before the end of continuous trading the nominal prices are sampled.
const SAMPLES: [Seconds; 5] = [60, 45, 30, 15, 0];

/// Something that happens to the whole market at a set time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DayEvent {
    Enter(Period),
    /// Extended trading stops before lunch is over.
    ExtendedTradingEnds,
    /// The nominal prices are noted for the closing reference price.
    Sample,
    /// The closing auction, if any, is matched, and all orders expire.
    Close,
    NextDay,
}

/// How long after its earliest moment each auction ends.
#[derive(Clone, Copy, Debug)]
pub(super) struct AuctionDelays {
    /// `None` if the pre-opening auction has a fixed end.
    pub(super) pos: Option<Seconds>,
    /// `None` if there is no closing auction.
    pub(super) cas: Option<Seconds>,
}

pub(super) struct Planned {
    pub(super) time: Seconds,
    pub(super) event: DayEvent,
}

/// The day's events, unsorted. Those of one time are in the order in which they happen.
pub(super) fn plan(hours: &Hours, delays: AuctionDelays) -> Vec<Planned> {
    let mut plan = Plan { events: Vec::new() };
    if hours.pos {
        plan.add_pos(delays.pos);
    }
    plan.add_morning(hours);
    plan.add_lunch_and_afternoon(hours);
    if hours.shortened_to.is_some() {
        plan.events.retain(|planned| planned.time < hours.close());
    }
    plan.add_close(hours, delays.cas);
    plan.events
}

struct Plan {
    events: Vec<Planned>,
}

impl Plan {
    fn add(&mut self, time: Seconds, event: DayEvent) {
        self.events.push(Planned { time, event });
    }

    fn enter(&mut self, time: Seconds, period: Period) {
        self.add(time, DayEvent::Enter(period));
    }

    fn add_pos(&mut self, delay: Option<Seconds>) {
        self.enter(POS_START, Period::PosInput);
        self.enter(POS_NO_CANCEL, Period::PosNoCancel);
        if delay.is_some() {
            self.enter(POS_RANDOM, Period::PosRandom);
        }
        let matching = POS_RANDOM + delay.unwrap_or(0);
        self.enter(matching, Period::PosMatching);
        self.enter(matching, Period::Blocking);
    }

    fn add_morning(&mut self, hours: &Hours) {
        let stop = match &hours.morning {
            Some(morning) => {
                self.enter(morning.start, Period::Morning);
                morning.end
            }
            None if hours.pos => OPEN,
            None => return,
        };
        if stop < NOON.min(hours.close()) {
            self.enter(stop, Period::Halted);
        }
    }

    fn add_lunch_and_afternoon(&mut self, hours: &Hours) {
        let afternoon_start = hours.afternoon.as_ref().map(|afternoon| afternoon.start);
        if !hours.half_day {
            self.enter(NOON, Period::Lunch);
            if let Some(end) = hours.extended_until
                && end < afternoon_start.unwrap_or(hours.close())
            {
                self.add(end, DayEvent::ExtendedTradingEnds);
            }
        }
        if let Some(start) = afternoon_start {
            self.enter(start - LUNCH_CANCEL, Period::LunchCancel);
            self.enter(start, Period::Afternoon);
        }
    }

    fn add_close(&mut self, hours: &Hours, cas_delay: Option<Seconds>) {
        let mut close = hours.close();
        if hours.runs_to_end() {
            let end = hours.end;
            for before in SAMPLES {
                self.add(end - before, DayEvent::Sample);
            }
            if let Some(delay) = cas_delay {
                close = end + CAS_RANDOM + delay;
                self.enter(end, Period::CasReference);
                self.enter(end + CAS_INPUT, Period::CasInput);
                self.enter(end + CAS_NO_CANCEL, Period::CasNoCancel);
                self.enter(end + CAS_RANDOM, Period::CasRandom);
                self.enter(close, Period::CasMatching);
            }
        }
        self.add(close, DayEvent::Close);
        self.enter(close, Period::Closed);
    }
}
