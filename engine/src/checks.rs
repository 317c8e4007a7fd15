//! The checks that an order must pass. Each is written for a buy and a sell at once.
//!
//! They run in the order in which they stand here, and the first that fails is the reason. The
//! Rules give no order, so that is an assumption.

use std::hint::select_unpredictable;

use lionrock_proto::record::{FirmId, OrderKind, OrderTerms, Reason, TradeCapture};
use lionrock_proto::{BrokerId, Percentage, Price, Quantity, Side, Tick, Timestamp};

use crate::book::Store;
use crate::instrument::{Instrument, Status};
use crate::multiple::Multiples;
use crate::nominal::NominalBasis;
use crate::order::Order;
use crate::phase::{AuctionKind, Phase};
use crate::ticks::ONE_CENT;
use crate::{MarketMaker, Rulebook, Settings};

/// An order's quantity and price, once they are known to be valid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Validated {
    pub(crate) quantity: Quantity,
    /// 0 for an at-auction order.
    pub(crate) price: Price,
    pub(crate) tick: Tick,
}

/// The state that the checks read.
#[derive(Clone, Copy)]
pub(crate) struct Checks<'a> {
    pub(crate) settings: &'a Settings,
    pub(crate) instrument: &'a Instrument,
    pub(crate) store: &'a Store<Order>,
    pub(crate) phase: Phase,
    pub(crate) basis: NominalBasis,
    pub(crate) multiples: Multiples,
    pub(crate) now: Timestamp,
}

#[inline(always)]
pub(crate) fn require(condition: bool, otherwise: Reason) -> Result<(), Reason> {
    if condition { Ok(()) } else { Err(otherwise) }
}

impl Checks<'_> {
    /// Rules 539, 583A and 593: whether this firm can trade the security at all.
    #[inline(always)]
    pub(crate) fn tradable(&self, firm: FirmId) -> Result<(), Reason> {
        match self.instrument.status {
            Status::Trading => self.spac(firm),
            Status::Suspended => Err(Reason::Suspended),
            Status::Called => Err(Reason::Called),
        }
    }

    #[inline(always)]
    pub(crate) fn spac(&self, firm: FirmId) -> Result<(), Reason> {
        let registered = || self.settings.participants.is_spac_firm(firm);
        require(!self.instrument.flags.spac || registered(), Reason::Spac)
    }

    /// Rule 505: each period takes its own kinds of order.
    #[inline(always)]
    pub(crate) fn period(&self, terms: &OrderTerms) -> Result<(), Reason> {
        let taken = match (self.phase, terms.kind) {
            (Phase::Continuous, kind) => !kind.is_auction(),
            _ if terms.all_or_nothing => false,
            (
                Phase::Auction {
                    cancellable: false,
                    kind: AuctionKind::PreOpening,
                },
                OrderKind::AtAuctionLimit,
            ) => self.settings.rulebook.pos.late_limit_orders,
            (Phase::Auction { .. }, kind) => kind.is_auction(),
            _ => false,
        };
        require(taken, Reason::Period)
    }

    /// Whole board lots (Rule 519), within the size limit (Rule 517(6)), on the spread table.
    #[inline(always)]
    pub(crate) fn quantity_and_price(&self, terms: &OrderTerms) -> Result<Validated, Reason> {
        let instrument = self.instrument;
        let lot = u64::from(instrument.lot.0);
        let shares = terms
            .quantity
            .shares()
            .filter(|&shares| shares > 0)
            .ok_or(Reason::Lot)?;
        let whole_lots = shares.checked_rem(lot) == Some(0);
        match terms.kind {
            // Rule 514: whole lots belong with the odd lots only below one cent.
            OrderKind::OddLot if whole_lots => {
                require(terms.price < ONE_CENT.into(), Reason::OddLot)?
            }
            OrderKind::OddLot => self.part_lots_allowed()?,
            _ => require(whole_lots, Reason::Lot)?,
        }
        require(
            shares <= lot * u64::from(self.settings.rulebook.max_lots.get()),
            Reason::Size,
        )?;
        let quantity = Quantity(shares.try_into().map_err(|_| Reason::Size)?);
        let price = if terms.kind == OrderKind::AtAuction {
            Price(0)
        } else {
            terms.price.price().ok_or(Reason::Tick)?
        };
        let tick = instrument.tick_for(terms.kind, price).ok_or(Reason::Tick)?;
        if is_sub_cent_odd_lot(terms, price) {
            require(self.nominal_price() == Some(ONE_CENT), Reason::Tick)?;
        }
        Ok(Validated {
            quantity,
            price,
            tick,
        })
    }

    /// Rule 519A: structured products trade in whole lots only.
    #[inline(always)]
    pub(crate) fn part_lots_allowed(&self) -> Result<(), Reason> {
        require(!self.instrument.flags.structured, Reason::OddLot)
    }

    #[inline(always)]
    pub(crate) fn nominal_price(&self) -> Option<Price> {
        self.instrument.nominal_price(self.basis)
    }

    /// Rules 563D and 563E: whether this short sale is allowed at any price.
    #[inline(always)]
    pub(crate) fn short_sell(&self, terms: &OrderTerms) -> Result<(), Reason> {
        if !terms.short_sale {
            return Ok(());
        }
        let flags = &self.instrument.flags;
        let designated = flags.short_sell || !terms.restrictions.is_empty();
        let in_period = match self.phase {
            Phase::Auction { kind, .. } => self.auction_takes_short_sale(kind, terms),
            Phase::Continuous | Phase::CancelOnly | Phase::Closed => true,
        };
        require(
            designated && !flags.short_selling_stopped && in_period,
            Reason::ShortSell,
        )
    }

    /// It needs a price and a reference price. A liquidity provider's is never taken.
    #[cold]
    fn auction_takes_short_sale(self, kind: AuctionKind, terms: &OrderTerms) -> bool {
        let rules = &self.settings.rulebook;
        let allowed = match kind {
            AuctionKind::PreOpening => rules.pos.short_sales,
            AuctionKind::Closing => rules.cas.is_some_and(|cas| cas.short_sales),
        };
        let auction = self.instrument.today.auction.as_ref();
        let has_reference = auction.is_some_and(|auction| auction.reference.is_some());
        let making_market = terms.restrictions.is_market_making() || terms.kind == OrderKind::Quote;
        let maker_may_sell = match self.market_maker(terms.broker) {
            Some(MarketMaker::DualCounter) => true,
            Some(MarketMaker::Ordinary) => {
                self.instrument.is_etp && rules.etp_makers_short_in_auctions
            }
            None => false,
        };
        allowed
            && terms.kind != OrderKind::AtAuction
            && has_reference
            && !self.is_liquidity_provider(terms.broker)
            && (!making_market || maker_may_sell)
    }

    /// Rules 563D and 563E for a manual trade or the taking of an odd lot, which can claim no
    /// exemption.
    pub(crate) fn manual_short_sale(&self, capture: &TradeCapture) -> Result<(), Reason> {
        let flags = &self.instrument.flags;
        let allowed = flags.short_sell && !flags.short_selling_stopped;
        require(!capture.short_sale || allowed, Reason::ShortSell)
    }

    /// The checks against the state of the market. Returns the order's reach, which is the
    /// furthest price at which it may trade now, unless it meets no order.
    #[inline(always)]
    pub(crate) fn market(
        &self,
        terms: &OrderTerms,
        order: Validated,
    ) -> Result<Option<Tick>, Reason> {
        let mut reach = None;
        if terms.kind != OrderKind::AtAuction {
            let exempt = || self.is_liquidity_provider(terms.broker);
            require(
                self.within_multiple(terms, order.price) || exempt(),
                Reason::NineTimes,
            )?;
            if let Some(auction) = self.instrument.today.auction() {
                let band = auction.limits.map(|limits| limits[terms.side as usize]);
                require(
                    band.is_none_or(|band| band.contains(order.price)) || exempt(),
                    Reason::PriceLimit,
                )?;
            } else if terms.kind != OrderKind::OddLot {
                reach = self.quotation(terms, order)?;
                self.cooling_off(terms.side, order.price)?;
            }
            self.tick_rule(terms, order.price)?;
        }
        self.queue_length(terms, order.tick)?;
        Ok(reach)
    }

    #[inline(always)]
    pub(crate) fn market_maker(&self, broker: BrokerId) -> Option<MarketMaker> {
        self.settings
            .participants
            .market_maker(self.instrument.code, broker)
    }

    /// Rule 585: a structured product's liquidity provider may quote at any price.
    #[inline(always)]
    pub(crate) fn is_liquidity_provider(&self, broker: BrokerId) -> bool {
        self.instrument.flags.structured && self.market_maker(broker).is_some()
    }

    /// Rule 505A. An odd lot below one cent is exempt, since 0.001 is allowed beside 0.01.
    #[inline(always)]
    fn within_multiple(&self, terms: &OrderTerms, price: Price) -> bool {
        let multiple = self.multiples.of(self.instrument.flags.structured);
        let too_far = |nominal| multiple.separates(price, nominal);
        !self.nominal_price().is_some_and(too_far) || is_sub_cent_odd_lot(terms, price)
    }

    /// Rules 503, 506A and 507A: each kind's range of prices. Returns the order's reach.
    #[inline(always)]
    fn quotation(&self, terms: &OrderTerms, order: Validated) -> Result<Option<Tick>, Reason> {
        let side = terms.side;
        let tick = order.tick;
        let exempt = || self.is_liquidity_provider(terms.broker);
        let opposite = self.instrument.today.book.best(side.opposite());
        let Some(best) = opposite.filter(|&best| !side.is_better(best, tick)) else {
            let in_range = terms.kind != OrderKind::SpecialLimit && self.within_floor(side, order);
            require(in_range || exempt(), Reason::Quotation)?;
            return Ok(None);
        };
        let spreads = match terms.kind {
            OrderKind::EnhancedLimit | OrderKind::SpecialLimit => {
                self.settings.rulebook.queues.get() - 1
            }
            _ => 0,
        };
        let last_queue = self.instrument.table.keener(best, spreads, side);
        let reach = side.worse(tick, last_queue);
        let (in_range, reach) = match terms.kind {
            OrderKind::SpecialLimit => (true, reach),
            OrderKind::ImmediateLimit => (self.within_floor(side, order), reach),
            // What rests must first meet all that it crosses, even if it is exempt from the range.
            _ => (reach == tick && self.within_floor(side, order), tick),
        };
        require(in_range || exempt(), Reason::Quotation)?;
        Ok(Some(reach))
    }

    /// Whether the price is no more passive than the [`floors`](Self::floors) allow.
    #[inline(always)]
    fn within_floor(&self, side: Side, order: Validated) -> bool {
        match self.instrument.best_price(side) {
            Some(best) => is_near_best(self.instrument, &self.settings.rulebook, side, order, best),
            None => self.within_floor_of_empty_side(side, order.tick),
        }
    }

    #[cold]
    fn within_floor_of_empty_side(self, side: Side, tick: Tick) -> bool {
        let Some(anchor) = self.instrument.anchor(side) else {
            return true;
        };
        self.floors(anchor, side)
            .any(|floor| !side.is_better(floor, tick))
    }

    /// The most passive prices on `side` that are within 24 spreads, and within the rulebook's
    /// percentage, of an anchor. The further one counts.
    pub(crate) fn floors(&self, anchor: Price, side: Side) -> impl Iterator<Item = Tick> {
        let table = &self.instrument.table;
        let away = side.opposite();
        let by_spreads = table.step(anchor, self.settings.rulebook.quotation.spreads.get(), away);
        let range = self.instrument.quotation_range.into_iter();
        [by_spreads]
            .into_iter()
            .chain(range.map(move |range| table.within(anchor, range, away)))
    }

    /// Rule 513C: while cooling off, no buy above the band and no sell below it.
    #[inline(always)]
    fn cooling_off(&self, side: Side, price: Price) -> Result<(), Reason> {
        let band = self.instrument.cooling_off_band(self.now);
        require(
            band.is_none_or(|band| !band.limits.is_passed(price, side)),
            Reason::CoolingOff,
        )
    }

    /// Rule 563D's tick rule: no short sale below an auction's reference price, or else below the
    /// best ask if there is one (an assumption).
    #[inline(always)]
    fn tick_rule(&self, terms: &OrderTerms, price: Price) -> Result<(), Reason> {
        if !terms.short_sale || !terms.restrictions.is_empty() || self.instrument.flags.tick_exempt
        {
            return Ok(());
        }
        let limit = match self.instrument.today.auction() {
            Some(auction) => auction.reference,
            None => self.instrument.best_price(Side::Sell),
        };
        require(limit.is_none_or(|limit| price >= limit), Reason::ShortPrice)
    }

    /// Rule 511: a queue holds only so many orders.
    #[inline(always)]
    fn queue_length(&self, terms: &OrderTerms, tick: Tick) -> Result<(), Reason> {
        let book = self.instrument.book_for(terms.kind);
        let length = self.store.queue_length(book, terms.side, tick);
        require(
            length < self.settings.rulebook.max_queue.get(),
            Reason::QueueFull,
        )
    }
}

/// Whether an order is within the floors of its own side's best price. That anchor is on the table,
/// so nothing needs rounding.
#[inline(always)]
pub(crate) fn is_near_best(
    instrument: &Instrument,
    rules: &Rulebook,
    side: Side,
    order: Validated,
    best: Price,
) -> bool {
    let in_range =
        |range: Percentage| shortfall(side, order.price.0, best.0) <= range.of(best).0.into();
    let in_spreads =
        |best: Tick| shortfall(side, order.tick.0, best.0) <= rules.quotation.spreads.get().into();
    instrument.quotation_range.is_some_and(in_range)
        || instrument.today.book.best(side).is_some_and(in_spreads)
}

/// How much more passive a price or a tick is than the best. Negative if it is more aggressive.
#[inline(always)]
fn shortfall(side: Side, own: u32, best: u32) -> i64 {
    let below = i64::from(best) - i64::from(own);
    select_unpredictable(side == Side::Buy, below, -below)
}

#[inline(always)]
fn is_sub_cent_odd_lot(terms: &OrderTerms, price: Price) -> bool {
    terms.kind == OrderKind::OddLot && price < ONE_CENT
}
