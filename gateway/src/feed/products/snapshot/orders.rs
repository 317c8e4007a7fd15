//! The orders that rest, as FullTick or the odd lot book has described them.

use hashbrown::HashMap;
use lionrock_proto::omdc::{AddOddLotOrder, AddOrder, BookSide, Str};
use lionrock_proto::{BrokerId, OrderId, Price, Quantity, SecurityCode};

use crate::feed::products::full_tick::LIMIT_ORDER;
use crate::feed::transport::Packets;
use crate::runtime::background;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct OrderKey {
    security: SecurityCode,
    id: OrderId,
}

#[derive(Clone, Copy)]
enum Lot {
    Board,
    Odd(BrokerId),
}

#[derive(Clone, Copy)]
struct Terms {
    price: Price,
    quantity: Quantity,
    side: BookSide,
    lot: Lot,
    /// How many messages had come with its Add Order, which gives its place in the queue.
    arrival: u64,
}

pub(super) struct RestingOrder {
    key: OrderKey,
    terms: Terms,
}

impl RestingOrder {
    pub(super) fn security(&self) -> SecurityCode {
        self.key.security
    }

    /// Writes the message that adds it as it now is.
    pub(super) fn write(&self, out: &mut Packets) {
        let Self { key, terms } = self;
        match terms.lot {
            Lot::Board => out.push(&AddOrder {
                security_code: key.security,
                order_id: key.id,
                price: terms.price,
                quantity: terms.quantity,
                side: terms.side,
                order_type: Str::new(LIMIT_ORDER),
                order_book_position: 0,
            }),
            Lot::Odd(broker_id) => out.push(&AddOddLotOrder {
                security_code: key.security,
                order_id: key.id,
                price: terms.price,
                quantity: terms.quantity,
                broker_id,
                side: terms.side,
            }),
        }
    }
}

/// A map that grows moves all its entries at once, so there are many small ones.
const SHARDS: usize = 256;

pub(super) struct RestingOrders(Box<[HashMap<OrderKey, Terms>; SHARDS]>);

impl Default for RestingOrders {
    fn default() -> Self {
        Self(Box::new(std::array::from_fn(|_| HashMap::new())))
    }
}

impl RestingOrders {
    #[inline]
    fn shard(&mut self, id: OrderId) -> &mut HashMap<OrderKey, Terms> {
        &mut self.0[id.0 as usize % SHARDS]
    }
    #[inline]
    pub(super) fn add(&mut self, order: &AddOrder, arrival: u64) {
        let key = OrderKey {
            security: order.security_code,
            id: order.order_id,
        };
        let terms = Terms {
            price: order.price,
            quantity: order.quantity,
            side: order.side,
            lot: Lot::Board,
            arrival,
        };
        self.shard(key.id).insert(key, terms);
    }

    pub(super) fn add_odd_lot(&mut self, order: &AddOddLotOrder, arrival: u64) {
        let key = OrderKey {
            security: order.security_code,
            id: order.order_id,
        };
        let terms = Terms {
            price: order.price,
            quantity: order.quantity,
            side: order.side,
            lot: Lot::Odd(order.broker_id),
            arrival,
        };
        self.shard(key.id).insert(key, terms);
    }

    #[inline]
    pub(super) fn modify(&mut self, security: SecurityCode, id: OrderId, quantity: Quantity) {
        if let Some(terms) = self.shard(id).get_mut(&OrderKey { security, id }) {
            terms.quantity = quantity;
        }
    }

    #[inline]
    pub(super) fn delete(&mut self, security: SecurityCode, id: OrderId) {
        self.shard(id).remove(&OrderKey { security, id });
    }

    /// By security, then by side, then in order of priority.
    pub(super) fn sorted(&self) -> Vec<RestingOrder> {
        let entries = self.0.iter().flatten();
        let mut orders = Vec::from_iter(entries.map(|(&key, &terms)| {
            background::yield_now_and_then();
            RestingOrder { key, terms }
        }));
        orders.sort_unstable_by_key(|RestingOrder { key, terms }| {
            background::yield_now_and_then();
            let best_first = if terms.side == BookSide::BID {
                !terms.price.0
            } else {
                terms.price.0
            };
            (key.security, terms.side.0, best_first, terms.arrival)
        });
        orders
    }
}
