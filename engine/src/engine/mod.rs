//! The engine's state, and the small operations on it that every subject uses.
//!
//! Each module below adds the procedures of one subject, starting from `dispatch`. State that
//! belongs to one subject is a type of its own, outside this folder.

mod auctions;
mod books;
mod carryover;
mod cbbc;
mod checkpoint;
mod day;
mod dispatch;
mod fast_path;
mod manual_trades;
mod mass_cancel;
mod matching;
mod operations;
mod prefetch;
mod queries;
mod quotes;
mod removal;
mod requests;
pub(crate) mod restore;
pub(crate) mod summary;
mod task;
mod trade_cancel;

use std::collections::VecDeque;

use lionrock_proto::record::{
    ClientEvent, ExecutionId, LimitChecks, MarketEvent, Period, Reason, Report, SessionId, Trade,
};
use lionrock_proto::{OrderId, Price, Quantity, Security, Timestamp};

use crate::book::{ORDERS_PER_PRICE_RUN, Slot, Store};
use crate::checks::Checks;
use crate::forecast::Forecast;
use crate::ids::IdTable;
use crate::instruments::{InstrumentIndex, Instruments};
use crate::ledger::Ledger;
use crate::manual_trades::ManualTrades;
use crate::multiple::Multiples;
use crate::nominal::NominalBasis;
use crate::odd_lots::OddLots;
use crate::order::Order;
use crate::phase::Phase;
use crate::quotes::Quotes;
use crate::recent::RecentOrders;
use crate::session_limits::{SessionLimits, Valued};
use crate::suspensions::Suspensions;
use crate::tape::Tape;
use crate::timetable::{Timetable, Weather};
use crate::{EventSink, Settings, TradingDay};
use task::{Pass, Removal, Task};

/// The stack of tasks is only ever a few deep.
const WARM_TASKS: usize = 16;

/// The market in every security.
pub struct Engine {
    settings: Settings,
    instruments: Instruments,
    /// The resting orders of all books, and the order that is being matched.
    store: Store<Order>,
    ids: IdTable,
    recent: RecentOrders,
    ledger: Ledger,
    tape: Tape,
    quotes: Quotes,
    odd_lots: OddLots,
    manual_trades: ManualTrades,
    last_order_id: OrderId,
    last_execution_id: ExecutionId,

    now: Timestamp,
    timetable: Timetable,
    /// The timetable's period, which goes on during an operator's halt.
    period: Period,
    /// Whether an operator has halted the market.
    halted: bool,
    weather: Weather,
    suspensions: Suspensions,
    multiples: Multiples,
    limits: SessionLimits,
    /// Orders that are about to leave their books, one a step, before anything else is done.
    removals: VecDeque<Removal>,
    /// The rest of the current command, with the next step last.
    tasks: Vec<Task>,
    /// Where the next new orders and amends go, as far as they have been prefetched.
    arrivals: Forecast,
    /// The slots of the orders that the next amends and cancels name.
    departures: Forecast,
}

impl Engine {
    /// A market at the midnight with which a day begins. The first [`run`](Self::run) announces
    /// the day. A code above [`SecurityCode::MAX`](lionrock_proto::SecurityCode::MAX) is left out,
    /// and of two securities with one code the first counts.
    pub fn new(securities: &[Security], settings: &Settings, day: TradingDay) -> Self {
        let warm_orders = settings.warm_orders;
        // An incoming order has a slot too, while it is matched.
        let warm_slots = warm_orders.saturating_add(1);
        let mut engine = Self {
            settings: settings.clone(),
            instruments: Instruments::new(securities, &settings.rulebook),
            store: Store::new(warm_slots, warm_orders / ORDERS_PER_PRICE_RUN),
            ids: IdTable::new(settings.warm_ids, warm_orders, settings.max_ids),
            recent: RecentOrders::new(),
            ledger: Ledger::new(settings.kept_trades),
            tape: Tape::new(),
            quotes: Quotes::default(),
            odd_lots: OddLots::new(warm_orders),
            manual_trades: ManualTrades::new(settings.max_ids),
            last_order_id: OrderId(0),
            last_execution_id: ExecutionId(0),
            now: day.start(),
            timetable: Timetable::new(day, settings),
            period: Period::NotOpen,
            halted: false,
            weather: Weather::default(),
            suspensions: Suspensions::default(),
            multiples: settings.rulebook.multiple.on(day.date),
            limits: SessionLimits::default(),
            removals: VecDeque::with_capacity(warm_orders as usize),
            tasks: Vec::with_capacity(WARM_TASKS),
            arrivals: Forecast::new(),
            departures: Forecast::new(),
        };
        engine.schedule_opening();
        engine
    }

    /// Schedules the events with which a day begins: every listing, and then the period.
    fn schedule_opening(&mut self) {
        self.tasks.push(Task::Announce(Period::NotOpen));
        self.tasks
            .push(Task::Pass(Pass::List, InstrumentIndex::FIRST));
    }

    /// The security of a resting order.
    #[inline(always)]
    fn instrument_of(&self, slot: Slot) -> InstrumentIndex {
        self.instruments.index_of(self.store[slot].terms.security)
    }

    /// What the period allows in a security. One outside an auction takes nothing during it.
    #[inline(always)]
    fn phase(&self, index: InstrumentIndex) -> Phase {
        if self.is_in_session() {
            Phase::Continuous
        } else {
            self.phase_outside_session(index)
        }
    }

    /// Whether every security is in continuous trading.
    #[inline(always)]
    fn is_in_session(&self) -> bool {
        !self.halted && matches!(self.period, Period::Morning | Period::Afternoon)
    }

    #[cold]
    fn phase_outside_session(&self, index: InstrumentIndex) -> Phase {
        let instrument = &self.instruments[index];
        match self.period {
            _ if self.halted => Phase::Closed,
            Period::Lunch | Period::LunchCancel
                if instrument.flags.extended_trading
                    && self.timetable.has_extended_trading(self.now) =>
            {
                Phase::Continuous
            }
            Period::LunchCancel => Phase::CancelOnly,
            _ if instrument.today.auction.is_some() => Phase::of_auction(self.period),
            _ => Phase::Closed,
        }
    }

    #[inline(always)]
    fn checks(&self, index: InstrumentIndex) -> Checks<'_> {
        Checks {
            settings: &self.settings,
            instrument: &self.instruments[index],
            store: &self.store,
            phase: self.phase(index),
            basis: self.nominal_basis(),
            multiples: self.multiples,
            now: self.now,
        }
    }

    #[inline(always)]
    fn nominal_basis(&self) -> NominalBasis {
        NominalBasis::of(self.period)
    }

    /// Holds a request to those of its session's limits that it has not waived. An at-auction order
    /// has price 0.
    #[inline(always)]
    fn check_limits(
        &self,
        session: SessionId,
        checks: LimitChecks,
        index: InstrumentIndex,
        price: Price,
        quantity: Quantity,
    ) -> Result<(), Reason> {
        if checks == LimitChecks::NONE {
            return Ok(());
        }
        let instrument = &self.instruments[index];
        let order = Valued {
            price: price.non_zero(),
            quantity,
            nominal: instrument.nominal_price(self.nominal_basis()),
            table: &instrument.table,
        };
        self.limits.check(session, checks, &order)
    }

    #[inline(always)]
    fn next_order_id(&mut self) -> OrderId {
        self.last_order_id.0 += 1;
        self.last_order_id
    }

    #[inline(always)]
    fn next_execution_id(&mut self) -> ExecutionId {
        self.last_execution_id.0 += 1;
        self.last_execution_id
    }

    /// Gives a report its time and its number, and sends it.
    #[inline(always)]
    fn send_report(&mut self, mut report: Report, sink: &mut impl EventSink) {
        report.execution_id = self.next_execution_id();
        report.time = self.now;
        sink.report(ClientEvent::Report(report));
    }

    #[inline(always)]
    fn publish_trade(&mut self, trade: Trade, sink: &mut impl EventSink) {
        self.tape.record(&trade);
        sink.publish(MarketEvent::Traded(trade));
    }

    fn publish_trade_cancel(&mut self, trade: Trade, sink: &mut impl EventSink) {
        self.tape.cancel(&trade);
        sink.publish(MarketEvent::TradeCancelled(trade));
    }
}

#[cfg(test)]
impl Engine {
    /// A small engine that lists the security which a record of zeros names.
    fn for_zeroed_records() -> Self {
        use lionrock_proto::SecurityCode;
        let security = Security::new(SecurityCode(0), "", Quantity(100));
        let settings = Settings {
            warm_orders: 0,
            warm_ids: 0,
            kept_trades: 1,
            ..Settings::default()
        };
        let day = TradingDay::on(jiff::civil::date(2026, 1, 5)).unwrap();
        Self::new(&[security], &settings, day)
    }
}
