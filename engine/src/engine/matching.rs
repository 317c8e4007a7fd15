//! Continuous matching: by price, then time, at the resting order's price (Rule 517(1)(b)).

use lionrock_proto::ocgc::{ExecType, OrderStatus};
use lionrock_proto::omdc::TradeType;
use lionrock_proto::record::{MarketEvent, OrderKind, Reason, Role, Trade};
use lionrock_proto::{Quantity, Tick};

use super::Engine;
use crate::EventSink;
use crate::book::Slot;
use crate::ids::Standing;
use crate::order::Order;

/// An order that has passed every check and is not yet in the book.
#[derive(Clone, Copy, Debug)]
pub(super) struct Incoming {
    pub(super) order: Order,
    /// Its security's place among the instruments.
    pub(super) place: usize,
    pub(super) tick: Tick,
    /// The furthest price at which it may trade.
    pub(super) reach: Tick,
}

impl Engine {
    /// Lets an order that has just been acknowledged meet the book.
    #[inline]
    pub(super) fn enter(&mut self, incoming: Incoming, sink: &mut impl EventSink) {
        let Incoming { order, place, reach, .. } = &incoming;
        let (book, opposite) = (&self.instruments[*place].book, order.terms.side.opposite());
        if order.terms.all_or_nothing && !self.store.can_fill(book, opposite, *reach, order.open())
        {
            self.expire(order, sink);
            self.instruments[*place].record_quotes();
        } else {
            self.trade(incoming, sink);
        }
    }

    /// Fills an order as far as it reaches and disposes of the rest, or pauses between two fills.
    #[inline]
    pub(super) fn trade(&mut self, mut incoming: Incoming, sink: &mut impl EventSink) {
        let Incoming { place, tick, reach, .. } = incoming;
        let side = incoming.order.terms.side;
        while incoming.order.open() > Quantity::ZERO
            && let Some(slot) =
                self.store.front(&self.instruments[place].book, side.opposite(), reach)
        {
            if !sink.has_room() {
                self.paused = Some(incoming);
                return;
            }
            self.fill(&mut incoming.order, slot, place, sink);
        }
        let order = &incoming.order;
        if order.open() == Quantity::ZERO {
            self.finish(order, OrderStatus::FILLED);
        } else if matches!(order.terms.kind, OrderKind::SpecialLimit | OrderKind::ImmediateLimit) {
            self.expire(order, sink);
        } else {
            let book = &mut self.instruments[place].book;
            let slot = self.store.insert(book, side, tick, order.open(), *order);
            self.ids.set(order.key, Standing::Resting(slot));
            sink.publish(MarketEvent::Added(order.book_change(order.open())));
        }
        self.instruments[place].record_quotes();
    }

    fn fill(&mut self, incoming: &mut Order, slot: Slot, place: usize, sink: &mut impl EventSink) {
        let instrument = &mut self.instruments[place];
        let quantity = incoming.open().min(self.store[slot].open());
        incoming.filled += quantity;
        self.store[slot].data.filled += quantity;
        let resting = self.store[slot].data;
        self.store.reduce(&mut instrument.book, slot, quantity);

        let same_firm = incoming.terms.firm == resting.terms.firm;
        let mut trade = Trade::default();
        trade.time = self.now;
        trade.security = resting.terms.security;
        trade.trade_id = instrument.record_trade(resting.price);
        trade.price = resting.price;
        trade.quantity = quantity;
        trade.trade_type =
            if same_firm { TradeType::AUTOMATIC_INTERNAL } else { TradeType::AUTOMATIC };

        for (order, other, role) in
            [(&*incoming, &resting, Role::Aggressor), (&resting, &*incoming, Role::Passive)]
        {
            let mut report = order.report(ExecType::TRADE);
            report.fill.trade_id = trade.trade_id;
            report.fill.price = trade.price;
            report.fill.quantity = quantity;
            report.fill.counterparty = other.terms.broker;
            report.fill.role = role;
            report.fill.same_firm = same_firm;
            self.send(report, sink);
        }

        let change = resting.book_change(resting.open());
        if resting.open() == Quantity::ZERO {
            self.finish(&resting, OrderStatus::FILLED);
            sink.publish(MarketEvent::Deleted(change));
        } else {
            sink.publish(MarketEvent::Reduced(change));
        }
        sink.publish(MarketEvent::Traded(trade));
    }

    fn expire(&mut self, order: &Order, sink: &mut impl EventSink) {
        self.finish(order, OrderStatus::EXPIRED);
        self.send(order.last_report(OrderStatus::EXPIRED, Reason::Unfilled), sink);
    }
}
