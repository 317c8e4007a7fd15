//! What happened to the books while an auction kept them from the order-by-order feed.

use std::collections::HashMap;

use lionrock_proto::record::BookChange;
use lionrock_proto::{OrderId, Quantity, SecurityCode, Side};

/// By security, the latest state of each order that has changed, and whether receivers know it.
#[derive(Default)]
pub(super) struct Withheld(HashMap<SecurityCode, HashMap<OrderId, (BookChange, bool)>>);

impl Withheld {
    /// Notes a change; an order that has left has no shares.
    pub(super) fn note(&mut self, change: &BookChange, is_new: bool) {
        let orders = self.0.entry(change.security).or_default();
        let (latest, known) = orders.entry(change.order_id).or_insert((*change, !is_new));
        *latest = *change;
        if !*known && change.quantity == Quantity::ZERO {
            orders.remove(&change.order_id);
        }
    }

    /// What brings receivers from the last published book to the true one: first the orders that
    /// went or shrank, then the new ones in the order of their priority (an assumption).
    /// Each comes with whether it is new.
    pub(super) fn release(
        &mut self,
        security: SecurityCode,
    ) -> impl Iterator<Item = (BookChange, bool)> + use<> {
        let mut changes: Vec<_> = self
            .0
            .remove(&security)
            .unwrap_or_default()
            .into_values()
            .collect();
        changes.sort_unstable_by_key(|(it, known)| {
            let rank = if it.side == Side::Buy {
                !it.price.0
            } else {
                it.price.0
            };
            (!known, it.side as u8, rank, it.order_id)
        });
        changes.into_iter().map(|(change, known)| (change, !known))
    }
}
