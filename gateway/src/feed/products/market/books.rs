//! The feed's own copy of the board lot books.
//!
//! The products read the best prices after every request. So each side is a list of its occupied
//! prices with the best last, where nearly all changes are.

use std::hint::black_box;
use std::sync::Arc;

use hashbrown::HashMap;
use lionrock_engine::Rulebook;
use lionrock_proto::omdc::{Depth, PriceLevel};
use lionrock_proto::record::BookChange;
use lionrock_proto::{Price, Quantity, Security, Side, SpreadTable, Tick};

use super::index::{PerSecurity, SecurityIndex};
use super::order_table::{Order, OrderTable, Slot};
use super::queue::QueuedOrder;

#[derive(Clone, Copy)]
struct Level {
    shares: u64,
    price: Price,
    tick: Tick,
    orders: u32,
    first: Slot,
}

impl From<&Level> for PriceLevel {
    #[inline]
    fn from(level: &Level) -> Self {
        Self {
            price: level.price,
            quantity: level.shares,
            orders: level.orders,
        }
    }
}

/// What an order has done to one side's price levels.
#[derive(Clone, Copy)]
pub(crate) struct LevelChange {
    pub(crate) side: Side,
    /// How many prices are better than the order's.
    pub(crate) rank: usize,
    /// Whether the price was occupied before, and still is.
    pub(crate) is_resized: bool,
}

pub(super) struct Books {
    /// By side, from the worst price to the best.
    levels: PerSecurity<[Vec<Level>; 2]>,
    orders: OrderTable,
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
        Self {
            levels: PerSecurity::with_defaults(securities),
            orders: OrderTable::new(),
            spread_tables,
        }
    }

    pub(super) fn clear(&mut self) {
        self.levels.reset();
        self.orders.clear();
    }

    /// An order with no price on the spread table, as an at-auction order, is left out.
    #[inline]
    pub(super) fn add(&mut self, index: SecurityIndex, order: &BookChange) -> Option<LevelChange> {
        let BookChange {
            side,
            price,
            quantity,
            ..
        } = *order;
        if quantity == Quantity::ZERO {
            return None;
        }
        let resting = Order {
            id: order.order_id,
            quantity,
            security: index,
            price,
            broker: order.broker,
            side,
            ..Order::NONE
        };
        let levels = &mut self.levels[index][side as usize];
        let position = position_of(levels, side, price);
        let is_resized = levels
            .get(position)
            .is_some_and(|level| level.price == price);
        if is_resized {
            let level = &mut levels[position];
            let slot = self.orders.insert(resting);
            self.orders.join_queue(slot, level.first);
            level.shares += u64::from(quantity.0);
            level.orders += 1;
        } else {
            let tick = self.spread_tables[index].tick(price)?;
            let first = self.orders.insert(resting);
            levels.insert(
                position,
                Level {
                    shares: quantity.0.into(),
                    price,
                    tick,
                    orders: 1,
                    first,
                },
            );
        }
        Some(LevelChange {
            side,
            rank: levels.len() - 1 - position,
            is_resized,
        })
    }

    /// Returns `None` if no such order is in the book.
    #[inline]
    pub(super) fn reduce(
        &mut self,
        index: SecurityIndex,
        order: &BookChange,
    ) -> Option<LevelChange> {
        let BookChange {
            side,
            price,
            quantity,
            ..
        } = *order;
        let slot = self.orders.find(order.order_id)?;
        let resting = &mut self.orders[slot];
        if resting.security != index || resting.side != side || resting.price != price {
            return None;
        }
        let levels = &mut self.levels[index][side as usize];
        let position = position_of(levels, side, price);
        let rank = levels.len() - 1 - position;
        let level = &mut levels[position];
        level.shares -= u64::from(resting.quantity.0);
        level.shares += u64::from(quantity.0);
        resting.quantity = quantity;
        if quantity == Quantity::ZERO {
            if level.first == slot {
                level.first = resting.next;
            }
            level.orders -= 1;
            self.orders.remove(slot);
        }
        let is_resized = level.orders > 0;
        if !is_resized {
            levels.remove(position);
        }
        Some(LevelChange {
            side,
            rank,
            is_resized,
        })
    }

    /// Brings into the cache where an order and its side's levels are found.
    #[inline]
    pub(super) fn prefetch_first(&self, index: SecurityIndex, order: &BookChange) {
        black_box(self.orders[OrderTable::home(order.order_id)].quantity);
        black_box(self.levels[index][order.side as usize].len());
    }

    /// Brings in what those lead to: the levels, and the order's neighbours.
    #[inline]
    pub(super) fn prefetch_second(&self, index: SecurityIndex, order: &BookChange) {
        const LEVELS_PER_CACHE_LINE: usize = 64 / size_of::<Level>();
        let levels = &self.levels[index][order.side as usize];
        for step in 0..4 {
            let position = levels
                .len()
                .saturating_sub(1 + step * (LEVELS_PER_CACHE_LINE + 1));
            black_box(levels.get(position).map(|level| level.orders));
        }
        let resting = &self.orders[OrderTable::home(order.order_id)];
        black_box(self.orders[resting.previous].quantity);
        black_box(self.orders[resting.next].quantity);
    }

    /// The level that has so many better ones.
    #[inline]
    pub(super) fn level(
        &self,
        index: SecurityIndex,
        side: Side,
        rank: usize,
    ) -> Option<PriceLevel> {
        let levels = &self.levels[index][side as usize];
        levels.iter().nth_back(rank).map(PriceLevel::from)
    }

    /// The occupied prices within ten ticks of the best, which need not be the best ten prices.
    #[inline]
    pub(super) fn visible_levels(
        &self,
        index: SecurityIndex,
        side: Side,
    ) -> impl Iterator<Item = PriceLevel> {
        let levels = &self.levels[index][side as usize];
        let best = levels.last().map_or(0, |best| best.tick.0);
        let best_first = levels.iter().rev();
        best_first
            .take_while(move |level| level.tick.0.abs_diff(best) < Depth::TICKS)
            .map(PriceLevel::from)
    }

    /// One side's orders, in order of priority.
    pub(super) fn queue(
        &self,
        index: SecurityIndex,
        side: Side,
    ) -> impl Iterator<Item = QueuedOrder> {
        let levels = &self.levels[index][side as usize];
        let best = levels.last().map_or(0, |best| best.tick.0);
        levels.iter().rev().flat_map(move |level| {
            self.orders_of(level).map(move |order| QueuedOrder {
                broker: order.broker,
                spreads_from_best: level.tick.0.abs_diff(best),
            })
        })
    }

    /// A security's orders, each as the change that would add it, in order of priority.
    pub(super) fn orders(&self, index: SecurityIndex) -> impl Iterator<Item = BookChange> {
        let levels = self.levels[index].iter().flatten();
        levels.flat_map(|level| self.orders_of(level)).map(|order| {
            let mut change = BookChange::default();
            change.order_id = order.id;
            change.price = order.price;
            change.quantity = order.quantity;
            change.broker = order.broker;
            change.side = order.side;
            change
        })
    }

    pub(super) fn order_count(&self, index: SecurityIndex) -> usize {
        let levels = self.levels[index].iter().flatten();
        levels.map(|level| level.orders as usize).sum()
    }

    fn orders_of(&self, level: &Level) -> impl Iterator<Item = &Order> {
        let first = &self.orders[level.first];
        let circle = std::iter::successors(Some(first), |order| Some(&self.orders[order.next]));
        circle.take(level.orders as usize)
    }
}

/// Where a price is among a side's levels, or would go.
#[inline]
fn position_of(levels: &[Level], side: Side, price: Price) -> usize {
    // Inverting the bits reverses the order, without a branch on the side.
    let inversion = if side == Side::Buy { 0 } else { u32::MAX };
    levels.partition_point(|level| level.price.0 ^ inversion < price.0 ^ inversion)
}
