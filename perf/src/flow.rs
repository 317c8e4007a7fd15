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

use crate::feed::{Listed, Update, announced_period};
use crate::{Error, Order};

/// Passive orders lie up to this many spreads from the centre.
const DEPTH: u32 = 11;
/// An order that is meant to trade is priced this far through the centre.
const THROUGH: u32 = 3;
/// A security with a larger board lot is not traded.
const MAX_LOT: u32 = 1_000_000;
/// The board lots in an order, each of these as likely as the others.
const LOTS: [u32; 8] = [1, 1, 1, 2, 2, 3, 5, 10];
/// A special limit order is refused unless something rests within its price, so it is sent only
/// against so many of our own orders.
const MIN_RESTING_FOR_SPECIAL: u32 = 8;
/// The nth busiest security gets a share in proportion to n to the power of minus this.
const ZIPF_EXPONENT: f64 = 1.1;
/// The table of draws has about so many entries for each security, up to what 16 bits can choose.
const DRAWS_EACH: usize = 64;
const MAX_DRAWS: usize = 1 << 16;

// The mix of requests: where each action's share of a hundred ends. The rest are cancels.
const REST_END: usize = 47;
const TAKE_END: usize = 54;
const AMEND_END: usize = 64;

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
    /// How many of our orders rest, by [`Side`].
    resting: [u32; 2],
}

impl Stock {
    /// `None` if the flow cannot trade it.
    fn new(listed: &Listed, spread: SpreadCode, table: &Arc<SpreadTable>) -> Option<Self> {
        let price = listed.previous_close.unwrap_or(usual_price(spread));
        let centre = table.round(price, Side::Buy);
        let margin = 2 * DEPTH;
        let has_room = (margin..=table.last_tick().0.saturating_sub(margin)).contains(&centre.0);
        (has_room && (1..=MAX_LOT).contains(&listed.lot.0)).then(|| Self {
            code: listed.code,
            lot: listed.lot,
            table: Arc::clone(table),
            centre,
            resting: [0; 2],
        })
    }

    /// The price `depth` spreads behind the front of a side.
    #[inline]
    fn passive_price(&self, side: Side, depth: u32) -> Price {
        let spreads = depth + u32::from(side == Side::Buy);
        self.table
            .price(self.table.keener(self.centre, spreads, side.opposite()))
    }
}

/// A new order, but for its price and kind.
struct Draw {
    /// An index into the flow's stocks.
    stock: usize,
    side: Side,
    quantity: Quantity,
}

pub(crate) struct Flow {
    random: ChaCha8Rng,
    /// The busiest first.
    stocks: Vec<Stock>,
    index_of: HashMap<SecurityCode, u32>,
    /// Indices into `stocks`, each as often as it is busy.
    draws: Vec<u32>,
    /// The same for the auctions, which not every security is in.
    auction_draws: Vec<u32>,
    period: SessionSubId,
}

impl Flow {
    /// Each worker draws other requests from the same seed.
    pub(crate) fn new(
        listed: &[Listed],
        part_a: &SpreadTable,
        seed: u64,
        worker: u64,
    ) -> Result<Self, Error> {
        let stocks = tradable_stocks(listed, part_a);
        if stocks.is_empty() {
            let problem = "the feed lists no security with a close at least 22 spreads from the \
                           ends of its spread table, so there is nothing to trade";
            return Err(Error::Usage(problem.into()));
        }
        let in_auctions: HashSet<_> = listed
            .iter()
            .filter(|security| security.in_both_auctions)
            .map(|security| security.code)
            .collect();
        let draws = zipf_draws(stocks.len());
        let mut auction_draws = draws.clone();
        auction_draws.retain(|&index| in_auctions.contains(&stocks[index as usize].code));
        if auction_draws.is_empty() {
            auction_draws.push(0);
        }
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(worker);
        Ok(Self {
            random,
            index_of: stocks.iter().map(|stock| stock.code).zip(0..).collect(),
            stocks,
            draws,
            auction_draws,
            period: SessionSubId::CONTINUOUS,
        })
    }

    pub(crate) fn period(&self) -> SessionSubId {
        self.period
    }

    pub(crate) fn set_period(&mut self, period: SessionSubId) {
        self.period = period;
    }

    /// Changes the period if an update announces one.
    #[inline]
    pub(crate) fn follow_period(&mut self, update: &Update<'_>) {
        if let Some(period) = announced_period(update) {
            self.period = period;
        }
    }

    /// The mix of requests. While the caller has all the resting orders that it wants, a cancel
    /// takes the place of each order that would rest.
    #[inline]
    pub(crate) fn action(&mut self, is_full: bool) -> Action {
        let no_cancels = self.period.collects_orders() && !self.period.allows_auction_cancels();
        match self.below(if no_cancels { TAKE_END } else { 100 }) {
            ..REST_END if is_full && !no_cancels => Action::Cancel,
            ..REST_END => Action::Rest,
            REST_END..TAKE_END => Action::Take,
            TAKE_END..AMEND_END => Action::Amend,
            _ => Action::Cancel,
        }
    }

    /// A random number from 0 up to `bound`, which is excluded.
    #[inline]
    pub(crate) fn below(&mut self, bound: usize) -> usize {
        self.random.random_range(0..bound as u32) as usize
    }

    /// An order that joins the book, more often near its front.
    #[inline]
    pub(crate) fn passive(&mut self) -> Order {
        let depth = self.draw_depth();
        let Draw {
            stock,
            side,
            quantity,
        } = self.draw();
        let stock = &self.stocks[stock];
        let mut order = Order::limit(side, stock.code, quantity, stock.passive_price(side, depth));
        // Near the front it may meet what an aggressive order left behind.
        if depth <= THROUGH {
            order.kind = OrderKind::EnhancedLimit;
        }
        self.for_period(order)
    }

    /// An order that crosses the spread. Up to three in ten are special limit orders, and one in
    /// ten is all-or-nothing.
    #[inline]
    pub(crate) fn aggressive(&mut self) -> Order {
        let Draw {
            stock,
            side,
            quantity,
        } = self.draw();
        let tenth = self.below(10);
        let stock = &self.stocks[stock];
        let opposing = stock.resting[side.opposite() as usize];
        let (kind, reach) = if tenth < 3 && opposing >= MIN_RESTING_FOR_SPECIAL {
            (OrderKind::SpecialLimit, DEPTH)
        } else {
            (OrderKind::EnhancedLimit, THROUGH)
        };
        let price = stock.passive_price(side.opposite(), reach);
        self.for_period(Order {
            kind,
            all_or_nothing: tenth == 9,
            ..Order::limit(side, stock.code, quantity, price)
        })
    }

    #[inline]
    fn for_period(&self, mut order: Order) -> Order {
        if self.period.collects_orders() {
            order.kind = OrderKind::AtAuctionLimit;
            order.all_or_nothing = false;
        }
        order
    }

    /// A resting order with fewer shares if it has lots to spare, or else at another price.
    #[inline]
    pub(crate) fn amended(&mut self, mut order: Order, open: Quantity) -> Order {
        let depth = self.draw_depth();
        let shrink: bool = self.random.random();
        let stock = &self.stocks[self.index_of[&order.security] as usize];
        if shrink && open > stock.lot {
            order.quantity -= stock.lot;
        } else {
            let min_depth = if order.kind == OrderKind::Limit {
                THROUGH + 1
            } else {
                0
            };
            order.price = stock.passive_price(order.side, depth.max(min_depth));
        }
        order
    }

    /// Notes that one of our orders has begun to rest.
    #[inline]
    pub(crate) fn add_resting(&mut self, order: &Order) {
        let count = self.resting_count(order);
        *count = count.saturating_add(1);
    }

    /// Notes that one of our orders has ceased to rest.
    #[inline]
    pub(crate) fn remove_resting(&mut self, order: &Order) {
        let count = self.resting_count(order);
        *count = count.saturating_sub(1);
    }

    #[inline]
    fn resting_count(&mut self, order: &Order) -> &mut u32 {
        let stock = &mut self.stocks[self.index_of[&order.security] as usize];
        &mut stock.resting[order.side as usize]
    }

    /// Follows a market that others have moved out of our range.
    #[inline]
    pub(crate) fn follow_trade(&mut self, security: SecurityCode, price: Price) {
        let Some(&index) = self.index_of.get(&security) else {
            return;
        };
        let stock = &mut self.stocks[index as usize];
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
        let table = &self.stocks[*self.index_of.get(&security)? as usize].table;
        Some(table.tick(a)?.0.abs_diff(table.tick(b)?.0))
    }

    /// The lower of two draws, which favours the front.
    #[inline]
    fn draw_depth(&mut self) -> u32 {
        let first = self.below(DEPTH as usize + 1);
        let second = self.below(DEPTH as usize + 1);
        first.min(second) as u32
    }

    /// One random word chooses all: its low 16 bits the security, the next the side, and three more
    /// the lots.
    #[inline]
    fn draw(&mut self) -> Draw {
        let bits = self.random.next_u32() as usize;
        let stock = if self.period.collects_orders() {
            self.auction_draws[bits % MAX_DRAWS % self.auction_draws.len()] as usize
        } else {
            self.draws[bits & (self.draws.len() - 1)] as usize
        };
        let lots = LOTS[(bits >> 17) % LOTS.len()];
        Draw {
            stock,
            side: Side::BOTH[(bits >> 16) % 2],
            quantity: Quantity(self.stocks[stock].lot.0 * lots),
        }
    }
}

/// The securities that the flow can trade, the busiest first.
fn tradable_stocks(listed: &[Listed], part_a: &SpreadTable) -> Vec<Stock> {
    let mut listed = listed.to_vec();
    // The large companies are the ones under volatility control.
    listed.sort_by_key(|it| (Reverse((it.previous_close.is_some(), it.vcm)), it.code));
    let mut tables = HashMap::new();
    tables.insert(SpreadCode::PartA, Arc::new(part_a.clone()));
    let mut stocks = Vec::new();
    for security in &listed {
        let Some(spread) = security.spread else {
            continue;
        };
        let table = tables
            .entry(spread)
            .or_insert_with(|| Arc::new(spread.table()));
        if let Some(stock) = Stock::new(security, spread, table) {
            stocks.push(stock);
        }
    }
    stocks
}

/// Where a security with no previous close is traded.
fn usual_price(spread: SpreadCode) -> Price {
    match spread {
        SpreadCode::PartB => Price(100_000),
        SpreadCode::PartA | SpreadCode::PartD => Price(5000),
        _ => Price(200),
    }
}

/// A table of draws whose length is a power of two.
fn zipf_draws(stocks: usize) -> Vec<u32> {
    let weight = |index: usize| (index as f64 + 1.0).powf(-ZIPF_EXPONENT);
    let total: f64 = (0..stocks).map(weight).sum();
    let count = (DRAWS_EACH * stocks).next_power_of_two().min(MAX_DRAWS);
    let mut draws = Vec::with_capacity(count);
    let mut share_so_far = 0.0;
    for index in 0..stocks {
        share_so_far += weight(index) / total;
        draws.resize((share_so_far * count as f64).round() as usize, index as u32);
    }
    draws.resize(count, 0);
    draws
}
