//! Orders entering and leaving their books, with all that must stay in step: the IDs and the feed.

use lionrock_proto::ocgc::OrderStatus;
use lionrock_proto::record::{MarketEvent, OrderKind, PriceOf};
use lionrock_proto::{Quantity, Tick};

use super::Engine;
use super::task::Task;
use crate::EventSink;
use crate::book::Slot;
use crate::ids::IdState;
use crate::instruments::InstrumentIndex;
use crate::order::Order;
use crate::phase::Phase;

impl Engine {
    /// Puts an order in its book.
    #[inline]
    pub(super) fn add_to_book(
        &mut self,
        order: &Order,
        index: InstrumentIndex,
        tick: Tick,
        sink: &mut impl EventSink,
    ) {
        let instrument = &mut self.instruments[index];
        let slot = instrument.insert(&mut self.store, order, tick);
        if let Some(book) = instrument.shown_as(order.terms.kind) {
            sink.publish(MarketEvent::Added(order.book_change(order.open(), book)));
        }
        self.index_order(slot);
    }

    /// Makes a resting order known by its current Client Order ID.
    #[inline(always)]
    pub(super) fn index_order(&mut self, slot: Slot) {
        let Order { key, terms, id, .. } = &self.store[slot].data;
        self.ids.set(*key, IdState::Resting(slot));
        if terms.kind == OrderKind::Quote {
            self.quotes.insert(terms);
        } else if terms.kind == OrderKind::OddLot {
            self.odd_lots.insert(*id, slot);
        }
    }

    /// Takes shares off a resting order, or the whole order out of its book.
    #[inline(always)]
    pub(super) fn reduce_in_book(
        &mut self,
        slot: Slot,
        index: InstrumentIndex,
        by: Quantity,
        sink: &mut impl EventSink,
    ) {
        let instrument = &mut self.instruments[index];
        instrument.reduce(&mut self.store, slot, by);
        let entry = &self.store[slot];
        if let Some(book) = instrument.shown_as(entry.data.terms.kind) {
            let change = entry.data.book_change(entry.open(), book);
            let event = if entry.open() == Quantity::ZERO {
                MarketEvent::Deleted(change)
            } else {
                MarketEvent::Reduced(change)
            };
            sink.publish(event);
        }
    }

    /// Takes an order out of its book.
    #[inline(always)]
    pub(super) fn remove_from_book(
        &mut self,
        slot: Slot,
        index: InstrumentIndex,
        sink: &mut impl EventSink,
    ) -> Order {
        let order = self.store[slot].data;
        self.reduce_in_book(slot, index, order.open(), sink);
        order
    }

    /// Notes that an order, which is not in the book, has ended.
    #[inline(always)]
    pub(super) fn record_finished(&mut self, order: &Order, status: OrderStatus) {
        self.ids.set(order.key, IdState::Finished(status));
        self.recent.insert(order);
        if order.terms.kind == OrderKind::OddLot {
            self.odd_lots.remove(order.id);
        }
    }

    /// Follows each complete change to a security: brings its IEP up to date, tells the feed, and
    /// checks its CBBCs. Gives up to two feed events.
    #[inline(always)]
    pub(super) fn complete_update(&mut self, index: InstrumentIndex, sink: &mut impl EventSink) {
        if self.phase(index) == Phase::Continuous {
            self.instruments[index].record_quotes();
        }
        let instrument = &mut self.instruments[index];
        instrument.update_iep(&self.store);
        if let Some(auction) = &mut instrument.today.auction
            && auction.announced != auction.iep
        {
            auction.announced = auction.iep;
            let iep = auction.iep.unwrap_or_default();
            sink.publish(MarketEvent::Equilibrium(iep.for_feed(instrument.code)));
        }
        let nominal = PriceOf::new(instrument.code, instrument.nominal_price());
        sink.publish(MarketEvent::Settled(nominal));
        if instrument.has_called_cbbc() {
            self.tasks.push(Task::CallCbbcs(index));
        }
    }
}
