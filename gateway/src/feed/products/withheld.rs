//! What happened to the books while an auction kept them from FullTick.

use std::collections::HashMap;

use lionrock_proto::record::BookChange;
use lionrock_proto::{OrderId, Quantity, SecurityCode, Side};

use crate::journal::checkpoint::{Loader, Saver};

pub(super) struct WithheldChange {
    /// The order's latest state. One that has left has no shares.
    pub(super) order: BookChange,
    /// Whether receivers have yet to hear of it.
    pub(super) is_new: bool,
}

/// By security, each order that has changed.
#[derive(Default)]
pub(super) struct Withheld(HashMap<SecurityCode, HashMap<OrderId, WithheldChange>>);

impl Withheld {
    pub(super) fn add(&mut self, order: &BookChange) {
        self.record(WithheldChange {
            order: *order,
            is_new: true,
        });
    }

    pub(super) fn reduce(&mut self, order: &BookChange) {
        self.record(WithheldChange {
            order: *order,
            is_new: false,
        });
    }

    /// What brings receivers from the last published book to the true one: first the orders that
    /// went or shrank, then the new ones in the order of their priority (an assumption).
    pub(super) fn release(&mut self, security: SecurityCode) -> Vec<WithheldChange> {
        let orders = self.0.remove(&security).unwrap_or_default();
        let mut changes = Vec::from_iter(orders.into_values());
        changes.sort_unstable_by_key(|WithheldChange { order, is_new }| {
            let best_first = match order.side {
                Side::Buy => !order.price.0,
                Side::Sell => order.price.0,
            };
            (*is_new, order.side as u8, best_first, order.order_id)
        });
        changes
    }

    pub(super) fn save(&self, out: &mut Saver) {
        out.put_count(self.0.values().map(HashMap::len).sum());
        for change in self.0.values().flat_map(HashMap::values) {
            out.put(&change.order);
            out.put(&change.is_new);
        }
    }

    pub(super) fn load(&mut self, input: &mut Loader<'_>) -> Option<()> {
        for _ in 0..input.take_count()? {
            self.record(WithheldChange {
                order: input.take()?,
                is_new: input.take()?,
            });
        }
        Some(())
    }

    /// An order's first change says whether it is new. A new one that leaves is forgotten.
    fn record(&mut self, change: WithheldChange) {
        let order = change.order;
        let orders = self.0.entry(order.security).or_default();
        let recorded = orders.entry(order.order_id).or_insert(change);
        recorded.order = order;
        if recorded.is_new && order.quantity == Quantity::ZERO {
            orders.remove(&order.order_id);
        }
    }
}
