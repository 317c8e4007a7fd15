//! One security's state during the day.

use std::sync::Arc;

use lionrock_proto::{Price, Quantity, Security, Side, SpreadTable, Tick, TradeId};

use crate::book::Book;

pub(crate) struct Instrument {
    pub(crate) book: Book,
    pub(crate) table: Arc<SpreadTable>,
    pub(crate) lot: Quantity,
    pub(crate) is_etp: bool,
    pub(crate) short_sell: bool,
    pub(crate) previous_close: Option<Price>,
    last_price: Option<Price>,
    /// The day's low and high, each under the side that it is least keen for.
    extremes: [Option<Price>; 2],
    /// The latest best bid and best ask that were seen between requests.
    last_quotes: [Option<Tick>; 2],
    trades: u32,
}

impl Instrument {
    pub(crate) fn new(security: &Security, table: Arc<SpreadTable>) -> Self {
        Self {
            book: Book::default(),
            table,
            lot: security.lot,
            is_etp: security.product.is_etp(),
            short_sell: security.short_sell,
            previous_close: security.previous_close,
            last_price: None,
            extremes: [None; 2],
            last_quotes: [None; 2],
            trades: 0,
        }
    }

    #[inline]
    pub(crate) fn best_price(&self, side: Side) -> Option<Price> {
        self.book.best(side).map(|tick| self.table.price(tick))
    }

    /// The nominal price in continuous trading (Chapter 1 of the Rules; our reading is an
    /// assumption): the last price, or a quotation that has moved past it.
    #[inline]
    pub(crate) fn nominal_price(&self) -> Option<Price> {
        let last = self.last_price.or(self.previous_close)?;
        let past_last = |side: Side| self.best_price(side).filter(|&it| side.is_better(it, last));
        past_last(Side::Buy).or_else(|| past_last(Side::Sell)).or(Some(last))
    }

    /// The price from which the least keen quotation on `side` is measured (Rules 503 and 506A).
    #[inline]
    pub(crate) fn anchor(&self, side: Side) -> Option<Price> {
        if let Some(best) = self.best_price(side) {
            return Some(best);
        }
        let history = [self.previous_close, self.extremes[side as usize]];
        let opposite = match self.book.best(side.opposite()) {
            None if history == [None; 2] => return None,
            None => self.last_quotes[side.opposite() as usize],
            best => best,
        };
        let opposite = opposite.map(|tick| self.table.price(tick));
        history.into_iter().chain([opposite]).flatten().reduce(|a, b| side.worse(a, b))
    }

    /// Notes an automatically matched trade, and gives it its number.
    #[inline]
    pub(crate) fn record_trade(&mut self, price: Price) -> TradeId {
        self.last_price = Some(price);
        for side in Side::BOTH {
            let extreme = &mut self.extremes[side as usize];
            *extreme = Some(side.worse(extreme.unwrap_or(price), price));
        }
        self.trades = self.trades.wrapping_add(1);
        TradeId(self.trades)
    }

    /// Notes the best prices. Called when a request is complete, never in the middle of an amend.
    #[inline]
    pub(crate) fn record_quotes(&mut self) {
        for side in Side::BOTH {
            let last = &mut self.last_quotes[side as usize];
            *last = self.book.best(side).or(*last);
        }
    }
}
