//! Orders that end without a request that names them.
//!
//! When one moment touches many orders they go by ascending code, buys before sells, each side in
//! queue order.

use lionrock_proto::ocgc::OrderStatus;
use lionrock_proto::record::{OrderKind, Reason};
use lionrock_proto::{BrokerId, Side};

use super::{Engine, Task};
use crate::EventSink;
use crate::band::Band;
use crate::book::Slot;
use crate::order::Order;

impl Engine {
    /// Ends an order that is not in the book, and tells its broker.
    pub(super) fn end(&mut self, order: &Order, reason: Reason, sink: &mut impl EventSink) {
        let expires = matches!(
            reason,
            Reason::Unfilled | Reason::AuctionOver | Reason::DayOver
        );
        let status = if expires {
            OrderStatus::EXPIRED
        } else {
            OrderStatus::CANCELLED
        };
        self.finish(order, status);
        self.send(order.last_report(status, reason), sink);
    }

    pub(super) fn remove_leaving(&mut self, slot: Slot, reason: Reason, sink: &mut impl EventSink) {
        let place = self.place_of_order(slot);
        let order = self.withdraw(slot, place, sink);
        self.end(&order, reason, sink);
        if self
            .leaving
            .front()
            .is_none_or(|&(next, _)| self.place_of_order(next) != place)
        {
            self.settle(place, sink);
        }
    }

    /// Ends a security's first order at the close, of which the feed says nothing. Listing them all
    /// at once would hold up heartbeats for a tenth of a second for each million.
    pub(super) fn lapse(&mut self, place: usize, sink: &mut impl EventSink) {
        let sides = self.instruments[place].today.sides();
        let first = sides
            .into_iter()
            .find_map(|(book, side)| self.store.first(book, side));
        let Some(slot) = first else { return };
        self.agenda.push(Task::Lapse(place));
        let order = self.store[slot].data;
        self.instruments[place].reduce(&mut self.store, slot, order.open());
        self.end(&order, Reason::DayOver, sink);
    }

    /// Has each of a security's orders leave for which `verdict` gives a reason.
    pub(super) fn clear(&mut self, place: usize, verdict: impl Fn(&Order) -> Option<Reason>) {
        for (book, side) in self.instruments[place].today.sides() {
            let slots = self.store.slots(book, side);
            self.leaving
                .extend(slots.filter_map(|slot| Some((slot, verdict(&self.store[slot].data)?))));
        }
    }

    /// Has a side's board lot orders leave that are keener than a band allows.
    pub(super) fn clear_beyond(&mut self, place: usize, band: Band, side: Side, reason: Reason) {
        let slots = self.store.slots(&self.instruments[place].today.book, side);
        let beyond = slots.take_while(|&slot| band.is_passed(self.store[slot].data.price, side));
        self.leaving.extend(beyond.map(|slot| (slot, reason)));
    }

    /// Has those orders of one broker, or of all, leave that are `wanted`. The cost follows that
    /// broker's activity, not the size of the market.
    pub(super) fn clear_brokers(
        &mut self,
        broker: Option<BrokerId>,
        reason: Reason,
        wanted: impl Fn(&Self, Slot) -> bool,
    ) {
        let mut leaving = std::mem::take(&mut self.leaving);
        let everyone = broker
            .is_none()
            .then(|| self.ids.brokers())
            .into_iter()
            .flatten();
        let slots = broker
            .into_iter()
            .chain(everyone)
            .flat_map(|broker| self.ids.resting(broker));
        leaving.extend(
            slots
                .filter(|&slot| wanted(self, slot))
                .map(|slot| (slot, reason)),
        );
        leaving
            .make_contiguous()
            .sort_unstable_by_key(|&(slot, _)| {
                let Order {
                    terms, price, id, ..
                } = &self.store[slot].data;
                let rank = if terms.side == Side::Buy {
                    price.0.wrapping_neg()
                } else {
                    price.0
                };
                (
                    terms.security,
                    terms.kind == OrderKind::OddLot,
                    terms.side as u8,
                    rank,
                    *id,
                )
            });
        self.leaving = leaving;
    }
}
