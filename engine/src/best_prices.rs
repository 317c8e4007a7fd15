//! A bid and an ask, either of which may be missing.

use std::hint::select_unpredictable;

use lionrock_proto::{Price, Side};
use serde::{Deserialize, Serialize};

/// By side, what stands for no price. Every real price is better, so comparisons need no branch.
const MISSING: [Price; 2] = [Price(0), Price(u32::MAX)];

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct BestPrices {
    by_side: [Price; 2],
}

impl Default for BestPrices {
    fn default() -> Self {
        Self { by_side: MISSING }
    }
}

impl BestPrices {
    #[inline]
    pub(crate) fn get(&self, side: Side) -> Option<Price> {
        let price = self.by_side[side as usize];
        (price != MISSING[side as usize]).then_some(price)
    }

    #[inline]
    pub(crate) fn set(&mut self, side: Side, price: Option<Price>) {
        self.by_side[side as usize] = price.unwrap_or(MISSING[side as usize]);
    }

    /// Takes on a price if it is better than the side's.
    #[inline]
    pub(crate) fn improve(&mut self, side: Side, price: Price) {
        let best = &mut self.by_side[side as usize];
        *best = select_unpredictable(side.is_better(price, *best), price, *best);
    }

    /// Whether an order at this price would meet the other side.
    #[inline(always)]
    pub(crate) fn is_crossed_by(&self, side: Side, price: Price) -> bool {
        !side.is_better(self.by_side[side.opposite() as usize], price)
    }

    /// Takes on those prices that `newer` has.
    #[inline]
    pub(crate) fn update(&mut self, newer: &Self) {
        for side in [0, 1] {
            let price = newer.by_side[side];
            let is_missing = price == MISSING[side];
            self.by_side[side] = select_unpredictable(is_missing, self.by_side[side], price);
        }
    }

    /// The bid if it is above `last`, else the ask if it is below, else `last`.
    #[inline]
    pub(crate) fn past(&self, last: Price) -> Price {
        let [bid, ask] = self.by_side;
        select_unpredictable(bid > last, bid, ask.min(last))
    }
}
