//! Checks the feed against the execution reports, which may arrive before or after it.
//!
//! Other people's orders and trades are on the feed too, and are ignored.

use std::time::Duration;

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use lionrock_proto::omdc::Message;
use lionrock_proto::{OrderId, Price, Quantity};

use super::id_map::IdMap;
use super::nanos::Nanos;
use crate::latency::Samples;

/// A trade on the feed that has had no report after this long was other people's.
const REPORT_TIMEOUT: Duration = Duration::from_secs(30);

/// Of a trade, or of what is open of an order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Terms {
    pub(super) price: Price,
    pub(super) quantity: Quantity,
}

/// One order, as the reports and as the feed have it.
#[derive(Clone, Copy, Default)]
struct OrderViews {
    reported: Terms,
    published: Terms,
    is_ours: bool,
    /// The channel that published it.
    channel: u16,
    timing: Timing,
}

/// Of a new order's due time and its Add Order's arrival, whichever is known first.
#[derive(Clone, Copy, Default)]
enum Timing {
    #[default]
    Unknown,
    Due(Nanos),
    Arrived(Nanos),
}

/// A trade that has been seen in one place only.
struct UnpairedTrade {
    terms: Terms,
    /// Its arrival on the feed, or `None` if it is known from a report.
    published_at: Option<Nanos>,
}

impl UnpairedTrade {
    fn is_from_report(&self) -> bool {
        self.published_at.is_none()
    }
}

#[derive(Default)]
pub(super) struct FeedCheck {
    orders: IdMap<OrderViews>,
    /// By Trade Match ID.
    unpaired_trades: HashMap<u64, UnpairedTrade>,
    next_expiry: Nanos,
    wrong_trades: u64,
    /// From a new order's due time to its Add Order.
    latency: Samples,
}

impl FeedCheck {
    /// A report says how much of an order is open. `due` is given when it accepts a new order.
    #[inline]
    pub(super) fn handle_report(&mut self, id: OrderId, open: Terms, due: Option<Nanos>) {
        let order = self.orders.entry(id).or_default();
        if let Some(due) = due {
            match order.timing {
                Timing::Arrived(arrival) => self.latency.record(arrival.since(due)),
                Timing::Unknown | Timing::Due(_) => order.timing = Timing::Due(due),
            }
        }
        order.reported = open;
        order.is_ours = true;
        if open.quantity == Quantity::ZERO && order.published.quantity == Quantity::ZERO {
            self.orders.remove(&id);
        }
    }

    /// A report announces a trade. Called once for each trade, even if both sides are ours.
    #[inline]
    pub(super) fn handle_fill(&mut self, match_id: u64, terms: Terms) {
        let trade = UnpairedTrade {
            terms,
            published_at: None,
        };
        self.pair_trade(match_id, trade);
    }

    #[inline]
    pub(super) fn handle_message(&mut self, channel: u16, message: &Message<'_>, now: Nanos) {
        match message {
            Message::AddOrder(add) => {
                let order = self.orders.entry(add.order_id).or_default();
                order.published = Terms {
                    price: add.price,
                    quantity: add.quantity,
                };
                order.channel = channel;
                match order.timing {
                    Timing::Unknown => order.timing = Timing::Arrived(now),
                    // A snapshot repeats it.
                    Timing::Arrived(_) => {}
                    Timing::Due(due) => {
                        self.latency.record(now.since(due));
                        order.timing = Timing::Unknown;
                    }
                }
            }
            Message::ModifyOrder(modify) => {
                if let Some(order) = self.orders.get_mut(&modify.order_id) {
                    order.published.quantity = modify.quantity;
                }
            }
            Message::DeleteOrder(delete) => {
                if let Entry::Occupied(mut order) = self.orders.entry(delete.order_id) {
                    order.get_mut().published.quantity = Quantity::ZERO;
                    if order.get().reported.quantity == Quantity::ZERO {
                        order.remove();
                    }
                }
            }
            Message::Trade(trade) => {
                let published = UnpairedTrade {
                    terms: Terms {
                        price: trade.price,
                        quantity: trade.quantity,
                    },
                    published_at: Some(now),
                };
                self.pair_trade(trade.trade_id.match_id(trade.security_code), published);
                if now >= self.next_expiry {
                    self.expire_trades(now);
                }
            }
            _ => {}
        }
    }

    /// What a channel has published no longer holds.
    pub(super) fn clear_channel(&mut self, channel: u16) {
        self.orders.retain(|_, order| {
            if order.channel == channel {
                order.published.quantity = Quantity::ZERO;
            }
            order.reported.quantity.max(order.published.quantity) > Quantity::ZERO
        });
    }

    /// How many of our trades the feed shows wrongly or not at all, as of now; and of our orders
    /// too, unless an auction or the close keeps them from it.
    pub(super) fn mismatches(&self, orders_are_shown: bool) -> u64 {
        let wrong_orders = self
            .orders
            .values()
            .filter(|order| orders_are_shown && order.is_ours && order.reported != order.published)
            .count();
        let missing_trades = self
            .unpaired_trades
            .values()
            .filter(|trade| trade.is_from_report())
            .count();
        (wrong_orders + missing_trades) as u64 + self.wrong_trades
    }

    /// The clock is about to start again.
    pub(super) fn forget_times(&mut self) {
        self.latency.clear();
        self.next_expiry = Nanos::START;
        for order in self.orders.values_mut() {
            order.timing = Timing::Unknown;
        }
    }

    pub(super) fn into_latency(self) -> Samples {
        self.latency
    }

    #[inline]
    fn pair_trade(&mut self, match_id: u64, trade: UnpairedTrade) {
        match self.unpaired_trades.entry(match_id) {
            Entry::Vacant(entry) => {
                entry.insert(trade);
            }
            Entry::Occupied(entry) => {
                let earlier = entry.remove();
                let is_repeat = earlier.is_from_report() == trade.is_from_report();
                if is_repeat || earlier.terms != trade.terms {
                    self.wrong_trades += 1;
                }
            }
        }
    }

    /// Drops other people's trades.
    fn expire_trades(&mut self, now: Nanos) {
        self.next_expiry = now + REPORT_TIMEOUT;
        self.unpaired_trades.retain(|_, trade| {
            let deadline = trade.published_at.map(|time| time + REPORT_TIMEOUT);
            deadline.is_none_or(|deadline| now < deadline)
        });
    }
}

#[cfg(test)]
mod tests {
    use lionrock_proto::TradeId;
    use lionrock_proto::omdc::{AddOrder, DeleteOrder, ModifyOrder, Trade};

    use super::*;

    const CHANNEL: u16 = 30;

    fn terms(quantity: u32) -> Terms {
        Terms {
            price: Price(10),
            quantity: Quantity(quantity),
        }
    }

    fn add(id: u64, quantity: u32) -> Message<'static> {
        let Terms { price, quantity } = terms(quantity);
        Message::AddOrder(AddOrder {
            order_id: OrderId(id),
            price,
            quantity,
            ..AddOrder::default()
        })
    }

    fn modify(id: u64, quantity: u32) -> Message<'static> {
        Message::ModifyOrder(ModifyOrder {
            order_id: OrderId(id),
            quantity: Quantity(quantity),
            ..ModifyOrder::default()
        })
    }

    fn delete(id: u64) -> Message<'static> {
        Message::DeleteOrder(DeleteOrder {
            order_id: OrderId(id),
            ..DeleteOrder::default()
        })
    }

    fn trade(id: u32, quantity: u32) -> Message<'static> {
        let Terms { price, quantity } = terms(quantity);
        Message::Trade(Trade {
            trade_id: TradeId(id),
            price,
            quantity,
            ..Trade::default()
        })
    }

    #[test]
    fn an_order_is_timed_once_whichever_comes_first() {
        let mut check = FeedCheck::default();
        check.handle_report(OrderId(1), terms(100), Some(Nanos(10)));
        check.handle_message(CHANNEL, &add(1, 100), Nanos(50));
        check.handle_message(CHANNEL, &add(2, 100), Nanos(90));
        check.handle_report(OrderId(2), terms(100), Some(Nanos(20)));
        check.handle_report(OrderId(2), terms(100), None);
        check.handle_message(CHANNEL, &add(3, 100), Nanos(95));
        let latency = check.latency.histogram();
        assert_eq!(latency.len(), 2);
        assert_eq!(latency.min(), 40);
        assert_eq!(latency.max(), 70);
        assert_eq!(check.mismatches(true), 0);
    }

    #[test]
    fn each_way_in_which_the_feed_can_be_wrong_is_counted() {
        let mut check = FeedCheck::default();
        check.handle_report(OrderId(1), terms(100), None);
        assert_eq!(check.mismatches(true), 1, "never added");
        check.handle_message(CHANNEL, &add(1, 100), Nanos(1));
        assert_eq!(check.mismatches(true), 0);

        check.handle_report(OrderId(1), terms(40), None);
        assert_eq!(check.mismatches(true), 1, "never modified");
        check.handle_message(CHANNEL, &modify(1, 40), Nanos(1));
        assert_eq!(check.mismatches(true), 0);

        check.handle_report(OrderId(1), terms(0), None);
        assert_eq!(check.mismatches(true), 1, "never deleted");
        check.handle_message(CHANNEL, &delete(1), Nanos(1));
        assert_eq!(check.mismatches(true), 0);

        check.handle_fill(1, terms(60));
        assert_eq!(check.mismatches(true), 1, "trade missing");
        check.handle_message(CHANNEL, &trade(1, 60), Nanos(1));
        assert_eq!(check.mismatches(true), 0);

        check.handle_message(CHANNEL, &trade(2, 60), Nanos(1));
        assert_eq!(check.mismatches(true), 0, "other people's");
        check.handle_fill(2, terms(61));
        assert_eq!(check.mismatches(true), 1, "trade differs");

        check.handle_report(OrderId(2), terms(9), None);
        assert_eq!(check.mismatches(true), 2);
        check.handle_message(CHANNEL, &add(2, 9), Nanos(1));
        assert_eq!(check.mismatches(true), 1);
        check.clear_channel(CHANNEL + 1);
        assert_eq!(check.mismatches(true), 1);
        check.clear_channel(CHANNEL);
        assert_eq!(check.mismatches(true), 2, "not in the snapshot");
    }
}
