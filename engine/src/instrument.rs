//! One security's state: what lasts, and what is only today's.

use std::sync::Arc;

use lionrock_proto::record::{BookKind, OrderKind, OrderTerms};
use lionrock_proto::{
    Call, Market, Percentage, Price, Quantity, Security, SecurityCode, Side, SpreadTable, Tick,
    Timestamp, TradeId,
};

use crate::auction::{self, Auction, UNPRICED};
use crate::band::Band;
use crate::book::{Book, Slot, Store};
use crate::cbbc::Cbbcs;
use crate::order::Order;
use crate::rulebook::Rulebook;
use crate::ticks::BELOW_TABLE;
use crate::vcm::Vcm;

pub(crate) struct Instrument {
    pub(crate) code: SecurityCode,
    pub(crate) table: Arc<SpreadTable>,
    pub(crate) lot: Quantity,
    /// How far a quotation may lie from its anchor, if that is further than 24 spreads.
    pub(crate) quotation_range: Option<Percentage>,
    pub(crate) previous_close: Option<Price>,
    pub(crate) status: Status,
    pub(crate) flags: Flags,
    pub(crate) vcm: Option<Box<Vcm>>,
    /// The contracts of which it is the underlying.
    cbbcs: Option<Box<Cbbcs>>,
    pub(crate) today: Today,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Trading,
    SuspendedSince(Timestamp),
    Called,
}

/// The attributes of a [`Security`] that the rules depend on.
pub(crate) struct Flags {
    pub(crate) market: Market,
    pub(crate) short_sell: bool,
    pub(crate) short_selling_stopped: bool,
    pub(crate) tick_exempt: bool,
    pub(crate) pos: bool,
    pub(crate) cas: bool,
    pub(crate) free_open: bool,
    pub(crate) free_quote: bool,
    pub(crate) extended_trading: bool,
    pub(crate) structured: bool,
    pub(crate) spac: bool,
}

/// A best price, kept with its tick so that it is seldom looked up in the spread table.
#[derive(Clone, Copy)]
struct BestPrice {
    tick: Tick,
    price: Price,
}

#[derive(Default)]
pub(crate) struct Today {
    /// The board lot orders that have a price.
    pub(crate) book: Book,
    last_price: Option<Price>,
    /// The day's low and high.
    pub(crate) traded: Option<Band>,
    /// The lowest and highest price at which a board lot order has rested.
    pub(crate) quoted: Option<Band>,
    /// By side, the latest best price that was seen between requests.
    last_quotes: [Option<BestPrice>; 2],
    pub(crate) trades: u32,
    /// Whether an auction keeps the book from the order-by-order feed.
    pub(crate) withheld: bool,
    /// Present from the start of an auction that it takes part in, until the match.
    pub(crate) auction: Option<Auction>,
    /// The at-auction orders.
    pub(crate) unpriced: Book,
    pub(crate) odd_lots: Book,
    /// The latest nominal prices that were noted for the closing reference price.
    samples: [Option<Price>; 5],
    pub(crate) close: Option<Price>,
}

impl Today {
    /// Each side of each book, in the order in which they are cleared.
    pub(crate) fn sides(&self) -> [(&Book, Side); 6] {
        [
            (&self.unpriced, Side::Buy),
            (&self.book, Side::Buy),
            (&self.unpriced, Side::Sell),
            (&self.book, Side::Sell),
            (&self.odd_lots, Side::Buy),
            (&self.odd_lots, Side::Sell),
        ]
    }
}

impl Instrument {
    pub(crate) fn new(security: &Security, table: Arc<SpreadTable>, rules: &Rulebook) -> Self {
        let range = if security.product.is_etp() {
            rules.quotation.etp_percent
        } else {
            rules.quotation.percent
        };
        let vcm = rules.vcm.filter(|_| security.vcm).map(|vcm| {
            let percentage = security.vcm_percent.unwrap_or(vcm.percent.0);
            Box::new(Vcm::new(percentage, vcm.max_triggers.unwrap_or(u32::MAX)))
        });
        let flags = Flags {
            market: security.market,
            short_sell: security.short_sell,
            short_selling_stopped: false,
            tick_exempt: security.tick_exempt,
            pos: rules.has_pos(security),
            cas: rules.has_cas(security),
            free_open: security.free_open,
            free_quote: security.free_quote,
            extended_trading: security.extended_trading || security.market == Market::Extended,
            structured: security.product.is_structured(),
            spac: security.spac,
        };
        Self {
            code: security.code,
            table,
            lot: security.lot,
            quotation_range: range.map(|percent| percent.0),
            previous_close: security.previous_close,
            status: Status::Trading,
            flags,
            vcm,
            cbbcs: None,
            today: Today::default(),
        }
    }

    /// The closing price becomes the previous close. No order rests.
    pub(crate) fn start_next_day(&mut self) {
        self.previous_close = self.today.close;
        self.today = Today::default();
        self.flags.free_open = false;
        self.flags.free_quote = false;
        if let Some(vcm) = &mut self.vcm {
            vcm.start_session();
        }
    }

    #[inline]
    pub(crate) fn best_price(&self, side: Side) -> Option<Price> {
        let best = self.today.book.best(side)?;
        let known = self.today.last_quotes[side as usize].filter(|last| last.tick == best);
        Some(known.map_or_else(|| self.table.price(best), |last| last.price))
    }

    /// Brings into the cache what every request reads.
    #[inline]
    pub(crate) fn prefetch(&self) {
        let Today {
            book,
            last_quotes,
            auction,
            withheld,
            ..
        } = &self.today;
        let today = (
            book.best(Side::Buy),
            last_quotes[Side::Buy as usize],
            auction.is_some(),
            *withheld,
        );
        std::hint::black_box((self.lot, self.status, self.flags.spac, today));
    }

    /// The nominal price (Chapter 1 of the Rules; our reading is an assumption). In an auction it
    /// is the IEP or the reference price; else the last price, or a quotation that has passed it.
    #[inline(always)]
    pub(crate) fn nominal_price(&self) -> Option<Price> {
        if let Some(auction) = &self.today.auction {
            return auction.iep.map(|iep| iep.price).or(auction.reference);
        }
        let last = self.today.last_price.or(self.previous_close)?;
        let past_last = |side: Side| {
            self.best_price(side)
                .filter(|&best| side.is_better(best, last))
        };
        past_last(Side::Buy)
            .or_else(|| past_last(Side::Sell))
            .or(Some(last))
    }

    /// The price from which the most passive quotation allowed on `side` is measured (Rules 503
    /// and 506A).
    #[inline]
    pub(crate) fn anchor(&self, side: Side) -> Option<Price> {
        if let Some(best) = self.best_price(side) {
            return Some(best);
        }
        let Today {
            traded,
            last_quotes,
            ..
        } = &self.today;
        if self.flags.free_quote && last_quotes[side as usize].is_none() {
            return None;
        }
        let history = [
            self.previous_close,
            traded.map(|range| side.worse(range.low, range.high)),
        ];
        let opposite = match self.best_price(side.opposite()) {
            None if history == [None; 2] => return None,
            None => last_quotes[side.opposite() as usize].map(|last| last.price),
            best => best,
        };
        history
            .into_iter()
            .chain([opposite])
            .flatten()
            .reduce(|a, b| side.worse(a, b))
    }

    /// Where an order of this kind and price waits in its book, if the price is a valid one.
    #[inline]
    pub(crate) fn tick_for(&self, kind: OrderKind, price: Price) -> Option<Tick> {
        match (kind, price.0) {
            (OrderKind::AtAuction, _) => Some(UNPRICED),
            (OrderKind::OddLot, low @ 1..=BELOW_TABLE) => Some(Tick(low - 1)),
            (OrderKind::OddLot, _) => self
                .table
                .tick(price)
                .map(|tick| Tick(tick.0 + BELOW_TABLE)),
            _ => self.table.tick(price),
        }
    }

    #[inline]
    pub(crate) fn book_for(&self, kind: OrderKind) -> &Book {
        match kind {
            OrderKind::AtAuction => &self.today.unpriced,
            OrderKind::OddLot => &self.today.odd_lots,
            _ => &self.today.book,
        }
    }

    /// How the feed shows orders of this kind now, if at all.
    #[inline]
    pub(crate) fn shown_as(&self, kind: OrderKind) -> Option<BookKind> {
        match kind {
            OrderKind::AtAuction => None,
            OrderKind::OddLot => Some(BookKind::OddLot),
            _ if self.today.withheld => Some(BookKind::Withheld),
            _ => Some(BookKind::Board),
        }
    }

    /// Puts an order at the back of its queue.
    #[inline]
    pub(crate) fn insert(&mut self, store: &mut Store<Order>, order: &Order, tick: Tick) -> Slot {
        let OrderTerms { kind, side, .. } = order.terms;
        let shares = order.open();
        if !matches!(kind, OrderKind::AtAuction | OrderKind::OddLot) {
            self.today.quoted = Some(Band::widened_to(self.today.quoted, order.price));
        }
        let book = self.book_to_change(kind, side, tick, shares.0.into());
        store.insert(book, side, tick, shares, *order)
    }

    /// Takes shares off a resting order, which leaves its book once it has none.
    #[inline(always)]
    pub(crate) fn reduce(&mut self, store: &mut Store<Order>, slot: Slot, by: Quantity) {
        let entry = &store[slot];
        let book = self.book_to_change(
            entry.data.terms.kind,
            entry.side(),
            entry.tick(),
            -i64::from(by.0),
        );
        store.reduce(book, slot, by);
    }

    /// The book for this kind of order, after telling any auction of the change in its shares.
    #[inline]
    fn book_to_change(
        &mut self,
        kind: OrderKind,
        side: Side,
        tick: Tick,
        shares: i64,
    ) -> &mut Book {
        match (kind, &mut self.today.auction) {
            (OrderKind::AtAuction, _) => return &mut self.today.unpriced,
            (OrderKind::OddLot, _) => return &mut self.today.odd_lots,
            (_, Some(auction)) => auction.shares_changed(side, tick, shares),
            (_, None) => {}
        }
        &mut self.today.book
    }

    /// Brings the IEP up to date, if there is an auction.
    #[inline]
    pub(crate) fn update_iep(&mut self, store: &Store<Order>) {
        if let Today {
            auction: Some(auction),
            book,
            unpriced,
            ..
        } = &mut self.today
        {
            auction.update(&auction::Orders {
                store,
                priced: book,
                unpriced,
                table: &self.table,
            });
        }
    }

    #[inline]
    pub(crate) fn next_trade_id(&mut self) -> TradeId {
        self.today.trades = self.today.trades.wrapping_add(1);
        TradeId(self.today.trades)
    }

    /// Notes an automatically matched trade. Other trades move no price.
    #[inline]
    pub(crate) fn record_trade(&mut self, now: Timestamp, price: Price) {
        self.today.last_price = Some(price);
        self.today.traded = Some(Band::widened_to(self.today.traded, price));
        if let Some(vcm) = &mut self.vcm {
            vcm.record_trade(now, price);
        }
    }

    /// Notes the best prices. Called when a request is complete, never in the middle of an amend.
    #[inline]
    pub(crate) fn record_quotes(&mut self) {
        for side in Side::BOTH {
            let last = &mut self.today.last_quotes[side as usize];
            if let Some(best) = self.today.book.best(side)
                && last.is_none_or(|last| last.tick != best)
            {
                *last = Some(BestPrice {
                    tick: best,
                    price: self.table.price(best),
                });
            }
        }
    }

    pub(crate) fn add_cbbc(&mut self, code: SecurityCode, call: Call) {
        self.cbbcs.get_or_insert_default().insert(code, call);
    }

    /// Whether today's trades have called a contract that has not been taken yet.
    #[inline]
    pub(crate) fn has_called_cbbc(&self) -> bool {
        match (&self.cbbcs, self.today.traded) {
            (Some(cbbcs), Some(traded)) => cbbcs.has_called(traded),
            _ => false,
        }
    }

    pub(crate) fn take_called_cbbc(&mut self) -> Option<SecurityCode> {
        self.cbbcs.as_mut()?.take_called(self.today.traded?)
    }

    pub(crate) fn sample_nominal_price(&mut self) {
        let nominal = self.nominal_price();
        self.today.samples.rotate_right(1);
        self.today.samples[0] = nominal;
    }

    /// Rule 501L: the median of five nominal prices. Missing ones are left out, and of an even
    /// number the higher middle one is taken (an assumption).
    pub(crate) fn closing_reference(&self) -> Option<Price> {
        let mut samples = self.today.samples;
        samples.sort_unstable();
        let missing = samples.iter().filter(|sample| sample.is_none()).count();
        *samples.get(missing + (samples.len() - missing) / 2)?
    }

    /// The first stage of the pre-opening auction's limits.
    pub(crate) fn pos_band(&self, rules: &Rulebook) -> Option<Band> {
        let percent = rules
            .pos
            .limit_percent
            .filter(|_| self.flags.pos && !self.flags.free_open)?;
        Some(Band::around(self.previous_close?, percent.0, &self.table))
    }
}
