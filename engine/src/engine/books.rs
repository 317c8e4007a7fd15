//! Orders entering and leaving their books, with all that must stay in step: the IDs and the feed.

use lionrock_proto::ocgc::OrderStatus;
use lionrock_proto::record::{MarketEvent, OrderKind, PriceOf};
use lionrock_proto::{Quantity, Tick};

use super::{Engine, Task};
use crate::EventSink;
use crate::book::Slot;
use crate::checks::Phase;
use crate::ids::Standing;
use crate::order::Order;

impl Engine {
    /// Puts an order in its book.
    #[inline]
    pub(super) fn rest(
        &mut self,
        order: &Order,
        place: usize,
        tick: Tick,
        sink: &mut impl EventSink,
    ) {
        let instrument = &mut self.instruments[place];
        let slot = instrument.insert(&mut self.store, order, tick);
        if let Some(book) = instrument.shown_as(order.terms.kind) {
            sink.publish(MarketEvent::Added(order.book_change(order.open(), book)));
        }
        self.name(slot);
    }

    /// Makes a resting order known by its current Client Order ID.
    #[inline(always)]
    pub(super) fn name(&mut self, slot: Slot) {
        let Order { key, terms, id, .. } = &self.store[slot].data;
        self.ids.set(*key, Standing::Resting(slot));
        if terms.kind == OrderKind::Quote {
            self.quotes.insert(
                (terms.broker, terms.security, terms.side),
                terms.client_order_id,
            );
        } else if terms.kind == OrderKind::OddLot {
            self.odd_lots.insert(*id, slot);
        }
    }

    /// Takes shares off a resting order, or the whole order out of its book.
    #[inline(always)]
    pub(super) fn reduce(
        &mut self,
        slot: Slot,
        place: usize,
        by: Quantity,
        sink: &mut impl EventSink,
    ) {
        let instrument = &mut self.instruments[place];
        instrument.reduce(&mut self.store, slot, by);
        let entry = &self.store[slot];
        if let Some(book) = instrument.shown_as(entry.data.terms.kind) {
            let change = entry.data.book_change(entry.open(), book);
            let gone = entry.open() == Quantity::ZERO;
            sink.publish(if gone {
                MarketEvent::Deleted(change)
            } else {
                MarketEvent::Reduced(change)
            });
        }
    }

    /// Takes an order out of its book.
    #[inline(always)]
    pub(super) fn withdraw(
        &mut self,
        slot: Slot,
        place: usize,
        sink: &mut impl EventSink,
    ) -> Order {
        let order = self.store[slot].data;
        self.reduce(slot, place, order.open(), sink);
        order
    }

    /// Notes that an order, which is not in the book, has ended.
    #[inline(always)]
    pub(super) fn finish(&mut self, order: &Order, status: OrderStatus) {
        self.ids.set(order.key, Standing::Finished(status));
        self.recent.keep(order);
        if order.terms.kind == OrderKind::OddLot {
            self.odd_lots.remove(&order.id);
        }
    }

    /// Works out what follows from a complete change to a security. Gives up to two feed events.
    #[inline(always)]
    pub(super) fn settle(&mut self, place: usize, sink: &mut impl EventSink) {
        if self.phase(place) == Phase::Continuous {
            self.instruments[place].record_quotes();
        }
        let instrument = &mut self.instruments[place];
        instrument.update_iep(&self.store);
        if let Some(auction) = instrument
            .today
            .auction
            .as_mut()
            .filter(|it| it.announced != it.iep)
        {
            auction.announced = auction.iep;
            sink.publish(MarketEvent::Equilibrium(
                auction.iep.unwrap_or_default().for_feed(instrument.code),
            ));
        }
        sink.publish(MarketEvent::Settled(PriceOf::new(
            instrument.code,
            instrument.nominal_price(),
        )));
        if instrument.called_contract().is_some() {
            self.agenda.push(Task::Call(place));
        }
    }
}
