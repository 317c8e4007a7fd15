//! Orders entering and leaving their books, with all that must stay in step: the IDs and the feed.

use lionrock_proto::ocgc::OrderStatus;
use lionrock_proto::record::{MarketEvent, OrderKind, PriceOf};
use lionrock_proto::{Price, Quantity, Tick};

use super::Engine;
use super::task::Task;
use crate::EventSink;
use crate::book::{Slot, Store};
use crate::ids::IdState;
use crate::instrument::Instrument;
use crate::instruments::InstrumentIndex;
use crate::nominal::NominalBasis;
use crate::order::Order;
use crate::phase::Phase;

impl Engine {
    /// Puts an order in its book.
    #[inline(always)]
    pub(super) fn add_to_book(
        &mut self,
        slot: Slot,
        index: InstrumentIndex,
        tick: Tick,
        sink: &mut impl EventSink,
    ) {
        let instrument = &mut self.instruments[index];
        instrument.enqueue(&mut self.store, slot, tick);
        let order = &self.store[slot];
        if let Some(book) = instrument.shown_as(order.terms.kind) {
            sink.publish(MarketEvent::Added(order.book_change(order.open(), book)));
        }
        self.index_order(slot);
    }

    /// Makes a resting order known by its current Client Order ID.
    #[inline(always)]
    pub(super) fn index_order(&mut self, slot: Slot) {
        let Order { key, terms, id, .. } = &self.store[slot];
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
        let left = self.store.open(slot) - by;
        instrument.reduce(&mut self.store, slot, by);
        let order = &self.store[slot];
        if let Some(book) = instrument.shown_as(order.terms.kind) {
            let change = order.book_change(left, book);
            if left == Quantity::ZERO {
                sink.publish(MarketEvent::Deleted(change));
            } else {
                sink.publish(MarketEvent::Reduced(change));
            }
        }
    }

    /// Takes an order out of its book. It keeps its slot.
    #[inline(always)]
    pub(super) fn remove_from_book(
        &mut self,
        slot: Slot,
        index: InstrumentIndex,
        sink: &mut impl EventSink,
    ) {
        self.reduce_in_book(slot, index, self.store.open(slot), sink);
    }

    /// Notes that an order, which is not in the book, has ended. Its slot is freed, and can be
    /// read until the next order is accepted.
    #[inline(always)]
    pub(super) fn record_finished(&mut self, slot: Slot, status: OrderStatus) {
        let order = &self.store[slot];
        self.recent.insert(order);
        self.ids.set(order.key, IdState::Finished(status));
        if order.terms.kind == OrderKind::OddLot {
            self.odd_lots.remove(order.id);
        }
        self.store.free(slot);
    }

    /// Follows each complete change to a security: brings its IEP up to date, tells the feed, and
    /// checks its CBBCs. Gives up to two feed events.
    #[inline(always)]
    pub(super) fn complete_update(&mut self, index: InstrumentIndex, sink: &mut impl EventSink) {
        let basis = self.nominal_basis();
        let is_continuous = self.phase(index) == Phase::Continuous;
        let instrument = &mut self.instruments[index];
        if is_continuous {
            instrument.record_quotes();
        }
        if instrument.today.auction().is_some() {
            announce_iep(instrument, &self.store, sink);
        }
        let nominal = instrument.nominal_price(basis);
        self.settle_at(index, nominal, sink);
    }

    /// The last part of [`complete_update`](Self::complete_update).
    #[inline(always)]
    pub(super) fn settle_at(
        &mut self,
        index: InstrumentIndex,
        nominal: Option<Price>,
        sink: &mut impl EventSink,
    ) {
        let instrument = &self.instruments[index];
        if instrument.has_called_cbbc() {
            self.tasks.push(Task::CallCbbcs(index));
        }
        sink.publish(MarketEvent::Settled(PriceOf::new(instrument.code, nominal)));
    }

    /// Tells the feed if the period that has begun gives a security another nominal price.
    pub(super) fn rebase_nominal_price(
        &mut self,
        index: InstrumentIndex,
        earlier: NominalBasis,
        sink: &mut impl EventSink,
    ) {
        let instrument = &self.instruments[index];
        if instrument.nominal_price(earlier) != instrument.nominal_price(self.nominal_basis()) {
            self.complete_update(index, sink);
        }
    }
}

/// Brings an auction's IEP up to date, and tells the feed if it has changed.
#[cold]
fn announce_iep(instrument: &mut Instrument, store: &Store<Order>, sink: &mut impl EventSink) {
    instrument.update_iep(store);
    if let Some(auction) = &mut instrument.today.auction
        && auction.announced != auction.iep
    {
        auction.announced = auction.iep;
        let iep = auction.iep.unwrap_or_default();
        sink.publish(MarketEvent::Equilibrium(iep.for_feed(instrument.code)));
    }
}
