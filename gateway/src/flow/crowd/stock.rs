//! What the crowd does in one security: it quotes around a fair price that wanders, and now and
//! then takes what is best on the other side, whoever's that is.

use std::sync::Arc;

use lionrock_engine::{Engine, Summary};
use lionrock_proto::record::{Command, OrderKind, OrderRequest, OrderTerms, Reason};
use lionrock_proto::{
    Price, Quantity, Security, SecurityCode, Side, SpreadCode, SpreadTable, Tick,
};
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::Hands;

/// How many orders it keeps on a side.
const FEWEST: usize = 10;
const MOST: usize = 28;
/// It quotes this many spreads deep, and follows a price that others have moved further.
const DEPTH: u32 = 10;
const LOTS: [u32; 8] = [1, 1, 2, 2, 3, 5, 8, 20];

pub(super) struct Stock {
    code: SecurityCode,
    lot: Quantity,
    table: Arc<SpreadTable>,
    /// Where it starts if it has no price.
    usual: Price,
    /// The price that it returns to, and the lowest at which it offers. Unset until its first turn.
    prices: Option<(Price, Tick)>,
    crashing: bool,
    /// Its bids and its offers, some of which may have traded since.
    orders: [Vec<OrderTerms>; 2],
}

impl Stock {
    pub(super) fn new(security: &Security, table: Arc<SpreadTable>) -> Self {
        let usual = match security.spread {
            SpreadCode::PartB => Price(100_000),
            _ if security.product.is_structured() => Price(200),
            _ => Price(5000),
        };
        Self {
            code: security.code,
            lot: security.lot,
            table,
            usual,
            prices: None,
            crashing: false,
            orders: Default::default(),
        }
    }

    pub(super) fn start_day(&mut self) {
        (self.prices, self.crashing) = (None, false);
        self.orders.iter_mut().for_each(Vec::clear);
    }

    pub(super) fn crash(&mut self) {
        self.crashing = true;
    }

    /// A crash waits until volatility control is watching.
    pub(super) fn is_falling(&self, engine: &Engine) -> bool {
        self.crashing
            && engine
                .summary(self.code)
                .is_some_and(|it| it.continuous && it.volatility.is_some())
    }

    /// Sells into every bid down to the fair price, or else lowers that and bids there.
    pub(super) fn fall(&mut self, engine: &Engine, hands: &mut Hands) -> Option<Command> {
        let (home, fair) = self.prices?;
        let price = self.table.price(fair);
        self.crashing = engine.summary(self.code)?.cooling_off_until.is_none()
            && price.0 > home.0 / 3
            && fair.0 > DEPTH;
        let bids = engine
            .levels(self.code, Side::Buy)
            .take(10)
            .take_while(|level| level.price >= price);
        match bids.map(|level| level.quantity).sum::<u64>() / u64::from(self.lot.0) {
            _ if !self.crashing => None,
            0 => {
                let lower = self
                    .table
                    .round(Price(price.0 - 1 - price.0 / 200), Side::Buy);
                self.prices = Some((home, lower));
                self.enter(
                    engine,
                    hands,
                    self.terms(OrderKind::EnhancedLimit, Side::Buy, lower, 1),
                )
            }
            lots => self.enter(
                engine,
                hands,
                self.terms(
                    OrderKind::SpecialLimit,
                    Side::Sell,
                    fair,
                    lots.min(1000) as u32,
                ),
            ),
        }
    }

    pub(super) fn act(&mut self, engine: &Engine, hands: &mut Hands) -> Option<Command> {
        let summary = engine
            .summary(self.code)
            .filter(|it| (it.continuous || it.auction.is_some()) && !it.suspended && !it.called)?;
        let fair = self.wander(&summary, hands);
        for orders in &mut self.orders {
            orders.retain(|it| engine.open_shares(it.broker, it.client_order_id).is_some());
        }
        let random = &mut hands.random;
        let thin = Side::BOTH
            .into_iter()
            .min_by_key(|&side| self.orders[side as usize].len())
            .filter(|&side| self.orders[side as usize].len() < FEWEST);
        let side = thin.unwrap_or(*Side::BOTH.choose(random)?);
        let (lots, roll) = (*LOTS.choose(random)?, random.random_range(0..100));
        let depth = random
            .random_range(0..DEPTH)
            .min(random.random_range(0..DEPTH + 4));
        let passive =
            self.table
                .keener(fair, depth + u32::from(side == Side::Buy), side.opposite());
        let terms = match roll {
            _ if self.orders[side as usize].len() >= MOST => {
                return self.cancel(engine, &summary, hands, side, None);
            }
            ..18 if summary.continuous => {
                let best = self.table.tick(
                    engine
                        .levels(self.code, side.opposite())
                        .next()
                        .map_or(Price(0), |it| it.price),
                );
                match best
                    .filter(|&best| !side.is_better(best, self.table.keener(fair, DEPTH, side)))
                {
                    Some(best) => self.terms(OrderKind::SpecialLimit, side, best, lots),
                    None => self.terms(OrderKind::EnhancedLimit, side, passive, lots),
                }
            }
            ..10 => self.terms(OrderKind::AtAuction, side, fair, lots),
            70.. if thin.is_none() && summary.takes_cancels => {
                return self.cancel(engine, &summary, hands, side, Some(roll));
            }
            _ if summary.continuous => self.terms(OrderKind::EnhancedLimit, side, passive, lots),
            _ => self.terms(
                OrderKind::AtAuctionLimit,
                side,
                self.table.keener(passive, 3, side),
                lots,
            ),
        };
        self.enter(engine, hands, terms)
    }

    /// Moves the fair price a spread now and then, towards home if it is more than 1% away.
    fn wander(&mut self, summary: &Summary, hands: &mut Hands) -> Tick {
        let nominal = summary.nominal.unwrap_or(self.usual);
        let market = self.table.round(nominal, Side::Buy);
        let (home, fair) = self.prices.get_or_insert((nominal, market));
        if !self.crashing && summary.nominal.is_some() && market.0.abs_diff(fair.0) > 2 * DEPTH {
            *fair = market;
        }
        if hands.random.random_ratio(1, 12) {
            let price = self.table.price(*fair);
            let up = if price.0.abs_diff(home.0) > home.0 / 100 {
                price < *home
            } else {
                hands.random.random()
            };
            *fair = self
                .table
                .keener(*fair, 1, if up { Side::Buy } else { Side::Sell });
        }
        *fair
    }

    fn terms(&self, kind: OrderKind, side: Side, tick: Tick, lots: u32) -> OrderTerms {
        let mut terms = OrderTerms::new(kind, false);
        (terms.security, terms.side, terms.quantity) = (
            self.code,
            side,
            Quantity(self.lot.0.saturating_mul(lots)).into(),
        );
        if kind != OrderKind::AtAuction {
            terms.price = self.table.price(tick).into();
        }
        terms
    }

    /// The one order that may be refused is that with which a crash triggers volatility control.
    fn enter(
        &mut self,
        engine: &Engine,
        hands: &mut Hands,
        mut terms: OrderTerms,
    ) -> Option<Command> {
        let (party, next_id) =
            &mut hands.brokers[hands.random.random_range(0..hands.brokers.len())];
        terms.set_party(*party);
        if engine
            .refusal_of(&terms)
            .is_some_and(|reason| !(self.crashing && reason == Reason::Vcm))
        {
            return None;
        }
        terms.client_order_id = *next_id;
        next_id.0 += 1;
        self.orders[terms.side as usize].push(terms);
        Some(Command::New(OrderRequest::new(engine.now(), terms)))
    }

    /// Cancels the least keen order; or with a `roll` any one, and sometimes only a lot of it.
    fn cancel(
        &mut self,
        engine: &Engine,
        summary: &Summary,
        hands: &mut Hands,
        side: Side,
        roll: Option<u32>,
    ) -> Option<Command> {
        let orders = &mut self.orders[side as usize];
        let least_keen = || {
            (0..orders.len()).reduce(|a, b| {
                if side.is_better(orders[a].price, orders[b].price) {
                    b
                } else {
                    a
                }
            })
        };
        let at = roll.map_or_else(least_keen, |_| {
            Some(hands.random.random_range(0..orders.len()))
        })?;
        let order = orders.get_mut(at).filter(|_| summary.takes_cancels)?;
        let has_lots = engine.open_shares(order.broker, order.client_order_id)? > self.lot;
        let (_, next_id) = hands
            .brokers
            .iter_mut()
            .find(|(party, _)| party.broker == order.broker)?;
        let mut request = OrderRequest::new(engine.now(), *order);
        request.original = std::mem::replace(&mut request.terms.client_order_id, *next_id);
        next_id.0 += 1;
        if roll.is_some_and(|roll| roll >= 92) && has_lots && summary.continuous {
            request.terms.quantity = (order.quantity.quantity()? - self.lot).into();
            *order = request.terms;
            return Some(Command::Amend(request));
        }
        Some(Command::Cancel(request))
    }
}
