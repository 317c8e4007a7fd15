//! The checks that an order must pass. Each is written for a buy and a sell at once.
//!
//! They run in the order in which they stand here, and the first that fails is the reason. The
//! Rules give no order, so that is an assumption.

use lionrock_proto::record::{OrderKind, OrderTerms, Reason};
use lionrock_proto::{Price, Quantity, Side, Tick};

use crate::book::Store;
use crate::instrument::Instrument;
use crate::order::Order;
use crate::rulebook::Rulebook;

/// An order's quantity and price, once they are known to be valid.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Quote {
    pub(crate) quantity: Quantity,
    pub(crate) price: Price,
    pub(crate) tick: Tick,
}

/// What the checks look at.
pub(crate) struct Checks<'a> {
    pub(crate) rules: &'a Rulebook,
    pub(crate) instrument: &'a Instrument,
    pub(crate) store: &'a Store<Order>,
}

#[inline]
pub(crate) fn require(condition: bool, otherwise: Reason) -> Result<(), Reason> {
    if condition { Ok(()) } else { Err(otherwise) }
}

impl Checks<'_> {
    /// Rule 505: each period takes its own kinds of order.
    #[inline]
    pub(crate) fn period(&self, kind: OrderKind) -> Result<(), Reason> {
        require(!kind.is_auction(), Reason::Period)
    }

    /// Whole board lots (Rule 519), within the size limit (Rule 517(6)), on the spread table.
    #[inline]
    pub(crate) fn quote(&self, terms: &OrderTerms) -> Result<Quote, Reason> {
        let lot = u64::from(self.instrument.lot.0);
        let shares = terms.quantity.shares().ok_or(Reason::Lot)?;
        require(shares > 0 && shares.checked_rem(lot) == Some(0), Reason::Lot)?;
        require(shares <= lot * u64::from(self.rules.max_lots), Reason::Size)?;
        let quantity = Quantity(shares.try_into().map_err(|_| Reason::Size)?);
        let price = terms.price.price().ok_or(Reason::Tick)?;
        let tick = self.instrument.table.tick(price).ok_or(Reason::Tick)?;
        Ok(Quote { quantity, price, tick })
    }

    /// Rule 563D: only designated securities may be sold short.
    #[inline]
    pub(crate) fn short_sell(&self, terms: &OrderTerms) -> Result<(), Reason> {
        require(!is_plain_short_sale(terms) || self.instrument.short_sell, Reason::ShortSell)
    }

    /// The checks against the state of the market. Returns the furthest price at which the order
    /// may trade.
    #[inline]
    pub(crate) fn market(&self, terms: &OrderTerms, quote: Quote) -> Result<Tick, Reason> {
        self.nine_times(quote.price)?;
        let reach = self.quotation(terms, quote.tick)?;
        self.tick_rule(terms, quote.tick)?;
        self.queue_length(terms.side, quote.tick)?;
        Ok(reach)
    }

    /// Rule 505A: no price nine times or more from the nominal price, either way.
    #[inline]
    fn nine_times(&self, price: Price) -> Result<(), Reason> {
        let Some(nominal) = self.instrument.nominal_price() else { return Ok(()) };
        let (low, high) = (u64::from(price.min(nominal).0), u64::from(price.max(nominal).0));
        require(high < 9 * low, Reason::NineTimes)
    }

    /// Rules 503, 506A and 507A: each kind's range of prices. Returns the order's reach.
    #[inline]
    fn quotation(&self, terms: &OrderTerms, tick: Tick) -> Result<Tick, Reason> {
        let side = terms.side;
        let spreads = match terms.kind {
            OrderKind::EnhancedLimit | OrderKind::SpecialLimit => self.rules.queues - 1,
            _ => 0,
        };
        let opposite = self.instrument.book.best(side.opposite());
        let last_queue = opposite.map(|best| self.instrument.table.keener(best, spreads, side));
        let reach = last_queue.map_or(tick, |last| side.worse(tick, last));
        let in_range = match terms.kind {
            OrderKind::SpecialLimit => opposite.is_some_and(|best| !side.is_better(best, tick)),
            OrderKind::ImmediateLimit => self.within_floor(side, tick),
            _ => reach == tick && self.within_floor(side, tick),
        };
        require(in_range, Reason::Quotation).map(|()| reach)
    }

    /// Whether a price is within 24 spreads of the anchor or within the rulebook's percentage.
    #[inline]
    fn within_floor(&self, side: Side, tick: Tick) -> bool {
        let Some(anchor) = self.instrument.anchor(side) else { return true };
        let (table, rules, away) = (&self.instrument.table, self.rules, side.opposite());
        let range =
            if self.instrument.is_etp { rules.etp_quotation_range } else { rules.quotation_range };
        !side.is_better(table.step(anchor, rules.quotation_spreads, away), tick)
            || !side.is_better(range.step(table, anchor, away), tick)
    }

    /// Rule 563D's tick rule: no short sale below the best ask, if there is one (an assumption).
    #[inline]
    fn tick_rule(&self, terms: &OrderTerms, tick: Tick) -> Result<(), Reason> {
        let below_ask = || self.instrument.book.best(Side::Sell).is_some_and(|ask| tick < ask);
        require(!(is_plain_short_sale(terms) && below_ask()), Reason::ShortPrice)
    }

    /// Rule 511: a queue holds only so many orders.
    #[inline]
    fn queue_length(&self, side: Side, tick: Tick) -> Result<(), Reason> {
        let length = self.store.queue_length(&self.instrument.book, side, tick);
        require(length < self.rules.max_queue, Reason::QueueFull)
    }
}

/// A short sale that claims no exemption as market making, arbitrage or hedging.
#[inline]
fn is_plain_short_sale(terms: &OrderTerms) -> bool {
    terms.short_sale && terms.restrictions.is_empty()
}
