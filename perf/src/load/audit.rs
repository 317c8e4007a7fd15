//! Checks the feed against the execution reports, which may arrive before or after it.
//!
//! Other people's orders and trades are on the feed too, and are passed over.

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use lionrock_proto::omdc::Message;
use lionrock_proto::{OrderId, Price, Quantity};

use super::id_map::IdMap;
use super::meter::{Nanos, Samples};

/// A trade on the feed that no report has claimed after this long was other people's.
const CLAIM_TIME: u64 = 30_000_000_000;

/// One order, as the reports and as the feed have it.
#[derive(Clone, Copy, Default)]
struct Views {
    reported: Quote,
    published: Quote,
    ours: bool,
    /// The channel that published it.
    channel: u16,
    /// Of a new order's due time and its Add Order's arrival, whichever is known first.
    first_half: Option<Nanos>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Quote {
    pub(super) price: Price,
    pub(super) quantity: Quantity,
}

#[derive(Default)]
pub(super) struct Audit {
    orders: IdMap<Views>,
    /// By Trade Match ID, the trades seen in one place only; from the feed, with their arrival.
    trades: HashMap<u64, (Quote, Option<Nanos>)>,
    next_sweep: Nanos,
    wrong_trades: u64,
    /// From a new order's due time to its Add Order.
    pub(super) latency: Samples,
}

impl Audit {
    /// A report says how much of an order is open. `due` is given when it accepts a new order.
    #[inline]
    pub(super) fn reported(&mut self, id: OrderId, open: Quote, due: Option<Nanos>) {
        let views = self.orders.entry(id).or_default();
        match (due, views.first_half) {
            (Some(due), Some(arrived)) => self.latency.record(due, arrived),
            (Some(due), None) => views.first_half = Some(due),
            (None, _) => {}
        }
        (views.reported, views.ours) = (open, true);
        if open.quantity == Quantity::ZERO && views.published.quantity == Quantity::ZERO {
            self.orders.remove(&id);
        }
    }

    /// A report announces a trade. Called once for each trade, even if both sides are ours.
    #[inline]
    pub(super) fn filled(&mut self, match_id: u64, fill: Quote) {
        self.pair_trade(match_id, fill, None);
    }

    #[inline]
    pub(super) fn published(&mut self, channel: u16, message: &Message<'_>, now: Nanos) {
        match message {
            Message::AddOrder(add) => {
                let views = self.orders.entry(add.order_id).or_default();
                (views.published, views.channel) = (
                    Quote {
                        price: add.price,
                        quantity: add.quantity,
                    },
                    channel,
                );
                match views.first_half.take() {
                    Some(due) => self.latency.record(due, now),
                    None => views.first_half = Some(now),
                }
            }
            Message::ModifyOrder(modify) => {
                if let Some(views) = self.orders.get_mut(&modify.order_id) {
                    views.published.quantity = modify.quantity;
                }
            }
            Message::DeleteOrder(delete) => {
                if let Entry::Occupied(mut views) = self.orders.entry(delete.order_id) {
                    views.get_mut().published.quantity = Quantity::ZERO;
                    if views.get().reported.quantity == Quantity::ZERO {
                        views.remove();
                    }
                }
            }
            Message::Trade(trade) => {
                let quote = Quote {
                    price: trade.price,
                    quantity: trade.quantity,
                };
                self.pair_trade(
                    trade.trade_id.match_id(trade.security_code),
                    quote,
                    Some(now),
                );
                if now >= self.next_sweep {
                    self.next_sweep = Nanos(now.0 + CLAIM_TIME);
                    self.trades
                        .retain(|_, (_, seen)| seen.is_none_or(|seen| seen.0 + CLAIM_TIME > now.0));
                }
            }
            _ => {}
        }
    }

    /// What a channel has published no longer holds.
    pub(super) fn forget(&mut self, channel: u16) {
        self.orders.retain(|_, views| {
            if views.channel == channel {
                views.published.quantity = Quantity::ZERO;
            }
            views.reported.quantity.max(views.published.quantity) > Quantity::ZERO
        });
    }

    /// How many of our trades the feed shows wrongly or not at all, as of now; and of our orders
    /// too, unless an auction or the close keeps them from it.
    pub(super) fn mismatches(&self, orders_are_shown: bool) -> u64 {
        let orders = self
            .orders
            .values()
            .filter(|it| orders_are_shown && it.ours && it.reported != it.published);
        let trades = self.trades.values().filter(|(_, seen)| seen.is_none());
        (orders.count() + trades.count()) as u64 + self.wrong_trades
    }

    #[inline]
    fn pair_trade(&mut self, match_id: u64, quote: Quote, seen: Option<Nanos>) {
        match self.trades.entry(match_id) {
            Entry::Vacant(vacant) => _ = vacant.insert((quote, seen)),
            Entry::Occupied(other) => {
                let (other, other_seen) = other.remove();
                self.wrong_trades +=
                    u64::from(other != quote || other_seen.is_some() == seen.is_some());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use lionrock_proto::TradeId;
    use lionrock_proto::omdc::{AddOrder, DeleteOrder, ModifyOrder, Trade};

    use super::*;

    fn quote(quantity: u32) -> Quote {
        Quote {
            price: Price(10),
            quantity: Quantity(quantity),
        }
    }

    fn add(id: u64, quantity: u32) -> Message<'static> {
        let Quote { price, quantity } = quote(quantity);
        Message::AddOrder(AddOrder {
            order_id: OrderId(id),
            price,
            quantity,
            ..AddOrder::default()
        })
    }

    fn trade(id: u32, quantity: u32) -> Message<'static> {
        let Quote { price, quantity } = quote(quantity);
        Message::Trade(Trade {
            trade_id: TradeId(id),
            price,
            quantity,
            ..Trade::default()
        })
    }

    #[test]
    fn an_order_is_timed_once_whichever_comes_first() {
        let mut audit = Audit::default();
        audit.reported(OrderId(1), quote(100), Some(Nanos(10)));
        audit.published(30, &add(1, 100), Nanos(50));
        audit.published(30, &add(2, 100), Nanos(90));
        audit.reported(OrderId(2), quote(100), Some(Nanos(20)));
        audit.reported(OrderId(2), quote(100), None);
        audit.published(30, &add(3, 100), Nanos(95));
        let latency = &audit.latency.0;
        assert_eq!(
            (
                latency.len(),
                latency.min(),
                latency.max(),
                audit.mismatches(true)
            ),
            (2, 40, 70, 0)
        );
    }

    #[test]
    fn each_way_in_which_the_feed_can_be_wrong_is_counted() {
        let mut audit = Audit::default();
        let mut after = |step: &dyn Fn(&mut Audit)| {
            step(&mut audit);
            audit.mismatches(true)
        };
        let modify = ModifyOrder {
            order_id: OrderId(1),
            quantity: Quantity(40),
            ..ModifyOrder::default()
        };
        let delete = DeleteOrder {
            order_id: OrderId(1),
            ..DeleteOrder::default()
        };
        assert_eq!(
            after(&|it| it.reported(OrderId(1), quote(100), None)),
            1,
            "never added"
        );
        assert_eq!(after(&|it| it.published(30, &add(1, 100), Nanos(1))), 0);
        assert_eq!(
            after(&|it| it.reported(OrderId(1), quote(40), None)),
            1,
            "never modified"
        );
        assert_eq!(
            after(&|it| it.published(30, &Message::ModifyOrder(modify), Nanos(1))),
            0
        );
        assert_eq!(
            after(&|it| it.reported(OrderId(1), quote(0), None)),
            1,
            "never deleted"
        );
        assert_eq!(
            after(&|it| it.published(30, &Message::DeleteOrder(delete), Nanos(1))),
            0
        );
        assert_eq!(after(&|it| it.filled(1, quote(60))), 1, "trade missing");
        assert_eq!(after(&|it| it.published(30, &trade(1, 60), Nanos(1))), 0);
        assert_eq!(
            after(&|it| it.published(30, &trade(2, 60), Nanos(1))),
            0,
            "other people's"
        );
        assert_eq!(after(&|it| it.filled(2, quote(61))), 1, "trade differs");
        assert_eq!(after(&|it| it.reported(OrderId(2), quote(9), None)), 2);
        assert_eq!(after(&|it| it.published(30, &add(2, 9), Nanos(1))), 1);
        assert_eq!(after(&|it| it.forget(31)), 1);
        assert_eq!(after(&|it| it.forget(30)), 2, "not in the snapshot");
    }
}
