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
    let at_band_edge = security(1, 100, Some("100"));
    let mut lowest = security(2, 1000, Some("0.015"));
    lowest.short_sell = false;
    let highest = security(3, 10, Some("9950"));
    let mut off_table = security(4, 500, Some("20.013"));
    off_table.product = Product::Etf;
    off_table.spread = SpreadCode::PartD;
    let no_close = security(5, 200, None);
    let mut debt = security(6, 50, Some("101.25"));
    debt.spread = SpreadCode::PartB;
    vec![at_band_edge, lowest, highest, off_table, no_close, debt]
}

pub(crate) struct Flow {
    random: ChaCha8Rng,
    securities: Vec<Security>,
    sent: Vec<OrderRequest>,
    /// By broker.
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

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.random).unwrap()
    }

    fn one_in(&mut self, count: u32) -> bool {
        self.random.random_ratio(1, count)
    }

    fn next_id(&mut self, broker: u16) -> ClientOrderId {
        let repeat = self.one_in(60);
        let last = &mut self.last_ids[usize::from(broker)];
        if !repeat || *last == 0 {
            *last += 1;
        }
        ClientOrderId(*last)
    }

    /// The request's security. An unlisted code borrows the figures of a listed one.
    fn security_of(&self, request: &OrderRequest) -> &Security {
        &self.securities[(request.terms.security.0 as usize - 1) % self.securities.len()]
    }

    fn draw_price(&mut self, request: &mut OrderRequest) {
        let security = self.security_of(request);
        let table = security.spread.table();
        let centre = table.round(security.previous_close.unwrap_or(Price(5000)), Side::Buy);
        let width = self.pick(&[3, 3, 3, 12, 12, 30, 120, 1500]);
        let offset = self.random.random_range(-width..=width);
        let tick = Tick(centre.0.saturating_add_signed(offset));
        let off_table = u32::from(self.one_in(40));
        request.terms.price = Price(table.price(tick).0 + off_table).into();
    }

    fn draw_quantity(&mut self, request: &mut OrderRequest) {
        let lot = self.security_of(request).lot.0;
        let lots = self.pick(&[1, 1, 1, 2, 2, 3, 3, 5, 5, 8, 20]);
        let unusual = self.pick(&[0, lot + 1, 3000 * lot, 3001 * lot]);
        let shares = if self.one_in(30) { unusual } else { lots * lot };
        request.terms.quantity = Quantity(shares).into();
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
        let kind = if self.one_in(80) {
            AtAuctionLimit
        } else {
            self.pick(&kinds)
        };
        let code = if self.one_in(80) {
            7
        } else {
            self.random.random_range(1..=6)
        };
        let side = self.pick(&Side::BOTH);
        let mut order = request(self.random.random_range(1..=3), 0, code, side, kind);
        order.terms.all_or_nothing = self.one_in(10);
        order.terms.short_sale = side == Side::Sell && self.one_in(5);
        if order.terms.short_sale && self.one_in(3) {
            order.terms.restrictions = Restrictions::parse(b"2").unwrap();
        }
        if self.one_in(100) {
            order.refusal = Reason::SellOnly;
        }
        self.draw_price(&mut order);
        self.draw_quantity(&mut order);
        order
    }

    /// A request about a recent one, which may or may not have left an order resting.
    fn follow_up(&mut self, earlier: OrderRequest) -> OrderRequest {
        let mut request = earlier;
        request.original = earlier.terms.client_order_id;
        request.order_id = OrderId(0);
        request.refusal = Reason::None;
        match self.random.random_range(0..60) {
            0 => request.terms.side = request.terms.side.opposite(),
            1 => request.terms.security = SecurityCode(1),
            2 => request.order_id = OrderId(self.random.random_range(1..50)),
            3 => request.terms.time_in_force = TimeInForce::FILL_OR_KILL,
            4..10 => request.terms.short_sale = request.terms.side == Side::Sell,
            _ => {}
        }
        let new_price = self.one_in(2);
        let new_quantity = self.one_in(2);
        if new_price {
            self.draw_price(&mut request);
        }
        if new_quantity {
            self.draw_quantity(&mut request);
        }
        request
    }
}

impl Iterator for Flow {
    type Item = Command;

    fn next(&mut self) -> Option<Command> {
        let recent = &self.sent[self.sent.len().saturating_sub(40)..];
        let earlier = recent.choose(&mut self.random).copied();
        let earlier = earlier.filter(|_| !self.random.random_ratio(self.new_share, 100));
        let mut request = match earlier {
            Some(earlier) => self.follow_up(earlier),
            None => self.new_order(),
        };
        let cancels = earlier.is_some() && !self.one_in(2);
        request.terms.client_order_id = self.next_id(request.terms.broker.0);
        if cancels {
            return Some(Command::Cancel(request));
        }
        self.sent.push(request);
        Some(match earlier {
            Some(_) => Command::Amend(request),
            None => Command::New(request),
        })
    }
}
