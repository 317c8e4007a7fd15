//! The feed's own copy of the board lot books, and the two views that are cut from it.

use std::sync::Arc;

use hashbrown::HashMap;
use lionrock_engine::{OrderBooks, OrderKey, Rulebook};
use lionrock_proto::omdc::{
    BrokerQueue, Depth, LevelUpdate, PriceLevel, QueueItem, QueueSide, Str,
};
use lionrock_proto::record::BookChange;
use lionrock_proto::{
    BrokerId, List, OrderId, Quantity, Security, SecurityCode, Side, SpreadTable,
};

const WARM_ORDERS: u32 = 1 << 16;
/// A broker queue has at most this many items, markers included.
const MAX_ITEMS: usize = 40;

/// A security is known here by its place in the list.
pub(super) struct Books {
    books: OrderBooks<BrokerId>,
    keys: HashMap<OrderId, OrderKey>,
    tables: Vec<Arc<SpreadTable>>,
}

/// The front of one side's queue.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Queue {
    items: Vec<QueueItem>,
    more: bool,
}

impl Queue {
    pub(super) fn message(&self, security_code: SecurityCode, side: Side) -> BrokerQueue<'_> {
        let side = if side == Side::Buy {
            QueueSide::BUY
        } else {
            QueueSide::SELL
        };
        BrokerQueue {
            security_code,
            side,
            more_flag: self.more.into(),
            items: List::new(&self.items),
        }
    }
}

impl Books {
    pub(super) fn new(securities: &[Security], rules: &Rulebook) -> Self {
        let mut tables = HashMap::new();
        let table = |it: &Security| {
            Arc::clone(
                tables
                    .entry(it.spread)
                    .or_insert_with(|| Arc::new(rules.spread_table(it.spread))),
            )
        };
        Self {
            books: OrderBooks::new(securities.len() as u32, WARM_ORDERS),
            keys: HashMap::with_capacity(WARM_ORDERS as usize),
            tables: securities.iter().map(table).collect(),
        }
    }

    pub(super) fn clear(&mut self) {
        self.keys
            .drain()
            .for_each(|(_, key)| self.books.reduce_to(key, Quantity::ZERO));
    }

    #[inline]
    pub(super) fn add(&mut self, place: usize, order: &BookChange) {
        if let Some(tick) = self.tables[place]
            .tick(order.price)
            .filter(|_| order.quantity > Quantity::ZERO)
        {
            self.keys.insert(
                order.order_id,
                self.books
                    .insert(place, order.side, tick, order.quantity, order.broker),
            );
        }
    }

    #[inline]
    pub(super) fn reduce(&mut self, order: &BookChange) {
        let key = match order.quantity {
            Quantity::ZERO => self.keys.remove(&order.order_id),
            _ => self.keys.get(&order.order_id).copied(),
        };
        key.into_iter()
            .for_each(|key| self.books.reduce_to(key, order.quantity));
    }

    /// Brings what receivers hold of a side up to date. Visible are the occupied prices within ten
    /// ticks, not the best ten prices.
    #[inline]
    pub(super) fn update_depth(
        &self,
        place: usize,
        side: Side,
        depth: &mut Depth,
        entries: &mut Vec<LevelUpdate>,
    ) {
        let (table, mut best) = (&self.tables[place], None);
        let visible = self
            .books
            .levels(place, side)
            .take_while(|it| it.tick.0.abs_diff(*best.get_or_insert(it.tick.0)) < Depth::TICKS);
        let visible = visible.map(|it| PriceLevel {
            price: table.price(it.tick),
            quantity: it.shares,
            orders: it.orders,
        });
        depth.update(side, visible, |entry| entries.push(entry));
    }

    /// Each order's broker, with a marker before each further tick and a 0 marker for an empty one.
    pub(super) fn queue(&self, place: usize, side: Side, queue: &mut Queue) {
        let item = |item: u32, kind| QueueItem {
            item: item as u16,
            item_type: Str::new(kind),
        };
        let (mut best, mut marked) = (None, 0);
        queue.items.clear();
        queue.more = false;
        for order in self.books.orders(place, side) {
            let distance = order.tick.0.abs_diff(*best.get_or_insert(order.tick.0));
            while marked < distance && queue.items.len() < MAX_ITEMS {
                marked += 1;
                queue.items.push(item(marked, "S"));
                queue
                    .items
                    .extend((marked < distance).then(|| item(0, "S")));
            }
            if queue.items.len() >= MAX_ITEMS {
                queue.items.truncate(MAX_ITEMS);
                queue.more = true;
                break;
            }
            queue.items.push(item(order.data.0.into(), "B"));
        }
    }
}
