//! The books, behind one interface. Each names orders in its own way, and finds its name for a
//! flow's order in a vector.

use lionrock_engine::{OrderBook, OrderKey};
use lionrock_proto::{Quantity, Side};

use crate::common::flow::{Action, Request};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fill {
    /// The resting order, as the book that made the fill names it.
    pub(crate) maker: u64,
    pub(crate) tick: u64,
    pub(crate) shares: u64,
}

pub(crate) trait Contender {
    /// A book for a flow with so many orders, of which so many rest at a time.
    fn new(orders: usize, resting: usize) -> Self;
    fn apply(&mut self, request: &Request, on_fill: impl FnMut(Fill));
    /// What its documentation says to do from time to time.
    fn compact(&mut self) {}
}

pub(crate) struct Lionrock {
    book: OrderBook<u32>,
    keys: Vec<OrderKey>,
}

impl Contender for Lionrock {
    fn new(orders: usize, resting: usize) -> Self {
        let mut book = OrderBook::with_capacity(2 * resting as u32);
        let stale = book.insert(Side::Buy, OrderBook::<u32>::LAST_TICK, Quantity(1), 0);
        book.remove(stale);
        Self {
            book,
            keys: vec![stale; orders],
        }
    }

    #[inline]
    fn apply(&mut self, request: &Request, mut on_fill: impl FnMut(Fill)) {
        let &Request {
            action,
            side,
            order,
            tick,
            shares,
            ..
        } = request;
        let key = &mut self.keys[order as usize];
        if matches!(action, Action::Amend | Action::Cancel) {
            self.book.remove(*key);
        }
        if action == Action::Cancel {
            return;
        }
        let left = self.book.take(side, tick, shares, |maker, shares| {
            on_fill(Fill {
                maker: maker.data.into(),
                tick: maker.tick.0.into(),
                shares: shares.0.into(),
            });
        });
        if left > Quantity::ZERO && action != Action::Immediate {
            *key = self.book.insert(side, tick, left, order);
        }
    }
}

pub(crate) struct Matchcore {
    book: matchcore::OrderBook,
    ids: Vec<matchcore::OrderId>,
    sequence: u64,
}

impl Contender for Matchcore {
    fn new(orders: usize, _: usize) -> Self {
        let ids = vec![matchcore::OrderId(u64::MAX); orders];
        Self {
            book: matchcore::OrderBook::new("BENCH"),
            ids,
            sequence: 0,
        }
    }

    #[inline]
    fn apply(&mut self, request: &Request, mut on_fill: impl FnMut(Fill)) {
        use matchcore as m;
        let id = &mut self.ids[request.order as usize];
        let price = m::Price(request.tick.0.into());
        let size = m::QuantityPolicy::Standard {
            quantity: m::Quantity(request.shares.0.into()),
        };
        let kind = match request.action {
            Action::Cancel => m::CommandKind::Cancel(m::CancelCmd {
                order_id: *id,
                order_kind: m::OrderKind::Limit,
            }),
            Action::Amend => {
                let patch = m::LimitOrderPatch::new()
                    .with_price(price)
                    .with_quantity_policy(size);
                m::CommandKind::Amend(m::AmendCmd {
                    order_id: *id,
                    patch: m::AmendPatch::Limit(patch),
                })
            }
            action => {
                *id = m::OrderId(self.sequence);
                let side = if request.side == Side::Buy {
                    m::Side::Buy
                } else {
                    m::Side::Sell
                };
                let immediate = action == Action::Immediate;
                let time_in_force = if immediate {
                    m::TimeInForce::Ioc
                } else {
                    m::TimeInForce::Gtc
                };
                let order =
                    m::LimitOrder::new(price, size, m::OrderFlags::new(side, false, time_in_force));
                m::CommandKind::Submit(m::SubmitCmd {
                    order: m::NewOrder::Limit(order),
                })
            }
        };
        let meta = m::CommandMeta {
            sequence_number: m::SequenceNumber(self.sequence),
            timestamp: m::Timestamp(self.sequence),
        };
        self.sequence += 1;
        if let m::CommandOutcome::Applied(
            m::CommandReport::Submit(effects) | m::CommandReport::Amend(effects),
        ) = self.book.execute(&m::Command { meta, kind })
            && let Some(result) = effects.target_order().match_result()
        {
            for trade in result.trades() {
                on_fill(Fill {
                    maker: trade.maker_order_id().0,
                    tick: trade.price().0,
                    shares: trade.quantity().0,
                });
            }
        }
    }
}

pub(crate) struct Nanobook {
    exchange: nanobook::Exchange,
    ids: Vec<nanobook::OrderId>,
}

impl Nanobook {
    /// Its name for an order of the flow.
    pub(crate) fn id_of(&self, order: u64) -> u64 {
        self.ids[order as usize].0
    }
}

impl Contender for Nanobook {
    fn new(orders: usize, _: usize) -> Self {
        Self {
            exchange: nanobook::Exchange::new(),
            ids: vec![nanobook::OrderId(u64::MAX); orders],
        }
    }

    #[inline]
    fn apply(&mut self, request: &Request, mut on_fill: impl FnMut(Fill)) {
        use nanobook as n;
        let id = &mut self.ids[request.order as usize];
        let price = n::Price(request.tick.0.into());
        let shares = request.shares.0.into();
        if matches!(request.action, Action::Amend | Action::Cancel) {
            // In version 0.19 `cancel` and `modify` go by a position in the queue that is stale
            // once an order ahead has filled. They then drop another order, and matching can loop
            // forever.
            let book = self.exchange.book_mut();
            let order = book.get_order_mut(*id).expect("the order rests");
            let side = order.side;
            let price = order.price;
            let open = order.remaining_quantity;
            order.cancel();
            book.side_mut(side).remove_order(price, *id, open);
        }
        let time_in_force = match request.action {
            Action::Cancel => return,
            Action::Immediate => n::TimeInForce::IOC,
            _ => n::TimeInForce::GTC,
        };
        let side = if request.side == Side::Buy {
            n::Side::Buy
        } else {
            n::Side::Sell
        };
        let result = self
            .exchange
            .submit_limit(side, price, shares, time_in_force);
        *id = result.order_id;
        for trade in result.trades {
            on_fill(Fill {
                maker: trade.passive_order_id.0,
                tick: trade.price.0 as u64,
                shares: trade.quantity,
            });
        }
    }

    fn compact(&mut self) {
        self.exchange.clear_trades();
        self.exchange.clear_order_history();
    }
}
