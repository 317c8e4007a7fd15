//! What happens as the clock passes each event of the timetable.

use lionrock_proto::record::{ExecutionId, Limits, MarketEvent, Period};
use lionrock_proto::{OrderId, Timestamp};

use super::Engine;
use super::task::{Pass, Task};
use crate::EventSink;
use crate::band::Band;
use crate::book::Store;
use crate::instrument::Status;
use crate::instruments::InstrumentIndex;
use crate::nominal::NominalBasis;
use crate::odd_lots::OddLots;
use crate::phase::AuctionKind;
use crate::timetable::{DayEvent, Timetable};

impl Engine {
    /// Lets the next event happen, if it is due by `time`.
    pub(super) fn advance(&mut self, time: Timestamp, sink: &mut impl EventSink) {
        let Some(due) = self.timetable.take_due(time) else {
            return;
        };
        self.now = due.time;
        self.tasks.push(Task::Advance(time));
        let pass = match due.event {
            DayEvent::Enter(period) => {
                let basis_before = self.nominal_basis();
                self.enter_period(period);
                self.announce_period(period, sink);
                match period {
                    Period::PosInput => Pass::StartPos,
                    Period::PosNoCancel => Pass::NarrowPos,
                    Period::PosMatching => Pass::MatchPos,
                    Period::Blocking => Pass::ClearPosLimits,
                    Period::CasReference => Pass::StartCas,
                    Period::CasNoCancel => Pass::NarrowCas,
                    _ if basis_before == NominalBasis::Opening
                        && self.nominal_basis() == NominalBasis::Trading =>
                    {
                        Pass::Open
                    }
                    _ => return,
                }
            }
            DayEvent::ExtendedTradingEnds => return self.announce_period(self.period, sink),
            DayEvent::Sample => {
                self.sample_nominal_prices();
                return sink.publish(MarketEvent::Sampled(due.time));
            }
            DayEvent::Close => Pass::Close,
            DayEvent::NextDay => {
                self.start_next_day();
                return self.schedule_opening();
            }
        };
        self.tasks.push(Task::Pass(pass, InstrumentIndex::FIRST));
    }

    /// What a change of period does that gives no events.
    pub(super) fn enter_period(&mut self, period: Period) {
        self.period = period;
        if !matches!(period, Period::Morning | Period::Afternoon) {
            return;
        }
        for instrument in self.instruments.iter_mut() {
            instrument.record_quotes();
            if period == Period::Afternoon
                && let Some(vcm) = &mut instrument.vcm
            {
                vcm.start_session();
            }
        }
    }

    pub(super) fn sample_nominal_prices(&mut self) {
        for instrument in self.instruments.iter_mut() {
            instrument.sample_nominal_price();
        }
    }

    pub(super) fn announce_period(&self, period: Period, sink: &mut impl EventSink) {
        let mut change = self.timetable.announcement(period, self.now);
        change.during_halt = self.halted && !matches!(period, Period::Halted | Period::Closed);
        sink.publish(MarketEvent::Period(change));
    }

    /// Forgets the day, whose orders have all expired. What goes on is also in a
    /// [`Carryover`](crate::Carryover).
    pub(super) fn start_next_day(&mut self) {
        let day = self.timetable.day().next();
        let day = day.expect("the timetable has this event only if there is a next day");
        self.timetable = Timetable::new(day, &self.settings);
        self.multiples = self.settings.rulebook.multiple.on(day.date);
        self.limits.clear();
        self.suspensions.start_next_day();
        self.now = day.start();
        self.period = Period::NotOpen;
        self.halted = false;
        if self.settings.rulebook.stops_for_weather {
            for signal in self.weather.signals() {
                self.timetable.raise_signal(signal, self.now);
            }
        }
        for instrument in self.instruments.iter_mut() {
            instrument.start_next_day();
        }
        if self.store.len() > 0 {
            // Only a damaged checkpoint or journal leaves orders, which no book now leads to.
            self.store = Store::new(1, 0);
            self.odd_lots = OddLots::new(0);
        }
        self.ids.clear();
        self.recent.clear();
        self.ledger.clear();
        self.tape.clear();
        self.quotes.clear();
        self.manual_trades.clear();
        self.last_order_id = OrderId(0);
        self.last_execution_id = ExecutionId(0);
    }

    /// Does a pass's work for one security, and schedules the next one's.
    pub(super) fn run_pass(
        &mut self,
        pass: Pass,
        index: InstrumentIndex,
        sink: &mut impl EventSink,
    ) {
        if pass == Pass::List && index == InstrumentIndex::FIRST {
            sink.publish(MarketEvent::NewDay(self.day().start()));
        }
        if self.instruments.is_past_end(index) {
            return;
        }
        self.tasks.push(Task::Pass(pass, index.next()));
        match pass {
            Pass::List => self.publish_listing(index, sink),
            Pass::StartPos => self.start_pos(index),
            Pass::NarrowPos => self.narrow_limits(index, AuctionKind::PreOpening, sink),
            Pass::MatchPos | Pass::Close => self.match_auction(index),
            Pass::ClearPosLimits => self.clear_pos_limits(index, sink),
            Pass::Open => self.rebase_nominal_price(index, NominalBasis::Opening, sink),
            Pass::StartCas => self.start_cas(index, sink),
            Pass::NarrowCas => self.narrow_limits(index, AuctionKind::Closing, sink),
        }
    }

    fn publish_listing(&self, index: InstrumentIndex, sink: &mut impl EventSink) {
        let instrument = &self.instruments[index];
        let band = instrument.pos_band(&self.settings.rulebook).map(Band::ends);
        let limits = Limits::new(instrument.code, instrument.previous_close(), band);
        sink.publish(MarketEvent::Listed(limits));
        if instrument.status != Status::Trading {
            sink.publish(MarketEvent::Suspended(instrument.code));
        }
        if instrument.flags.short_selling_stopped {
            sink.publish(MarketEvent::ShortSellingStopped(instrument.code));
        }
    }
}
