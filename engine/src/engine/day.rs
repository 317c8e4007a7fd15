//! What happens as the clock passes each moment of the timetable.

use lionrock_proto::OrderId;
use lionrock_proto::Timestamp;
use lionrock_proto::record::{ExecutionId, Limits, MarketEvent, Period};

use super::{Engine, Task};
use crate::EventSink;
use crate::instrument::Status;
use crate::timetable::{Moment, Timetable};

/// Work that a moment has for every security, in ascending order of code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Round {
    List,
    StartPos,
    NarrowPos,
    MatchPos,
    ClearPosLimits,
    StartCas,
    NarrowCas,
    Close,
}

impl Engine {
    /// Lets the next moment happen, if it is due by `time`.
    pub(super) fn advance(&mut self, time: Timestamp, sink: &mut impl EventSink) {
        let Some((due, moment)) = self.timetable.take_due(time) else {
            return;
        };
        self.now = due;
        self.agenda.push(Task::Advance(time));
        let round = match moment {
            Moment::Enter(period) => {
                self.enter(period);
                self.announce(period, sink);
                match period {
                    Period::PosInput => Round::StartPos,
                    Period::PosNoCancel => Round::NarrowPos,
                    Period::PosMatching => Round::MatchPos,
                    Period::Blocking => Round::ClearPosLimits,
                    Period::CasReference => Round::StartCas,
                    Period::CasNoCancel => Round::NarrowCas,
                    _ => return,
                }
            }
            Moment::ExtendedTradingEnds => return self.announce(self.period, sink),
            Moment::Sample => {
                self.sample();
                return sink.publish(MarketEvent::Sampled(due));
            }
            Moment::Close => Round::Close,
            Moment::NextDay => {
                self.start_next_day();
                return self.schedule_opening();
            }
        };
        self.agenda.push(Task::Round(round, 0));
    }

    /// What a change of period does that gives no events.
    pub(super) fn enter(&mut self, period: Period) {
        self.period = period;
        if matches!(period, Period::Morning | Period::Afternoon) {
            self.instruments
                .iter_mut()
                .for_each(|instrument| instrument.record_quotes());
        }
        if period == Period::Afternoon {
            self.instruments
                .iter_mut()
                .flat_map(|it| &mut it.vcm)
                .for_each(|vcm| vcm.start_session());
        }
    }

    pub(super) fn sample(&mut self) {
        self.instruments
            .iter_mut()
            .for_each(|instrument| instrument.sample_nominal_price());
    }

    /// Tells the feed of a period, and of a halt if that holds the market up within it.
    pub(super) fn announce(&mut self, period: Period, sink: &mut impl EventSink) {
        sink.publish(MarketEvent::Period(
            self.timetable.announcement(period, self.now),
        ));
        if self.halted && !matches!(period, Period::Halted | Period::Closed) {
            sink.publish(MarketEvent::Period(
                self.timetable.announcement(Period::Halted, self.now),
            ));
        }
    }

    pub(super) fn schedule_opening(&mut self) {
        self.agenda
            .extend([Task::Announce(Period::NotOpen), Task::Round(Round::List, 0)]);
    }

    /// Forgets the day, whose orders have all lapsed. Suspensions and weather signals go on.
    pub(super) fn start_next_day(&mut self) {
        let day = self
            .timetable
            .day
            .next()
            .expect("the timetable has this moment only if so");
        self.timetable = Timetable::new(day, &self.settings);
        (self.now, self.period, self.halted) = (day.start(), Period::NotOpen, false);
        for &signal in self
            .signals
            .iter()
            .filter(|_| self.settings.rulebook.stops_for_weather)
        {
            self.timetable.set_signal(signal, true, self.now);
        }
        self.instruments
            .iter_mut()
            .for_each(|instrument| instrument.start_next_day());
        self.ids.clear();
        self.trade_report_ids.clear();
        self.recent.clear();
        self.ledger.clear();
        self.tape.clear();
        self.quotes.clear();
        (self.last_order_id, self.last_execution_id) = (OrderId(0), ExecutionId(0));
    }

    pub(super) fn do_round(&mut self, round: Round, place: usize, sink: &mut impl EventSink) {
        if (round, place) == (Round::List, 0) {
            sink.publish(MarketEvent::NewDay(self.now));
        }
        if place == self.instruments.len() {
            return;
        }
        self.agenda.push(Task::Round(round, place + 1));
        match round {
            Round::List => self.list(place, sink),
            Round::StartPos => self.start_pos(place),
            Round::NarrowPos => self.narrow(place, false, sink),
            Round::MatchPos | Round::Close => self.match_auction(place),
            Round::ClearPosLimits => self.clear_pos_limits(place, sink),
            Round::StartCas => self.start_cas(place, sink),
            Round::NarrowCas => self.narrow(place, true, sink),
        }
    }

    fn list(&self, place: usize, sink: &mut impl EventSink) {
        let instrument = &self.instruments[place];
        let band = instrument
            .pos_band(&self.settings.rulebook)
            .map(|band| band.ends());
        sink.publish(MarketEvent::Listed(Limits::new(
            instrument.code,
            instrument.previous_close,
            band,
        )));
        if instrument.status != Status::Trading {
            sink.publish(MarketEvent::Suspended(instrument.code));
        }
    }
}
