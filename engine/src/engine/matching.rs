//! Continuous matching: by price, then time, at the resting order's price (Rule 517(1)(b)), under
//! volatility control and self-match prevention.

use std::time::Duration;

use lionrock_proto::ocgc::{ExecType, OrderStatus};
use lionrock_proto::omdc::TradeType;
use lionrock_proto::record::{
    CoolingOff, Limits, MarketEvent, OrderKind, OrderTerms, Reason, Role, Trade,
};
use lionrock_proto::{BrokerId, Price, Quantity, Side, Tick};

use super::{Engine, Task};
use crate::book::Slot;
use crate::ledger::Execution;
use crate::order::Order;
use crate::vcm::{COOLING_OFF, Watch};
use crate::{EventSink, SelfMatch};

/// Where an order goes that has passed every check and is not yet in the book.
#[derive(Clone, Copy, Debug)]
pub(super) struct Course {
    /// Its security's place among the instruments.
    pub(super) place: usize,
    pub(super) tick: Tick,
    /// The furthest price at which it trades, if it meets anything.
    reach: Option<Tick>,
    /// The volatility band that was in force when it arrived.
    watch: Option<Watch>,
}

/// An order's next fill would leave the volatility band, at the end that is keen for this side.
#[derive(Clone, Copy, Debug)]
pub(super) struct Breach(Watch, Side);

impl Engine {
    /// Looks at what an order would meet. It is rejected if it would trigger volatility control
    /// before any fill, or, being all-or-nothing, could fill only by doing so (an assumption).
    #[inline]
    pub(super) fn preview(
        &self,
        terms: &OrderTerms,
        open: Quantity,
        place: usize,
        tick: Tick,
        reach: Option<Tick>,
    ) -> Result<Course, Breach> {
        let idle = Course {
            place,
            tick,
            reach: None,
            watch: None,
        };
        let best = self.instruments[place]
            .today
            .book
            .best(terms.side.opposite());
        match reach.filter(|&reach| best.is_some_and(|best| !terms.side.is_better(best, reach))) {
            Some(reach) => self.preview_fills(terms, open, idle, reach),
            None => Ok(idle),
        }
    }

    fn preview_fills(
        &self,
        terms: &OrderTerms,
        open: Quantity,
        idle: Course,
        reach: Tick,
    ) -> Result<Course, Breach> {
        let (instrument, opposite) = (&self.instruments[idle.place], terms.side.opposite());
        let book = &instrument.today.book;
        let vcm = instrument
            .vcm
            .as_ref()
            .filter(|_| self.timetable.is_watched(self.now));
        let watch = vcm.and_then(|vcm| vcm.watch(self.now, &instrument.table));
        let whole = terms.all_or_nothing;
        if whole && !self.store.can_fill(book, opposite, reach, open) {
            return Ok(idle);
        }
        if whole || watch.is_some() {
            let mut wanted = if whole { open } else { Quantity(1) };
            let mut breach = None;
            for resting in self
                .store
                .slots(book, opposite)
                .map(|slot| &self.store[slot])
            {
                match self.self_match(terms, &resting.data) {
                    _ if wanted == Quantity::ZERO || opposite.is_better(reach, resting.tick()) => {
                        break;
                    }
                    Some(SelfMatch::CancelIncoming) => break,
                    Some(SelfMatch::CancelResting) => continue,
                    None => wanted -= wanted.min(resting.open()),
                }
                breach = breach.or(breach_by(watch, resting.data.price));
            }
            if whole && wanted > Quantity::ZERO {
                return Ok(idle);
            }
            breach.map_or(Ok(()), Err)?;
        }
        Ok(Course {
            reach: Some(reach),
            watch,
            ..idle
        })
    }

    /// Fills an acknowledged order as far as it reaches and disposes of the rest, or pauses
    /// between two fills.
    #[inline]
    pub(super) fn trade(&mut self, order: &mut Order, course: Course, sink: &mut impl EventSink) {
        let Course {
            place,
            tick,
            reach,
            watch,
        } = course;
        let opposite = order.terms.side.opposite();
        while let Some(reach) = reach.filter(|_| order.open() > Quantity::ZERO)
            && let Some(slot) =
                self.store
                    .front(&self.instruments[place].today.book, opposite, reach)
        {
            if !sink.has_room() {
                return self.agenda.push(Task::Trade(*order, course));
            }
            let resting = &self.store[slot].data;
            match (
                self.self_match(&order.terms, resting),
                breach_by(watch, resting.price),
            ) {
                (None, None) => self.fill(order, slot, place, sink),
                (None, Some(breach)) => {
                    self.end(order, Reason::Vcm, sink);
                    return self.cool_off(place, breach, sink);
                }
                (Some(SelfMatch::CancelIncoming), _) => {
                    self.end(order, Reason::SelfMatchIncoming, sink);
                    return self.settle(place, sink);
                }
                (Some(SelfMatch::CancelResting), _) => {
                    let resting = self.withdraw(slot, place, sink);
                    self.end(&resting, Reason::SelfMatchResting, sink);
                }
            }
        }
        let immediate = matches!(
            order.terms.kind,
            OrderKind::SpecialLimit | OrderKind::ImmediateLimit
        );
        if order.open() == Quantity::ZERO {
            self.finish(order, OrderStatus::FILLED);
        } else if immediate || order.terms.all_or_nothing {
            self.end(order, Reason::Unfilled, sink);
        } else {
            self.rest(order, place, tick, sink);
        }
        self.settle(place, sink);
    }

    #[inline]
    fn self_match(&self, incoming: &OrderTerms, resting: &Order) -> Option<SelfMatch> {
        let id = &incoming.smp_id;
        (id.get().is_some() && *id == resting.terms.smp_id)
            .then(|| self.settings.participants.smp_ids.get(id).copied())?
    }

    fn fill(&mut self, incoming: &mut Order, slot: Slot, place: usize, sink: &mut impl EventSink) {
        let quantity = incoming.open().min(self.store[slot].open());
        incoming.filled += quantity;
        let resting = self.fill_resting(slot, place, quantity, sink);
        let parties = [(&*incoming, Role::Aggressor), (&resting, Role::Passive)];
        self.report_match(place, parties, resting.price, quantity, sink);
    }

    /// Fills part or all of a resting order, and returns it as it then is.
    #[inline]
    pub(super) fn fill_resting(
        &mut self,
        slot: Slot,
        place: usize,
        quantity: Quantity,
        sink: &mut impl EventSink,
    ) -> Order {
        self.store[slot].data.filled += quantity;
        let order = self.store[slot].data;
        self.reduce(slot, place, quantity, sink);
        if order.open() == Quantity::ZERO {
            self.finish(&order, OrderStatus::FILLED);
        }
        order
    }

    /// Records an automatically matched trade, and tells both sides and the feed.
    #[inline]
    pub(super) fn report_match(
        &mut self,
        place: usize,
        [first, second]: [(&Order, Role); 2],
        price: Price,
        quantity: Quantity,
        sink: &mut impl EventSink,
    ) {
        let same_firm = first.0.terms.firm == second.0.terms.firm;
        let trade_type = match (first.1, same_firm) {
            (Role::Auction, _) => TradeType::AUCTION,
            (_, true) => TradeType::AUTOMATIC_INTERNAL,
            (_, false) => TradeType::AUTOMATIC,
        };
        let mut trade = self.new_trade(place, price, quantity, trade_type);
        trade.short_sale = first.0.terms.short_sale || second.0.terms.short_sale;
        self.instruments[place].record_trade(self.now, price);
        for ((order, role), (other, _)) in [(first, second), (second, first)] {
            self.report_fill(order, &trade, role, (other.terms.broker, same_firm), sink);
        }
        self.publish_trade(trade, sink);
    }

    #[inline]
    pub(super) fn new_trade(
        &mut self,
        place: usize,
        price: Price,
        quantity: Quantity,
        trade_type: TradeType,
    ) -> Trade {
        let mut trade = Trade::default();
        trade.time = self.now;
        trade.security = self.instruments[place].code;
        trade.trade_id = self.instruments[place].next_trade_id();
        (trade.price, trade.quantity, trade.trade_type) = (price, quantity, trade_type);
        trade
    }

    #[inline]
    pub(super) fn report_fill(
        &mut self,
        order: &Order,
        trade: &Trade,
        role: Role,
        (counterparty, same_firm): (BrokerId, bool),
        sink: &mut impl EventSink,
    ) {
        let mut report = order.report(ExecType::TRADE);
        let fill = &mut report.fill;
        (fill.trade_id, fill.price, fill.quantity) = (trade.trade_id, trade.price, trade.quantity);
        (fill.counterparty, fill.role, fill.same_firm) = (counterparty, role, same_firm);
        self.send(report, sink);
        self.ledger.record(Execution {
            order: *order,
            id: self.last_execution_id,
            trade: *trade,
            same_firm,
        });
    }

    /// Rules 513B and 513C: starts a cooling-off, and cancels the orders beyond the limit that was
    /// breached.
    #[cold]
    pub(super) fn cool_off(
        &mut self,
        place: usize,
        Breach(watch, side): Breach,
        sink: &mut impl EventSink,
    ) {
        let instrument = &mut self.instruments[place];
        let mut event = CoolingOff::default();
        event.start = self.now.truncated(Duration::from_secs(1));
        event.end = (event.start + COOLING_OFF).min(self.timetable.session_end(self.now));
        event.band = Limits::new(
            instrument.code,
            Some(watch.reference),
            Some(watch.band.ends()),
        );
        instrument
            .vcm
            .iter_mut()
            .for_each(|vcm| vcm.trigger(watch, event.end));
        sink.publish(MarketEvent::CoolingOff(event));
        self.agenda.push(Task::Settle(place));
        self.clear_beyond(place, watch.band, side, Reason::Vcm);
    }
}

#[inline]
fn breach_by(watch: Option<Watch>, price: Price) -> Option<Breach> {
    let watch = watch?;
    watch.band.breach(price).map(|side| Breach(watch, side))
}
