//! The engine's state, and its loop over commands.
//!
//! A command is carried out in steps, each of which gives at most
//! [`EVENTS_PER_STEP`](crate::EVENTS_PER_STEP) events of each kind. What a step leaves for later
//! goes on the agenda, so the engine can stop between any two.

mod auctions;
mod books;
mod cbbc;
mod day;
mod manual_trades;
mod mass_cancel;
mod matching;
mod operations;
mod prefetch;
mod queries;
mod quotes;
mod removal;
mod requests;
mod restore;
mod summary;
mod trade_cancel;

use std::collections::VecDeque;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use lionrock_proto::record::{
    ClientEvent, Command, ExecutionId, FirmId, MarketEvent, OrderRequest, Period, Reason, Report,
    Trade,
};
use lionrock_proto::{
    BrokerId, ClientOrderId, OrderId, Price, Security, SecurityCode, Side, Timestamp,
};

use crate::book::{ORDERS_PER_PRICE_RUN, Slot, Store};
use crate::checks::{Checks, Phase};
use crate::ids::{IdKey, Ids};
use crate::instrument::Instrument;
use crate::ledger::Ledger;
use crate::order::Order;
use crate::pool::NONE;
use crate::recent::Recent;
use crate::tape::Tape;
use crate::timetable::{Signal, Timetable};
use crate::{EventSink, Settings, TradingDay};
use day::Round;
use matching::Course;
pub use restore::Inconsistent;
pub use summary::{AuctionSummary, Summary};

/// The market in every security.
pub struct Engine {
    settings: Settings,
    /// In ascending order of code.
    instruments: Vec<Instrument>,
    /// By stock code, the place in `instruments`.
    listed: Vec<u32>,
    store: Store<Order>,
    ids: Ids,
    /// Trade Report IDs are a pool of their own.
    trade_report_ids: Ids,
    recent: Recent,
    ledger: Ledger,
    tape: Tape,
    /// The Client Order ID of each side of each quote.
    quotes: HashMap<(BrokerId, SecurityCode, Side), ClientOrderId>,
    /// The odd and special lots that rest, which a taker names by Order ID.
    odd_lots: HashMap<OrderId, Slot>,
    last_order_id: OrderId,
    last_execution_id: ExecutionId,

    now: Timestamp,
    timetable: Timetable,
    period: Period,
    halted: bool,
    /// The weather signals in force.
    signals: Vec<Signal>,
    suspended_brokers: HashSet<BrokerId>,
    suspended_firms: HashSet<FirmId>,

    /// Orders that are about to leave their books, one a step, before anything else is done.
    leaving: VecDeque<(Slot, Reason)>,
    /// The rest of the current command, with the next step last. It is only ever a few deep.
    agenda: Vec<Task>,
}

/// A step that waits its turn. A `usize` is a place among the instruments.
#[derive(Clone, Copy, Debug)]
enum Task {
    Execute(Command),
    /// Lets all happen that is due by this time.
    Advance(Timestamp),
    /// Does a round's work for one security, and then goes on to the next.
    Round(Round, usize),
    Announce(Period),
    Trade(Order, Course),
    /// Makes an auction's next trade at this price.
    Uncross(usize, Price),
    EndAuction(usize, Option<Price>),
    /// Ends the next of a security's orders that the close has left.
    Lapse(usize),
    /// Shows a book that the pre-opening auction has left.
    Release(usize),
    /// Stops the next contract that this security's trades have called.
    Call(usize),
    EnterQuoteSide(OrderRequest, IdKey),
    Settle(usize),
}

impl Engine {
    /// A market at the midnight with which a day begins. The first [`run`](Self::run) announces
    /// the day. A code above [`SecurityCode::MAX`] is left out, and of two securities with one
    /// code the first counts.
    pub fn new(securities: &[Security], settings: &Settings, day: TradingDay) -> Self {
        let mut securities: Vec<_> = securities
            .iter()
            .filter(|it| it.code <= SecurityCode::MAX)
            .collect();
        securities.sort_by_key(|security| security.code);
        securities.dedup_by_key(|security| security.code);
        let (rules, mut tables) = (&settings.rulebook, HashMap::new());
        let instruments = securities.iter().map(|security| {
            let table = tables
                .entry(security.spread)
                .or_insert_with(|| Arc::new(rules.spread_table(security.spread)));
            Instrument::new(security, Arc::clone(table), rules)
        });
        let mut listed = vec![NONE; SecurityCode::MAX.0 as usize + 1];
        (0..)
            .zip(&securities)
            .for_each(|(place, security)| listed[security.code.0 as usize] = place);
        let mut engine = Self {
            settings: settings.clone(),
            instruments: instruments.collect(),
            listed,
            store: Store::new(
                settings.warm_orders,
                settings.warm_orders / ORDERS_PER_PRICE_RUN,
            ),
            ids: Ids::new(settings.warm_ids, settings.warm_orders, settings.max_ids),
            trade_report_ids: Ids::new(0, 0, settings.max_ids / 8),
            recent: Recent::new(),
            ledger: Ledger::new(settings.kept_trades),
            tape: Tape::new(),
            quotes: HashMap::new(),
            odd_lots: HashMap::with_capacity(settings.warm_orders as usize / 128),
            last_order_id: OrderId(0),
            last_execution_id: ExecutionId(0),
            now: day.start(),
            timetable: Timetable::new(day, settings),
            period: Period::NotOpen,
            halted: false,
            signals: Vec::new(),
            suspended_brokers: HashSet::new(),
            suspended_firms: HashSet::new(),
            leaving: VecDeque::with_capacity(settings.warm_orders as usize),
            agenda: Vec::with_capacity(16),
        };
        engine.link_contracts(&securities);
        engine.schedule_opening();
        engine
    }

    /// Carries out commands until there are no more or the sink has no room, and returns whether
    /// it did anything. A command that was cut short goes on at the next call, before any other
    /// is taken.
    #[inline]
    pub fn run(
        &mut self,
        commands: &mut impl Iterator<Item = Command>,
        sink: &mut impl EventSink,
    ) -> bool {
        let mut worked = false;
        while sink.has_room() {
            if self.is_busy() {
                self.resume(sink);
            } else if let Some(command) = commands.next() {
                sink.begin(&command);
                if command.time() < self.timetable.next_due() {
                    self.execute(&command, sink);
                } else {
                    self.agenda
                        .extend([Task::Execute(command), Task::Advance(command.time())]);
                }
            } else {
                break;
            }
            worked = true;
        }
        worked
    }

    /// Whether a command has been cut short, and waits for the next [`run`](Self::run).
    #[inline]
    pub fn is_busy(&self) -> bool {
        !(self.agenda.is_empty() && self.leaving.is_empty())
    }

    fn resume(&mut self, sink: &mut impl EventSink) {
        if let Some((slot, reason)) = self.leaving.pop_front() {
            return self.remove_leaving(slot, reason, sink);
        }
        match self.agenda.pop().expect("the engine is busy") {
            Task::Execute(command) => self.execute(&command, sink),
            Task::Advance(time) => self.advance(time, sink),
            Task::Round(round, place) => self.do_round(round, place, sink),
            Task::Announce(period) => self.announce(period, sink),
            Task::Trade(mut order, course) => self.trade(&mut order, course, sink),
            Task::Uncross(place, price) => self.uncross(place, price, sink),
            Task::EndAuction(place, price) => self.end_auction(place, price, sink),
            Task::Lapse(place) => self.lapse(place, sink),
            Task::Release(place) => {
                self.release(place, sink);
                self.settle(place, sink);
            }
            Task::Call(place) => self.call_contract(place, sink),
            Task::EnterQuoteSide(request, key) => self.enter_order(&request, Ok(key), sink),
            Task::Settle(place) => self.settle(place, sink),
        }
    }

    #[inline]
    fn execute(&mut self, command: &Command, sink: &mut impl EventSink) {
        self.now = self.now.max(command.time());
        match command {
            Command::New(request) => self.new_order(request, sink),
            Command::Amend(request) => self.amend(request, sink),
            Command::Cancel(request) => self.cancel(request, sink),
            Command::Barrier(session) => sink.report(ClientEvent::Barrier(*session)),
            Command::Clock(_) => {}
            Command::Operate(operation) => self.operate(operation, sink),
            Command::Trade(capture) => self.capture(capture, sink),
            Command::MassCancel(request) => self.mass_cancel(request, sink),
            Command::Quote(request) => self.quote(request, sink),
            Command::QuoteCancel(request) => self.cancel_quote(request, sink),
            Command::Inject(fault) => {
                sink.publish(MarketEvent::Injected(*fault));
                sink.report(ClientEvent::Injected(*fault));
            }
            Command::News(part) => sink.publish(MarketEvent::News(*part)),
            _ => unreachable!("the engine and its records are released together"),
        }
    }

    #[inline]
    fn place_of(&self, security: SecurityCode) -> Option<usize> {
        let place = *self.listed.get(security.0 as usize)?;
        (place != NONE).then_some(place as usize)
    }

    #[inline(always)]
    fn place_of_order(&self, slot: Slot) -> usize {
        self.listed[self.store[slot].data.terms.security.0 as usize] as usize
    }

    /// What the period allows in a security. One outside an auction takes nothing during it.
    #[inline]
    fn phase(&self, place: usize) -> Phase {
        let instrument = &self.instruments[place];
        match self.period {
            _ if self.halted => Phase::Shut,
            Period::Morning | Period::Afternoon => Phase::Continuous,
            Period::Lunch | Period::LunchCancel
                if instrument.flags.extended_trading
                    && self.timetable.has_extended_trading(self.now) =>
            {
                Phase::Continuous
            }
            Period::LunchCancel => Phase::CancelOnly,
            _ if instrument.today.auction.is_some() => self.auction_phase(),
            _ => Phase::Shut,
        }
    }

    fn auction_phase(&self) -> Phase {
        match self.period {
            Period::PosInput => Phase::Auction {
                early: true,
                closing: false,
            },
            Period::PosNoCancel | Period::PosRandom => Phase::Auction {
                early: false,
                closing: false,
            },
            Period::CasInput => Phase::Auction {
                early: true,
                closing: true,
            },
            Period::CasNoCancel | Period::CasRandom => Phase::Auction {
                early: false,
                closing: true,
            },
            _ => Phase::Shut,
        }
    }

    #[inline]
    fn checks(&self, place: usize) -> Checks<'_> {
        let Self {
            settings, store, ..
        } = self;
        Checks {
            settings,
            instrument: &self.instruments[place],
            store,
            phase: self.phase(place),
            now: self.now,
        }
    }

    #[inline]
    fn next_order_id(&mut self) -> OrderId {
        self.last_order_id.0 += 1;
        self.last_order_id
    }

    #[inline]
    fn next_execution_id(&mut self) -> ExecutionId {
        self.last_execution_id.0 += 1;
        self.last_execution_id
    }

    /// Gives a report its time and its number, and sends it.
    #[inline]
    fn send(&mut self, mut report: Report, sink: &mut impl EventSink) {
        report.execution_id = self.next_execution_id();
        report.time = self.now;
        sink.report(ClientEvent::Report(report));
    }

    #[inline]
    fn publish_trade(&mut self, trade: Trade, sink: &mut impl EventSink) {
        self.tape.record(&trade);
        sink.publish(MarketEvent::Traded(trade));
    }

    fn publish_annulment(&mut self, trade: Trade, sink: &mut impl EventSink) {
        self.tape.cancel(&trade);
        sink.publish(MarketEvent::TradeCancelled(trade));
    }
}
