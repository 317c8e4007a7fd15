//! Orders that end without a request that names them.
//!
//! When one moment touches many orders they go by ascending code, buys before sells, each side in
//! queue order.

use lionrock_proto::ocgc::OrderStatus;
use lionrock_proto::record::{OrderKind, Reason};
use lionrock_proto::{BrokerId, Side};

use super::Engine;
use super::task::{Removal, Task};
use crate::EventSink;
use crate::band::Band;
use crate::book::Slot;
use crate::instruments::InstrumentIndex;
use crate::order::Order;

impl Engine {
    /// Ends an order that is not in the book, and tells its broker.
    pub(super) fn end_order(&mut self, slot: Slot, reason: Reason, sink: &mut impl EventSink) {
        let expires = matches!(
            reason,
            Reason::Unfilled | Reason::AuctionOver | Reason::DayOver
        );
        let status = if expires {
            OrderStatus::EXPIRED
        } else {
            OrderStatus::CANCELLED
        };
        self.record_finished(slot, status);
        self.send_report(self.store[slot].final_report(status, reason), sink);
    }

    /// Ends an order from the queue of removals.
    pub(super) fn remove_queued(
        &mut self,
        Removal { slot, reason }: Removal,
        sink: &mut impl EventSink,
    ) {
        let index = self.instrument_of(slot);
        self.remove_from_book(slot, index, sink);
        self.end_order(slot, reason, sink);
        let next = self.removals.front();
        if next.is_none_or(|next| self.instrument_of(next.slot) != index) {
            self.complete_update(index, sink);
        }
    }

    /// Ends a security's first order at the close, of which the feed says nothing. Queueing them
    /// all at once would hold up heartbeats for a tenth of a second for each million.
    pub(super) fn expire_next_order(&mut self, index: InstrumentIndex, sink: &mut impl EventSink) {
        let sides = self.instruments[index].today.sides();
        let first = sides
            .into_iter()
            .find_map(|(book, side)| self.store.first(book, side));
        let Some(slot) = first else { return };
        self.tasks.push(Task::ExpireOrders(index));
        let open = self.store.open(slot);
        self.instruments[index].reduce(&mut self.store, slot, open);
        self.end_order(slot, Reason::DayOver, sink);
    }

    /// Queues each of a security's orders for which `reason_for` gives a reason.
    pub(super) fn queue_removals(
        &mut self,
        index: InstrumentIndex,
        reason_for: impl Fn(&Order) -> Option<Reason>,
    ) {
        for (book, side) in self.instruments[index].today.sides() {
            for slot in self.store.slots(book, side) {
                if let Some(reason) = reason_for(&self.store[slot]) {
                    self.removals.push_back(Removal { slot, reason });
                }
            }
        }
    }

    /// Queues a side's board lot orders that are more aggressive than a band allows.
    pub(super) fn queue_removals_beyond(
        &mut self,
        index: InstrumentIndex,
        band: Band,
        side: Side,
        reason: Reason,
    ) {
        let slots = self.store.slots(&self.instruments[index].today.book, side);
        let beyond = slots.take_while(|&slot| band.is_passed(self.store[slot].price, side));
        self.removals
            .extend(beyond.map(|slot| Removal { slot, reason }));
    }

    /// Queues those orders of one broker, or with `None` of all, that are `selected`. The cost
    /// follows that broker's activity, not the size of the market.
    pub(super) fn queue_removals_by_broker(
        &mut self,
        broker: Option<BrokerId>,
        reason: Reason,
        selected: impl Fn(&Self, Slot) -> bool,
    ) {
        // The queue is taken out, so that `selected` can borrow the whole engine.
        let mut removals = std::mem::take(&mut self.removals);
        let mut queue_orders_of = |broker| {
            let slots = self
                .ids
                .resting(broker)
                .filter(|&slot| selected(self, slot));
            removals.extend(slots.map(|slot| Removal { slot, reason }));
        };
        match broker {
            Some(broker) => queue_orders_of(broker),
            None => {
                for broker in self.ids.brokers() {
                    queue_orders_of(broker);
                }
            }
        }
        removals
            .make_contiguous()
            .sort_unstable_by_key(|removal| removal_order(&self.store[removal.slot]));
        self.removals = removals;
    }
}

/// Sorts by code, with odd lots last, buys before sells, and each side in queue order.
fn removal_order(order: &Order) -> impl Ord + use<> {
    let terms = &order.terms;
    // An at-auction order has price 0, and so comes first on either side.
    let rank = match terms.side {
        Side::Buy => order.price.0.wrapping_neg(),
        Side::Sell => order.price.0,
    };
    let odd_lot = terms.kind == OrderKind::OddLot;
    (terms.security, odd_lot, terms.side as u8, rank, order.id)
}
