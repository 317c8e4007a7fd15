//! One security's auction: its limits, and its indicative equilibrium price (Rules 501H and 501M).
//!
//! Buys less sells falls as the price rises, and the IEP lies within two order prices of where that
//! crosses zero. A cursor stays at the crossing with its totals kept up to date, so an order costs
//! the same however many others wait, and empty prices are never visited.

use std::cmp::Reverse;

use lionrock_proto::record::Equilibrium;
use lionrock_proto::{Price, SecurityCode, Side, SpreadTable, Tick};
use serde::{Deserialize, Serialize};

use crate::band::Band;
use crate::book::{Book, Store};
use crate::order::Order;
use crate::phase::AuctionKind;

/// At-auction orders have no price, and all wait in one queue of a book of their own.
pub(crate) const UNPRICED: Tick = Tick(0);

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Auction {
    pub(crate) reference: Option<Price>,
    /// By side, the prices that are allowed.
    pub(crate) limits: Option<[Band; 2]>,
    pub(crate) iep: Option<Iep>,
    /// The IEP that the feed has been told.
    pub(crate) announced: Option<Iep>,
    /// Kept only while the book is crossed. Without it, the next update finds it again.
    #[serde(skip)]
    cursor: Option<Point>,
}

/// A price, and the shares to buy and to sell there, at-auction orders included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Iep {
    pub(crate) price: Price,
    pub(crate) buys: u64,
    pub(crate) sells: u64,
}

impl Iep {
    pub(crate) fn for_feed(self, security: SecurityCode) -> Equilibrium {
        let mut event = Equilibrium::default();
        event.security = security;
        event.price = self.price;
        event.buys = self.buys;
        event.sells = self.sells;
        event
    }
}

/// A price, and the shares of each side's priced orders that would trade there.
#[derive(Clone, Copy, Debug)]
struct Point {
    tick: Tick,
    /// By side.
    shares: [u64; 2],
}

/// The orders of an auction.
pub(crate) struct Orders<'a> {
    pub(crate) store: &'a Store<Order>,
    pub(crate) priced: &'a Book,
    pub(crate) unpriced: &'a Book,
    pub(crate) table: &'a SpreadTable,
}

impl Auction {
    pub(crate) fn new(reference: Option<Price>, band: Option<Band>) -> Self {
        Self {
            reference,
            limits: band.map(|band| [band; 2]),
            ..Self::default()
        }
    }

    /// The lowest price allowed to a sell, and the highest allowed to a buy.
    pub(crate) fn outer_limits(&self) -> Option<[Price; 2]> {
        self.limits.map(|[buy, sell]| [sell.low, buy.high])
    }

    /// The second stage: no order may be more aggressive than these prices. In the closing auction
    /// one band serves both sides; in the pre-opening auction each keeps its passive limit.
    pub(crate) fn narrow(&mut self, to: Band, kind: AuctionKind) {
        let Some([buy, sell]) = &mut self.limits else {
            return;
        };
        buy.high = buy.high.min(to.high);
        sell.low = sell.low.max(to.low);
        if kind == AuctionKind::Closing {
            buy.low = sell.low;
            sell.high = buy.high;
        }
    }

    /// Notes that the shares of a side's priced orders at `tick` have changed.
    #[inline]
    pub(crate) fn shares_changed(&mut self, side: Side, tick: Tick, by: i64) {
        if let Some(cursor) = &mut self.cursor
            && !side.is_better(cursor.tick, tick)
        {
            cursor.shares[side as usize] = cursor.shares[side as usize].wrapping_add_signed(by);
        }
    }

    /// Brings the IEP up to date with the orders.
    pub(crate) fn update(&mut self, orders: &Orders<'_>) {
        let best = orders
            .priced
            .best(Side::Buy)
            .zip(orders.priced.best(Side::Sell));
        let Some((bid, ask)) = best.filter(|(bid, ask)| bid >= ask) else {
            self.iep = None;
            self.cursor = None;
            return;
        };
        let unpriced =
            Side::BOTH.map(|side| orders.store.shares_at(orders.unpriced, side, UNPRICED));
        let total =
            |point: &Point, side: Side| point.shares[side as usize] + unpriced[side as usize];
        let has_buyers_left = |point: &Point| total(point, Side::Buy) >= total(point, Side::Sell);
        let up = |point: &Point| {
            orders
                .step(point, Side::Buy)
                .filter(|next| next.tick <= bid)
        };
        let down = |point: &Point| {
            orders
                .step(point, Side::Sell)
                .filter(|next| next.tick >= ask)
        };

        let inside = self
            .cursor
            .filter(|cursor| (ask..=bid).contains(&cursor.tick));
        let mut point = inside.unwrap_or_else(|| orders.point_at(bid));
        while has_buyers_left(&point)
            && let Some(next) = up(&point)
        {
            point = next;
        }
        while !has_buyers_left(&point)
            && let Some(next) = down(&point)
        {
            point = next;
        }
        self.cursor = Some(point);

        let above = up(&point);
        let candidates = [
            down(&point),
            Some(point),
            above,
            above.as_ref().and_then(up),
        ];
        let candidates = candidates.iter().flatten().map(|point| Iep {
            price: orders.table.price(point.tick),
            buys: total(point, Side::Buy),
            sells: total(point, Side::Sell),
        });
        self.iep = choose(candidates, self.reference);
    }
}

/// Rule 501H: the most shares matched; then the smallest imbalance; then towards the side that is
/// left over; then the nearest to the reference price; then the highest.
fn choose(candidates: impl Iterator<Item = Iep> + Clone, reference: Option<Price>) -> Option<Iep> {
    let merit = |iep: &Iep| {
        (
            iep.buys.min(iep.sells),
            Reverse(iep.buys.abs_diff(iep.sells)),
        )
    };
    let best = candidates.clone().map(|iep| merit(&iep)).max()?;
    let tied = candidates.filter(|iep| merit(iep) == best);
    if tied.clone().all(|iep| iep.sells > iep.buys) {
        return tied.min_by_key(|iep| iep.price);
    }
    let buyers_are_left = || tied.clone().all(|iep| iep.buys > iep.sells);
    let reference = reference.filter(|_| !buyers_are_left());
    let distance = |iep: &Iep| reference.map(|reference| reference.0.abs_diff(iep.price.0));
    tied.max_by_key(|iep| (Reverse(distance(iep)), iep.price))
}

impl Orders<'_> {
    fn point_at(&self, tick: Tick) -> Point {
        let shares = Side::BOTH.map(|side| {
            let levels = self.store.levels(self.priced, side);
            levels
                .take_while(|level| !side.is_better(tick, level.tick))
                .map(|level| level.shares)
                .sum()
        });
        Point { tick, shares }
    }

    /// The next price that has an order of either side, in the aggressive direction for `side`.
    /// That side's orders at the old price drop out, and the other side's at the new one come in.
    fn step(&self, from: &Point, side: Side) -> Option<Point> {
        let next = Side::BOTH.map(|own| self.store.beyond(self.priced, own, from.tick, side));
        let tick = next.into_iter().flatten().reduce(|a, b| side.worse(a, b))?;
        let mut shares = from.shares;
        shares[side as usize] -= self.store.shares_at(self.priced, side, from.tick);
        shares[side.opposite() as usize] +=
            self.store.shares_at(self.priced, side.opposite(), tick);
        Some(Point { tick, shares })
    }
}
