//! The feed's own copy of the board lot books.

use std::sync::Arc;

use hashbrown::HashMap;
use lionrock_engine::{OrderBooks, OrderKey, Rulebook};
use lionrock_proto::omdc::{Depth, PriceLevel};
use lionrock_proto::record::BookChange;
use lionrock_proto::{BrokerId, OrderId, Quantity, Security, Side, SpreadTable};

use super::index::{PerSecurity, SecurityIndex};
use super::queue::QueuedOrder;

/// So many orders can rest before any memory is allocated.
const PREALLOCATED_ORDERS: u32 = 1 << 16;

pub(super) struct Books {
    books: OrderBooks<BrokerId>,
    keys: HashMap<OrderId, OrderKey>,
    spread_tables: PerSecurity<Arc<SpreadTable>>,
}

impl Books {
    pub(super) fn new(securities: &[Security], rules: &Rulebook) -> Self {
        let mut shared_tables = HashMap::new();
        let spread_tables = PerSecurity::new(securities, |security| {
            let table = shared_tables
                .entry(security.spread)
                .or_insert_with(|| Arc::new(rules.spread_table(security.spread)));
            Arc::clone(table)
        });
        let capacity = if securities.is_empty() {
            0
        } else {
            PREALLOCATED_ORDERS
        };
        Self {
            books: OrderBooks::new(securities.len() as u32, capacity),
            keys: HashMap::with_capacity(capacity as usize),
            spread_tables,
        }
    }

    pub(super) fn clear(&mut self) {
        for (_, key) in self.keys.drain() {
            self.books.reduce_to(key, Quantity::ZERO);
        }
    }

    /// An order with no price on the spread table, as an at-auction order, is left out.
    #[inline]
    pub(super) fn add(&mut self, index: SecurityIndex, order: &BookChange) {
        if let Some(tick) = self.spread_tables[index].tick(order.price)
            && order.quantity > Quantity::ZERO
        {
            let book = index.get();
            let key = self
                .books
                .insert(book, order.side, tick, order.quantity, order.broker);
            self.keys.insert(order.order_id, key);
        }
    }

    #[inline]
    pub(super) fn reduce(&mut self, order: &BookChange) {
        let key = match order.quantity {
            Quantity::ZERO => self.keys.remove(&order.order_id),
            _ => self.keys.get(&order.order_id).copied(),
        };
        if let Some(key) = key {
            self.books.reduce_to(key, order.quantity);
        }
    }

    /// The occupied prices within ten ticks of the best, which need not be the best ten prices.
    #[inline]
    pub(super) fn visible_levels(
        &self,
        index: SecurityIndex,
        side: Side,
    ) -> impl Iterator<Item = PriceLevel> {
        let table = &self.spread_tables[index];
        let mut best = None;
        let levels = self.books.levels(index.get(), side);
        let visible = levels.take_while(move |level| {
            let best = *best.get_or_insert(level.tick.0);
            level.tick.0.abs_diff(best) < Depth::TICKS
        });
        visible.map(|level| PriceLevel {
            price: table.price(level.tick),
            quantity: level.shares,
            orders: level.orders,
        })
    }

    /// One side's orders, in order of priority.
    pub(super) fn brokers(
        &self,
        index: SecurityIndex,
        side: Side,
    ) -> impl Iterator<Item = QueuedOrder> {
        let mut best = None;
        self.books.orders(index.get(), side).map(move |order| {
            let best = *best.get_or_insert(order.tick.0);
            QueuedOrder {
                broker: order.data,
                spreads_from_best: order.tick.0.abs_diff(best),
            }
        })
    }
}
