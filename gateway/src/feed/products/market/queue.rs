//! A broker queue: who is at the front of one side of a book.

use lionrock_proto::omdc::{BrokerQueue, QueueItem, QueueSide, Str};
use lionrock_proto::{BrokerId, List, SecurityCode, Side};

/// A queue has at most this many items, spread markers included.
const MAX_ITEMS: usize = 40;
/// The marker that follows a spread's own if no order has that price.
const EMPTY_SPREAD: u32 = 0;

pub(super) struct QueuedOrder {
    pub(super) broker: BrokerId,
    pub(super) spreads_from_best: u32,
}

#[derive(Default, PartialEq)]
pub(super) struct Queue {
    items: Vec<QueueItem>,
    has_more: bool,
}

impl Queue {
    /// Lists each order's broker, with a marker before each further spread from the best price.
    pub(super) fn rebuild(&mut self, orders: impl Iterator<Item = QueuedOrder>) {
        self.items.clear();
        self.has_more = false;
        let mut last_marked = 0;
        for order in orders {
            while last_marked < order.spreads_from_best && self.items.len() < MAX_ITEMS {
                last_marked += 1;
                self.items.push(spread_item(last_marked));
                if last_marked < order.spreads_from_best {
                    self.items.push(spread_item(EMPTY_SPREAD));
                }
            }
            if self.items.len() >= MAX_ITEMS {
                self.items.truncate(MAX_ITEMS);
                self.has_more = true;
                break;
            }
            self.items.push(broker_item(order.broker));
        }
    }

    pub(super) fn message(&self, security_code: SecurityCode, side: Side) -> BrokerQueue<'_> {
        BrokerQueue {
            security_code,
            side: match side {
                Side::Buy => QueueSide::BUY,
                Side::Sell => QueueSide::SELL,
            },
            more_flag: self.has_more.into(),
            items: List::new(&self.items),
        }
    }
}

fn spread_item(spreads: u32) -> QueueItem {
    QueueItem {
        item: spreads as u16,
        item_type: Str::new("S"),
    }
}

fn broker_item(broker: BrokerId) -> QueueItem {
    QueueItem {
        item: broker.0,
        item_type: Str::new("B"),
    }
}
