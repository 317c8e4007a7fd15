//! A seeded flow of requests that reaches every check: mostly near the market, sometimes far from
//! it or malformed.

use lionrock_proto::ocgc::TimeInForce;
use lionrock_proto::record::{Command, OrderKind, OrderRequest, Reason, Restrictions};
use lionrock_proto::{
    ClientOrderId, OrderId, Price, Product, Quantity, Security, SecurityCode, Side, SpreadCode,
    Tick,
};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::market::{request, security};

/// Securities at a band's edge, at both ends of a table, with a close off the table and with none.
pub(crate) fn securities() -> Vec<Security> {
    let mut all = vec![
        security(1, 100, Some("100")),
        security(2, 1000, Some("0.015")),
        security(3, 10, Some("9950")),
        security(4, 500, Some("20.013")),
        security(5, 200, None),
        security(6, 50, Some("101.25")),
    ];
    all[1].short_sell = false;
    (all[3].product, all[3].spread) = (Product::Etf, SpreadCode::PartD);
    all[5].spread = SpreadCode::PartB;
    all
}

pub(crate) struct Flow {
    random: ChaCha8Rng,
    securities: Vec<Security>,
    sent: Vec<OrderRequest>,
    last_ids: [u32; 4],
    /// Out of 100 requests, how many are new orders. Few keeps the books thin.
    new_share: u32,
}

impl Flow {
    pub(crate) fn new(seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let new_share = random.random_range(20..70);
        Self {
            random,
            securities: securities(),
            sent: Vec::new(),
            last_ids: [0; 4],
            new_share,
        }
    }

    fn sometimes(&mut self, one_in: u32) -> bool {
        self.random.random_ratio(1, one_in)
    }

    fn next_id(&mut self, broker: u16) -> ClientOrderId {
        let repeat = self.sometimes(60);
        let last = &mut self.last_ids[usize::from(broker)];
        *last += u32::from(!repeat || *last == 0);
        ClientOrderId(*last)
    }

    fn quote(&mut self, request: &mut OrderRequest, price: bool, quantity: bool) {
        let security = &self.securities[(request.terms.security.0 as usize - 1) % 6];
        let (table, lot) = (security.spread.table(), security.lot.0);
        let centre = table.round(security.previous_close.unwrap_or(Price(5000)), Side::Buy);
        if price {
            let width = *[3, 3, 3, 12, 12, 30, 120, 1500]
                .choose(&mut self.random)
                .unwrap();
            let tick = centre
                .0
                .saturating_add_signed(self.random.random_range(-width..=width));
            let off_table = u32::from(self.sometimes(40));
            request.terms.price = Price(table.price(Tick(tick)).0 + off_table).into();
        }
        if quantity {
            let lots = *[1, 1, 1, 2, 2, 3, 3, 5, 5, 8, 20]
                .choose(&mut self.random)
                .unwrap();
            let unusual = *[0, lot + 1, 3000 * lot, 3001 * lot]
                .choose(&mut self.random)
                .unwrap();
            let shares = if self.sometimes(30) {
                unusual
            } else {
                lots * lot
            };
            request.terms.quantity = Quantity(shares).into();
        }
    }

    fn new_order(&mut self) -> OrderRequest {
        use OrderKind::*;
        let kinds = [
            Limit,
            Limit,
            Limit,
            EnhancedLimit,
            EnhancedLimit,
            SpecialLimit,
            ImmediateLimit,
        ];
        let kind = if self.sometimes(80) {
            AtAuctionLimit
        } else {
            *kinds.choose(&mut self.random).unwrap()
        };
        let code = if self.sometimes(80) {
            7
        } else {
            self.random.random_range(1..=6)
        };
        let side = *Side::BOTH.choose(&mut self.random).unwrap();
        let mut order = request(self.random.random_range(1..=3), 0, code, side, kind);
        order.terms.all_or_nothing = self.sometimes(10);
        order.terms.short_sale = side == Side::Sell && self.sometimes(5);
        if order.terms.short_sale && self.sometimes(3) {
            order.terms.restrictions = Restrictions::parse(b"2").unwrap();
        }
        if self.sometimes(100) {
            order.refusal = Reason::SellOnly;
        }
        self.quote(&mut order, true, true);
        order
    }

    /// A request about a recent one, which may or may not have left an order resting.
    fn follow_up(&mut self, earlier: OrderRequest) -> OrderRequest {
        let mut request = earlier;
        (request.original, request.order_id) = (earlier.terms.client_order_id, OrderId(0));
        request.refusal = Reason::None;
        match self.random.random_range(0..60) {
            0 => request.terms.side = request.terms.side.opposite(),
            1 => request.terms.security = SecurityCode(1),
            2 => request.order_id = OrderId(self.random.random_range(1..50)),
            3 => request.terms.time_in_force = TimeInForce::FILL_OR_KILL,
            4..10 => request.terms.short_sale = request.terms.side == Side::Sell,
            _ => {}
        }
        let (price, quantity) = (self.sometimes(2), self.sometimes(2));
        self.quote(&mut request, price, quantity);
        request
    }
}

impl Iterator for Flow {
    type Item = Command;

    fn next(&mut self) -> Option<Command> {
        let recent = &self.sent[self.sent.len().saturating_sub(40)..];
        let earlier = recent.choose(&mut self.random).copied();
        let (mut request, command): (_, fn(_) -> _) = match earlier {
            Some(earlier) if !self.random.random_ratio(self.new_share, 100) => (
                self.follow_up(earlier),
                if self.sometimes(2) {
                    Command::Amend
                } else {
                    Command::Cancel
                },
            ),
            _ => (self.new_order(), Command::New),
        };
        request.terms.client_order_id = self.next_id(request.terms.broker.0);
        if !matches!(command(request), Command::Cancel(_)) {
            self.sent.push(request);
        }
        Some(command(request))
    }
}
