//! What the crowd does in one security: it quotes around a fair price that takes a random walk, and
//! now and then takes what is best on the other side, whoever's that is.

use std::sync::Arc;

use lionrock_engine::{Engine, Summary};
use lionrock_proto::record::{Command, OrderKind, OrderRequest, OrderTerms, Reason};
use lionrock_proto::{
    Price, Quantity, Security, SecurityCode, Side, SpreadCode, SpreadTable, Tick,
};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::brokers::Brokers;

/// A side with fewer orders than this gets the next one.
const MIN_ORDERS: usize = 10;
/// A side with this many has its worst one cancelled.
const MAX_ORDERS: usize = 28;
/// It quotes this many spreads deep, and follows a price that others have moved twice as far.
const DEPTH: u32 = 10;
/// An auction order is this many spreads more aggressive, so that the two sides cross.
const AUCTION_OVERLAP: u32 = 3;
/// An order has one of these numbers of board lots.
const ORDER_LOTS: [u32; 8] = [1, 1, 2, 2, 3, 5, 8, 20];
/// A special limit order trades with at most this many price levels.
const SWEPT_LEVELS: usize = 10;
/// The most board lots that one order of a crash sells.
const MAX_CRASH_LOTS: u64 = 1000;

// Each turn draws a percentile. Outside these ranges it adds a passive order.
/// In continuous trading, it takes the best price of the other side.
const TAKE_BELOW: u32 = 18;
/// In an auction, it enters an order with no price.
const AT_AUCTION_BELOW: u32 = 10;
/// It cancels any order.
const CANCEL_FROM: u32 = 70;
/// It takes one board lot off that order instead, if it can.
const REDUCE_FROM: u32 = 92;

/// What a quoter is lent for one turn.
pub(super) struct Turn<'a> {
    pub(super) engine: &'a Engine,
    pub(super) random: &'a mut ChaCha8Rng,
    pub(super) brokers: &'a mut Brokers,
}

pub(super) struct Quoter {
    code: SecurityCode,
    lot: Quantity,
    table: Arc<SpreadTable>,
    /// Where it starts if the security has no price.
    default_price: Price,
    /// Unset until its first turn of the day.
    fair_price: Option<FairPrice>,
    is_crashing: bool,
    /// Some may have traded since its last turn.
    bids: Vec<OrderTerms>,
    /// Some may have traded since its last turn.
    offers: Vec<OrderTerms>,
}

#[derive(Clone, Copy)]
struct FairPrice {
    /// The lowest price at which it offers.
    tick: Tick,
    /// The price that it reverts to.
    anchor: Price,
}

impl Quoter {
    pub(super) fn new(security: &Security, table: Arc<SpreadTable>) -> Self {
        let default_price = match security.spread {
            SpreadCode::PartB => Price(100_000),
            _ if security.product.is_structured() => Price(200),
            _ => Price(5000),
        };
        Self {
            code: security.code,
            lot: security.lot,
            table,
            default_price,
            fair_price: None,
            is_crashing: false,
            bids: Vec::new(),
            offers: Vec::new(),
        }
    }

    pub(super) fn start_day(&mut self) {
        self.fair_price = None;
        self.is_crashing = false;
        self.bids.clear();
        self.offers.clear();
    }

    pub(super) fn start_crash(&mut self) {
        self.is_crashing = true;
    }

    /// A crash waits until volatility control is monitoring.
    pub(super) fn is_falling(&self, engine: &Engine) -> bool {
        self.is_crashing
            && engine
                .summary(self.code)
                .is_some_and(|summary| summary.continuous && summary.volatility.is_some())
    }

    /// A turn of a crash. Sells into every bid down to the fair price, or else lowers that by half
    /// a percent and bids there. The crash ends with a cooling-off, or at a third of the price.
    pub(super) fn drive_price_down(&mut self, turn: &mut Turn<'_>) -> Option<Command> {
        let fair = self.fair_price?;
        let price = self.table.price(fair.tick);
        let is_cooling_off = turn.engine.summary(self.code)?.cooling_off_until.is_some();
        self.is_crashing = !is_cooling_off && price.0 > fair.anchor.0 / 3 && fair.tick.0 > DEPTH;
        if !self.is_crashing {
            return None;
        }
        let bid_shares: u64 = turn
            .engine
            .levels(self.code, Side::Buy)
            .take(SWEPT_LEVELS)
            .take_while(|level| level.price >= price)
            .map(|level| level.quantity)
            .sum();
        let bid_lots = bid_shares / u64::from(self.lot.0);
        let terms = if bid_lots > 0 {
            let lots = bid_lots.min(MAX_CRASH_LOTS) as u32;
            self.terms(OrderKind::SpecialLimit, Side::Sell, fair.tick, lots)
        } else {
            let lower = Price(price.0 - 1 - price.0 / 200);
            let tick = self.table.round(lower, Side::Buy);
            self.fair_price = Some(FairPrice { tick, ..fair });
            self.terms(OrderKind::EnhancedLimit, Side::Buy, tick, 1)
        };
        self.enter(turn, terms)
    }

    /// An ordinary turn.
    pub(super) fn quote(&mut self, turn: &mut Turn<'_>) -> Option<Command> {
        let summary = turn.engine.summary(self.code).filter(takes_orders)?;
        let fair = self.move_fair_price(&summary, turn.random);
        self.forget_closed_orders(turn.engine);

        // Each of these is drawn whether or not it is used.
        let random_side = *Side::BOTH.choose(turn.random)?;
        let lots = *ORDER_LOTS.choose(turn.random)?;
        let percentile: u32 = turn.random.random_range(0..100);
        let depth = draw_depth(turn.random);

        let thin_side = self.thin_side();
        let side = thin_side.unwrap_or(random_side);
        let order_count = self.orders(side).len();
        if order_count >= MAX_ORDERS {
            let worst = self.worst_order(side).filter(|_| summary.takes_cancels)?;
            return self.cancel(turn, side, worst, false);
        }
        if percentile >= CANCEL_FROM && thin_side.is_none() && summary.takes_cancels {
            let index = turn.random.random_range(0..order_count);
            let only_one_lot = percentile >= REDUCE_FROM && summary.continuous;
            return self.cancel(turn, side, index, only_one_lot);
        }

        let spreads_away = depth + u32::from(side == Side::Buy);
        let passive = self.table.keener(fair, spreads_away, side.opposite());
        let terms = if summary.continuous {
            if percentile < TAKE_BELOW
                && let Some(best) = self.price_to_take(turn.engine, side, fair)
            {
                self.terms(OrderKind::SpecialLimit, side, best, lots)
            } else {
                self.terms(OrderKind::EnhancedLimit, side, passive, lots)
            }
        } else if percentile < AT_AUCTION_BELOW {
            self.terms(OrderKind::AtAuction, side, fair, lots)
        } else {
            let tick = self.table.keener(passive, AUCTION_OVERLAP, side);
            self.terms(OrderKind::AtAuctionLimit, side, tick, lots)
        };
        self.enter(turn, terms)
    }

    /// Moves the fair price a spread now and then, towards its anchor if that is more than 1% away.
    fn move_fair_price(&mut self, summary: &Summary, random: &mut ChaCha8Rng) -> Tick {
        let nominal = summary.nominal.unwrap_or(self.default_price);
        let market = self.table.round(nominal, Side::Buy);
        let fair = self.fair_price.get_or_insert(FairPrice {
            tick: market,
            anchor: nominal,
        });
        let has_market_moved =
            summary.nominal.is_some() && market.0.abs_diff(fair.tick.0) > 2 * DEPTH;
        if has_market_moved && !self.is_crashing {
            fair.tick = market;
        }
        if random.random_ratio(1, 12) {
            let price = self.table.price(fair.tick);
            let goes_up = if price.0.abs_diff(fair.anchor.0) > fair.anchor.0 / 100 {
                price < fair.anchor
            } else {
                random.random()
            };
            let direction = if goes_up { Side::Buy } else { Side::Sell };
            fair.tick = self.table.keener(fair.tick, 1, direction);
        }
        fair.tick
    }

    fn forget_closed_orders(&mut self, engine: &Engine) {
        let is_open = |order: &OrderTerms| {
            let shares = engine.open_shares(order.broker, order.client_order_id);
            shares.is_some()
        };
        self.bids.retain(is_open);
        self.offers.retain(is_open);
    }

    fn orders(&self, side: Side) -> &[OrderTerms] {
        match side {
            Side::Buy => &self.bids,
            Side::Sell => &self.offers,
        }
    }

    fn orders_mut(&mut self, side: Side) -> &mut Vec<OrderTerms> {
        match side {
            Side::Buy => &mut self.bids,
            Side::Sell => &mut self.offers,
        }
    }

    /// The side with fewer orders, if it has too few.
    fn thin_side(&self) -> Option<Side> {
        Side::BOTH
            .into_iter()
            .min_by_key(|&side| self.orders(side).len())
            .filter(|&side| self.orders(side).len() < MIN_ORDERS)
    }

    /// The index of the oldest order at its worst price on a side.
    fn worst_order(&self, side: Side) -> Option<usize> {
        let orders = self.orders(side);
        (0..orders.len()).reduce(|worst, next| {
            if side.is_better(orders[worst].price, orders[next].price) {
                next
            } else {
                worst
            }
        })
    }

    /// The best price of the other side, unless that is too far from the fair one.
    fn price_to_take(&self, engine: &Engine, side: Side, fair: Tick) -> Option<Tick> {
        let level = engine.levels(self.code, side.opposite()).next();
        let best = self.table.tick(level.map_or(Price(0), |it| it.price))?;
        let limit = self.table.keener(fair, DEPTH, side);
        (!side.is_better(best, limit)).then_some(best)
    }

    fn terms(&self, kind: OrderKind, side: Side, tick: Tick, lots: u32) -> OrderTerms {
        let mut terms = OrderTerms::new(kind, false);
        terms.security = self.code;
        terms.side = side;
        terms.quantity = Quantity(self.lot.0.saturating_mul(lots)).into();
        if kind != OrderKind::AtAuction {
            terms.price = self.table.price(tick).into();
        }
        terms
    }

    /// The one order that may be refused is that with which a crash triggers volatility control.
    fn enter(&mut self, turn: &mut Turn<'_>, mut terms: OrderTerms) -> Option<Command> {
        let broker = turn.brokers.choose(turn.random);
        terms.set_party(broker.party());
        match turn.engine.refusal_of(&terms) {
            None => {}
            Some(Reason::Vcm) if self.is_crashing => {}
            Some(_) => return None,
        }
        terms.client_order_id = broker.take_id();
        self.orders_mut(terms.side).push(terms);
        Some(Command::New(OrderRequest::new(turn.engine.now(), terms)))
    }

    /// With `only_one_lot`, an order that has more than a board lot open is amended instead.
    fn cancel(
        &mut self,
        turn: &mut Turn<'_>,
        side: Side,
        index: usize,
        only_one_lot: bool,
    ) -> Option<Command> {
        let order = self.orders(side)[index];
        let engine = turn.engine;
        let open_shares = engine.open_shares(order.broker, order.client_order_id)?;
        let mut request = OrderRequest::new(engine.now(), order);
        request.original = order.client_order_id;
        request.terms.client_order_id = turn.brokers.find(order.broker)?.take_id();
        if only_one_lot && open_shares > self.lot {
            request.terms.quantity = (order.quantity.quantity()? - self.lot).into();
            self.orders_mut(side)[index] = request.terms;
            return Some(Command::Amend(request));
        }
        Some(Command::Cancel(request))
    }
}

fn takes_orders(summary: &Summary) -> bool {
    (summary.continuous || summary.auction.is_some()) && !summary.suspended && !summary.called
}

/// Spreads from the fair price. The lesser of two draws puts more orders near it.
fn draw_depth(random: &mut ChaCha8Rng) -> u32 {
    let first = random.random_range(0..DEPTH);
    let second = random.random_range(0..DEPTH + 4);
    first.min(second)
}
