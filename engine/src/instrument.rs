//! One security's state: what lasts, and what is only today's.

use std::sync::Arc;

use lionrock_proto::record::{BookKind, OrderKind};
use lionrock_proto::{
    Market, Percentage, Price, Quantity, Security, SecurityCode, Side, SpreadTable, Tick,
    Timestamp, TradeId,
};

use crate::auction::{self, Auction, UNPRICED};
use crate::band::Band;
use crate::book::{Book, Slot, Store};
use crate::order::Order;
use crate::vcm::Vcm;
use crate::{OrderBook, Rulebook};

/// The lowest price of the spread tables.
pub(crate) const ONE_CENT: Price = Price(10);
/// An odd lot may be priced at these thousandths, which lie below every spread table.
const BELOW_TABLE: u32 = ONE_CENT.0 - 1;
/// The most prices that a spread table may have.
pub(crate) const MAX_TICKS: u32 = OrderBook::<()>::LAST_TICK.0 - BELOW_TABLE;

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
    /// The contracts that its trades call: bulls, then bears, each with the next to go last.
    pub(crate) contracts: Option<Box<Contracts>>,
    pub(crate) today: Today,
}

pub(crate) type Contracts = [Vec<(Price, usize)>; 2];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Trading,
    SuspendedSince(Timestamp),
    Called,
}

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

#[derive(Default)]
pub(crate) struct Today {
    pub(crate) book: Book,
    last_price: Option<Price>,
    /// The day's low and high.
    pub(crate) traded: Option<Band>,
    /// The lowest and highest price at which a board lot order has rested.
    pub(crate) quoted: Option<Band>,
    /// The latest best bid and best ask that were seen between requests.
    last_quotes: [Option<(Tick, Price)>; 2],
    pub(crate) trades: u32,
    /// Whether an auction keeps the book from the order-by-order feed.
    pub(crate) withheld: bool,
    /// Present from the start of an auction that it takes part in, until the match.
    pub(crate) auction: Option<Auction>,
    pub(crate) unpriced: Book,
    pub(crate) odd_lots: Book,
    /// The latest nominal prices that were noted for the closing reference price.
    samples: [Option<Price>; 5],
    pub(crate) close: Option<Price>,
}

impl Today {
    /// Each side of each book, in the order in which they are cleared.
    pub(crate) fn sides(&self) -> [(&Book, Side); 6] {
        let (
            Self {
                unpriced,
                book,
                odd_lots,
                ..
            },
            [buy, sell],
        ) = (self, Side::BOTH);
        [
            (unpriced, buy),
            (book, buy),
            (unpriced, sell),
            (book, sell),
            (odd_lots, buy),
            (odd_lots, sell),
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
            contracts: None,
            today: Today::default(),
        }
    }

    /// The closing price becomes the previous close. No order rests.
    pub(crate) fn start_next_day(&mut self) {
        self.previous_close = std::mem::take(&mut self.today).close;
        (self.flags.free_open, self.flags.free_quote) = (false, false);
        self.vcm.iter_mut().for_each(|vcm| vcm.start_session());
    }

    #[inline]
    pub(crate) fn best_price(&self, side: Side) -> Option<Price> {
        let best = self.today.book.best(side)?;
        let known = self.today.last_quotes[side as usize].filter(|&(tick, _)| tick == best);
        Some(known.map_or_else(|| self.table.price(best), |(_, price)| price))
    }

    /// Reads what every request reads.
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
            last_quotes[0],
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
        let past_last = |side: Side| self.best_price(side).filter(|&it| side.is_better(it, last));
        past_last(Side::Buy)
            .or_else(|| past_last(Side::Sell))
            .or(Some(last))
    }

    /// The price from which the least keen quotation on `side` is measured (Rules 503 and 506A).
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
            traded.map(|it| side.worse(it.low, it.high)),
        ];
        let opposite = match self.best_price(side.opposite()) {
            None if history == [None; 2] => return None,
            None => last_quotes[side.opposite() as usize].map(|(_, price)| price),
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
        let (kind, side, shares) = (order.terms.kind, order.terms.side, order.open());
        if !matches!(kind, OrderKind::AtAuction | OrderKind::OddLot) {
            self.today.quoted = Some(Band::widened_to(self.today.quoted, order.price));
        }
        store.insert(
            self.book_to_change(kind, side, tick, shares.0.into()),
            side,
            tick,
            shares,
            *order,
        )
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
                && last.is_none_or(|(tick, _)| tick != best)
            {
                *last = Some((best, self.table.price(best)));
            }
        }
    }

    /// The next contract that today's trades have called, if any (Rule 583A).
    #[inline]
    pub(crate) fn called_contract(&self) -> Option<Side> {
        let (contracts, traded) = (self.contracts.as_ref()?, self.today.traded?);
        Side::BOTH.into_iter().find(|&side| {
            let extreme = side.worse(traded.low, traded.high);
            contracts[side as usize]
                .last()
                .is_some_and(|&(price, _)| !side.is_better(extreme, price))
        })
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
