//! The orders that finished most recently.
//!
//! A cancel that loses a race with a fill is answered with the order's full details. Keeping those
//! all day would cost a hundred bytes an order, so an older order is known by its status alone.

use lionrock_proto::{BrokerId, ClientOrderId, OrderId};

use crate::order::Order;

const SIZE: usize = 1 << 14;

/// Each Client Order ID has one place, and the latest order to finish under it stays there.
pub(crate) struct Recent(Vec<Order>);

impl Recent {
    pub(crate) fn new() -> Self {
        Self(vec![Order::default(); SIZE])
    }

    #[inline]
    pub(crate) fn keep(&mut self, order: &Order) {
        self.0[place(order.terms.broker, order.terms.client_order_id)] = *order;
    }

    #[inline]
    pub(crate) fn prefetch(&self, broker: BrokerId, id: ClientOrderId) {
        let order = &self.0[place(broker, id)];
        std::hint::black_box((order.terms.price, order.annulled));
    }

    pub(crate) fn clear(&mut self) {
        self.0.fill(Order::default());
    }

    /// What became of an order, whichever Client Order ID it ended under.
    pub(crate) fn descendant(&mut self, of: &Order) -> Option<&mut Order> {
        self.0.iter_mut().find(|order| order.descends_from(of))
    }

    pub(crate) fn has(&self, broker: BrokerId, id: OrderId) -> bool {
        self.0
            .iter()
            .any(|order| (order.terms.broker, order.id) == (broker, id))
    }

    pub(crate) fn find(&self, broker: BrokerId, id: ClientOrderId) -> Option<&Order> {
        Some(&self.0[place(broker, id)])
            .filter(|order| (order.terms.broker, order.terms.client_order_id) == (broker, id))
    }
}

/// A broker's consecutive IDs are neighbours; the golden ratio spreads the brokers evenly.
#[inline]
fn place(broker: BrokerId, id: ClientOrderId) -> usize {
    (usize::from(broker.0) * (SIZE * 618 / 1000) + id.0 as usize) % SIZE
}
