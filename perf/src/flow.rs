//! What the load trades: a few busy securities and a long tail, with orders near the touch.
//!
//! Every price stays within [`DEPTH`] spreads of its security's centre, and so within the
//! quotation rules whatever the book looks like.

use std::cmp::Reverse;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use lionrock_proto::omdc::SessionSubId;
use lionrock_proto::record::OrderKind;
use lionrock_proto::{Price, Quantity, SecurityCode, Side, SpreadCode, SpreadTable, Tick};
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::feed::Listed;
use crate::{Error, Order};

/// Passive orders lie up to this many spreads from the centre.
const DEPTH: u32 = 11;
/// An order that is meant to trade is priced this far through the centre.
const THROUGH: u32 = 3;
/// The nth busiest security gets a share in proportion to n to the power of minus this.
const ZIPF_EXPONENT: f64 = 1.1;
/// The table of draws has about so many entries for each security, up to what 16 bits can choose.
const DRAWS_EACH: usize = 64;
const MAX_DRAWS: usize = 1 << 16;

/// What a session does next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Rest,
    Take,
    Amend,
    Cancel,
}

struct Stock {
    code: SecurityCode,
    lot: Quantity,
    table: Arc<SpreadTable>,
    /// The lowest passive ask; the highest passive bid is one spread below.
    centre: Tick,
    /// How many of our orders rest on each side.
    resting: [u32; 2],
}

impl Stock {
    /// The price `depth` spreads behind the front of a side.
    #[inline]
    fn passive_price(&self, side: Side, depth: u32) -> Price {
        let spreads = depth + u32::from(side == Side::Buy);
        self.table
            .price(self.table.keener(self.centre, spreads, side.opposite()))
    }
}

pub(crate) struct Flow {
    random: ChaCha8Rng,
    stocks: Vec<Stock>,
    places: HashMap<SecurityCode, u32>,
    /// Places in `stocks`, each as often as it is busy.
    draws: Vec<u32>,
    /// The same for the auctions, which not every security is in.
    auction_draws: Vec<u32>,
    pub(crate) period: SessionSubId,
}

impl Flow {
    pub(crate) fn new(
        listed: &[Listed],
        part_a: &SpreadTable,
        seed: u64,
        worker: u64,
    ) -> Result<Self, Error> {
        let mut listed = listed.to_vec();
        // The large companies are the ones under volatility control.
        listed.sort_by_key(|it| (Reverse((it.previous_close.is_some(), it.vcm)), it.code));
        let mut tables = HashMap::<_, _>::from([(SpreadCode::PartA, Arc::new(part_a.clone()))]);
        let stock = |listed: &Listed| {
            let spread = listed.spread?;
            let table = Arc::clone(
                tables
                    .entry(spread)
                    .or_insert_with(|| Arc::new(spread.table())),
            );
            let centre = table.round(
                listed.previous_close.unwrap_or(usual_price(spread)),
                Side::Buy,
            );
            let has_room =
                (2 * DEPTH..=table.last_tick().0.saturating_sub(2 * DEPTH)).contains(&centre.0);
            let Listed { code, lot, .. } = *listed;
            (has_room && (1..=1_000_000).contains(&lot.0)).then_some(Stock {
                code,
                lot,
                table,
                centre,
                resting: [0; 2],
            })
        };
        let stocks: Vec<Stock> = listed.iter().filter_map(stock).collect();
        if stocks.is_empty() {
            let problem = "the feed lists no security with a close at least 22 spreads from the \
                           ends of its spread table, so there is nothing to trade";
            return Err(Error::Usage(problem.into()));
        }
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(worker);
        let places = stocks.iter().map(|stock| stock.code).zip(0..).collect();
        let in_auctions: HashSet<_> = listed
            .iter()
            .filter(|it| it.in_both_auctions)
            .map(|it| it.code)
            .collect();
        let draws = draws(stocks.len());
        let mut auction_draws: Vec<_> = draws
            .iter()
            .copied()
            .filter(|&place| in_auctions.contains(&stocks[place as usize].code))
            .collect();
        auction_draws.extend(auction_draws.is_empty().then_some(0));
        Ok(Self {
            random,
            places,
            draws,
            auction_draws,
            stocks,
            period: SessionSubId::CONTINUOUS,
        })
    }

    /// The mix of requests. While `full`, as many are cancelled as would rest.
    #[inline]
    pub(crate) fn action(&mut self, full: bool) -> Action {
        let no_cancels = self.period.collects_orders() && !self.period.allows_auction_cancels();
        match self.below(if no_cancels { 54 } else { 100 }) {
            0..47 if full && !no_cancels => Action::Cancel,
            0..47 => Action::Rest,
            47..54 => Action::Take,
            54..64 => Action::Amend,
            _ => Action::Cancel,
        }
    }

    #[inline]
    pub(crate) fn below(&mut self, bound: usize) -> usize {
        self.random.random_range(0..bound as u32) as usize
    }

    /// An order that joins the book, more often near its front.
    #[inline]
    pub(crate) fn passive(&mut self) -> Order {
        let (depth, (place, side, quantity)) = (self.depth(), self.draw());
        let stock = &self.stocks[place];
        let mut order = Order::limit(side, stock.code, quantity, stock.passive_price(side, depth));
        // Near the front it may meet what an aggressive order left behind.
        if depth <= THROUGH {
            order.kind = OrderKind::EnhancedLimit;
        }
        self.for_period(order)
    }

    /// An order that crosses the spread.
    #[inline]
    pub(crate) fn aggressive(&mut self) -> Order {
        let (place, side, quantity) = self.draw();
        let style = self.below(10);
        let stock = &self.stocks[place];
        // A special limit order is refused unless something rests within its price.
        let special = style < 3 && stock.resting[side.opposite() as usize] >= 8;
        let price = stock.passive_price(side.opposite(), if special { DEPTH } else { THROUGH });
        let mut order = Order::limit(side, stock.code, quantity, price);
        order.kind = if special {
            OrderKind::SpecialLimit
        } else {
            OrderKind::EnhancedLimit
        };
        order.all_or_nothing = style == 9;
        self.for_period(order)
    }

    #[inline]
    fn for_period(&self, mut order: Order) -> Order {
        if self.period.collects_orders() {
            (order.kind, order.all_or_nothing) = (OrderKind::AtAuctionLimit, false);
        }
        order
    }

    /// A resting order with fewer shares if it has lots to spare, or else at another price.
    #[inline]
    pub(crate) fn amended(&mut self, mut order: Order, open: Quantity) -> Order {
        let (depth, shrink) = (self.depth(), self.random.random::<bool>());
        let stock = &self.stocks[self.places[&order.security] as usize];
        if shrink && open > stock.lot {
            order.quantity -= stock.lot;
        } else {
            let front = if order.kind == OrderKind::Limit {
                THROUGH + 1
            } else {
                0
            };
            order.price = stock.passive_price(order.side, depth.max(front));
        }
        order
    }

    /// Notes that one of our orders has begun or ceased to rest.
    #[inline]
    pub(crate) fn count_resting(&mut self, order: &Order, change: i32) {
        let resting = &mut self.stocks[self.places[&order.security] as usize].resting;
        resting[order.side as usize] = resting[order.side as usize].saturating_add_signed(change);
    }

    /// Follows a market that others have moved out of our range.
    #[inline]
    pub(crate) fn saw_trade(&mut self, security: SecurityCode, price: Price) {
        let Some(&place) = self.places.get(&security) else {
            return;
        };
        let stock = &mut self.stocks[place as usize];
        let tick = stock.table.round(price, Side::Buy);
        if tick.0.abs_diff(stock.centre.0) > DEPTH + 1 {
            stock.centre = tick;
        }
    }

    /// How many spreads lie between two prices of a security, if it is one that is traded here.
    pub(crate) fn spreads_between(
        &self,
        security: SecurityCode,
        a: Price,
        b: Price,
    ) -> Option<u32> {
        let table = &self.stocks[*self.places.get(&security)? as usize].table;
        Some(table.tick(a)?.0.abs_diff(table.tick(b)?.0))
    }

    #[inline]
    fn depth(&mut self) -> u32 {
        let (a, b) = (
            self.below(DEPTH as usize + 1),
            self.below(DEPTH as usize + 1),
        );
        a.min(b) as u32
    }

    /// A security, a side, and mostly one or two lots.
    #[inline]
    fn draw(&mut self) -> (usize, Side, Quantity) {
        let bits = self.random.next_u32() as usize;
        let place = match self.period.collects_orders() {
            true => self.auction_draws[bits % MAX_DRAWS % self.auction_draws.len()],
            false => self.draws[bits & (self.draws.len() - 1)],
        } as usize;
        let lots = [1, 1, 1, 2, 2, 3, 5, 10][(bits >> 17) % 8];
        (
            place,
            Side::BOTH[(bits >> 16) % 2],
            Quantity(self.stocks[place].lot.0 * lots),
        )
    }
}

/// Where a security with no previous close is traded.
fn usual_price(spread: SpreadCode) -> Price {
    match spread {
        SpreadCode::PartB => Price(100_000),
        SpreadCode::PartA | SpreadCode::PartD => Price(5000),
        _ => Price(200),
    }
}

fn draws(stocks: usize) -> Vec<u32> {
    let weight = |place: usize| (place as f64 + 1.0).powf(-ZIPF_EXPONENT);
    let total: f64 = (0..stocks).map(weight).sum();
    let count = (DRAWS_EACH * stocks).next_power_of_two().min(MAX_DRAWS);
    let (mut draws, mut share) = (Vec::with_capacity(count), 0.0);
    for place in 0..stocks {
        share += weight(place) / total;
        draws.resize((share * count as f64).round() as usize, place as u32);
    }
    draws.resize(count, 0);
    draws
}
