//! One security's state: what lasts, and what is only today's.

use std::mem::offset_of;
use std::sync::Arc;

use lionrock_proto::record::{BookKind, OrderKind, OrderTerms};
use lionrock_proto::{
    Call, Market, Percentage, Price, Product, Quantity, Security, SecurityCode, Side, SpreadBand,
    SpreadTable, Tick, Timestamp, TradeId,
};
use serde::{Deserialize, Serialize};

use crate::auction::{self, Auction, UNPRICED};
use crate::band::Band;
use crate::best_prices::BestPrices;
use crate::book::{Book, Slot, Store};
use crate::cbbc::Cbbcs;
use crate::checkpoint::{CheckpointError, ensure};
use crate::memory::prefetch;
use crate::nominal::NominalBasis;
use crate::order::Order;
use crate::rulebook::Rulebook;
use crate::ticks::BELOW_TABLE;
use crate::vcm::{Vcm, VcmBand, VcmHistory};

/// The fields are in order of use. A request that does not trade reads the first two cache lines.
#[repr(C, align(64))]
pub(crate) struct Instrument {
    pub(crate) table: Arc<SpreadTable>,
    pub(crate) code: SecurityCode,
    pub(crate) lot: Quantity,
    /// How far a quotation may lie from its anchor, if that is further than 24 spreads.
    pub(crate) quotation_range: Option<Percentage>,
    pub(crate) status: Status,
    pub(crate) flags: Flags,
    /// The band of the spread table in which the next order probably lies.
    spread_band: SpreadBand,
    pub(crate) today: Today,
    pub(crate) vcm: Option<Vcm>,
    /// The contracts of which it is the underlying.
    cbbcs: Option<Box<Cbbcs>>,
    previous_close: Option<Price>,
    /// When its latest suspension began.
    pub(crate) suspended_since: Timestamp,
    pub(crate) market: Market,
    /// What the securities list says, which holds for one day only.
    pub(crate) listed_free_open: bool,
    pub(crate) listed_free_quote: bool,
    pub(crate) next_day: Freedoms,
    pub(crate) is_etp: bool,
}

/// What has been waived for a day's opening.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Freedoms {
    pub(crate) free_open: bool,
    pub(crate) free_quote: bool,
}

const _: () = assert!(offset_of!(Instrument, today.traded) <= 128);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Status {
    Trading,
    Suspended,
    Called,
}

/// The attributes of a [`Security`] that the rules depend on.
pub(crate) struct Flags {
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
#[repr(C)]
pub(crate) struct Today {
    /// The board lot orders that have a price.
    pub(crate) book: Book,
    /// The best prices of that book, which saves looking its ticks up in the spread table.
    best: BestPrices,
    /// The latest best prices that were seen between requests.
    last_quotes: BestPrices,
    /// The price of the last matched trade, or else the previous close.
    last_price: Option<Price>,
    /// The lowest and highest price at which a board lot order has rested.
    pub(crate) quoted: Option<Band>,
    /// Whether an auction keeps the book from the order-by-order feed. Every auction does.
    pub(crate) withheld: bool,
    /// Whether volatility control has been triggered.
    has_cooled_off: bool,
    /// Whether the trades have called a contract that has not been taken yet.
    has_called_cbbc: bool,
    /// The day's low and high.
    pub(crate) traded: Option<Band>,
    pub(crate) trades: u32,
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
    /// Notes the price of an order that joins [`book`](Self::book).
    #[inline(always)]
    pub(crate) fn note_resting(&mut self, side: Side, price: Price) {
        self.quoted = Some(Band::widened_to(self.quoted, price));
        self.best.improve(side, price);
    }

    /// The auction, if there is one. Outside auctions this reads no further cache line.
    #[inline(always)]
    pub(crate) fn auction(&self) -> Option<&Auction> {
        if self.withheld {
            self.auction.as_ref()
        } else {
            None
        }
    }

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

/// What a checkpoint holds of a security, beside its orders.
#[derive(Serialize, Deserialize)]
pub(crate) struct SavedInstrument {
    pub(crate) code: SecurityCode,
    status: Status,
    suspended_since: Timestamp,
    short_selling_stopped: bool,
    free_open: bool,
    free_quote: bool,
    next_day: Freedoms,
    previous_close: Option<Price>,
    vcm: Option<VcmHistory>,
    last_quotes: BestPrices,
    last_price: Option<Price>,
    quoted: Option<Band>,
    withheld: bool,
    has_cooled_off: bool,
    traded: Option<Band>,
    trades: u32,
    auction: Option<Auction>,
    samples: [Option<Price>; 5],
    close: Option<Price>,
}

impl Instrument {
    pub(crate) fn new(security: &Security, table: Arc<SpreadTable>, rules: &Rulebook) -> Self {
        let range = if security.product.is_etp() {
            rules.quotation.etp_percent
        } else {
            rules.quotation.percent
        };
        let vcm = rules.vcm.filter(|_| security.vcm).map(|vcm| {
            let for_etf = vcm.etf_percent.filter(|_| security.product == Product::Etf);
            let percentage = security
                .vcm_percent
                .unwrap_or(for_etf.unwrap_or(vcm.percent).0);
            Vcm::new(percentage, vcm.max_triggers.unwrap_or(u32::MAX))
        });
        let flags = Flags {
            short_sell: security.short_sell,
            short_selling_stopped: false,
            tick_exempt: security.is_tick_exempt(),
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
            spread_band: SpreadBand::default(),
            vcm,
            cbbcs: None,
            suspended_since: Timestamp(0),
            market: security.market,
            listed_free_open: security.free_open,
            listed_free_quote: security.free_quote,
            next_day: Freedoms::default(),
            is_etp: security.product.is_etp(),
            today: Today {
                last_price: security.previous_close,
                ..Today::default()
            },
        }
    }

    pub(crate) fn save(&self) -> SavedInstrument {
        SavedInstrument {
            code: self.code,
            status: self.status,
            suspended_since: self.suspended_since,
            short_selling_stopped: self.flags.short_selling_stopped,
            free_open: self.flags.free_open,
            free_quote: self.flags.free_quote,
            next_day: self.next_day,
            previous_close: self.previous_close,
            vcm: self.vcm.as_ref().map(|vcm| vcm.history.clone()),
            last_quotes: self.today.last_quotes,
            last_price: self.today.last_price,
            quoted: self.today.quoted,
            withheld: self.today.withheld,
            has_cooled_off: self.today.has_cooled_off,
            traded: self.today.traded,
            trades: self.today.trades,
            auction: self.today.auction,
            samples: self.today.samples,
            close: self.today.close,
        }
    }

    /// Takes on a saved state. Its books are empty.
    pub(crate) fn load(&mut self, saved: SavedInstrument) -> Result<(), CheckpointError> {
        ensure(saved.withheld || saved.auction.is_none())?;
        self.status = saved.status;
        self.suspended_since = saved.suspended_since;
        self.flags.short_selling_stopped = saved.short_selling_stopped;
        self.flags.free_open = saved.free_open;
        self.flags.free_quote = saved.free_quote;
        self.next_day = saved.next_day;
        self.previous_close = saved.previous_close;
        if let Some((vcm, history)) = self.vcm.as_mut().zip(saved.vcm) {
            vcm.history = history;
        }
        self.today = Today {
            last_quotes: saved.last_quotes,
            last_price: saved.last_price,
            quoted: saved.quoted,
            withheld: saved.withheld,
            has_cooled_off: saved.has_cooled_off,
            traded: saved.traded,
            trades: saved.trades,
            auction: saved.auction,
            samples: saved.samples,
            close: saved.close,
            ..Today::default()
        };
        self.check_cbbcs();
        Ok(())
    }

    pub(crate) fn previous_close(&self) -> Option<Price> {
        self.previous_close
    }

    pub(crate) fn set_previous_close(&mut self, close: Option<Price>) {
        self.previous_close = close;
        if self.today.traded.is_none() {
            self.today.last_price = close;
        }
    }

    pub(crate) fn suspend(&mut self, now: Timestamp) {
        self.status = Status::Suspended;
        self.suspended_since = now;
    }

    /// Lifts the limits of today's pre-opening auction, which has yet to match.
    pub(crate) fn free_to_open(&mut self) {
        self.flags.free_open = true;
        if let Some(auction) = &mut self.today.auction {
            auction.limits = None;
        }
    }

    /// The closing price becomes the previous close. No order rests.
    pub(crate) fn start_next_day(&mut self) {
        let close = self.today.close;
        self.today = Today::default();
        self.set_previous_close(close);
        let freedoms = std::mem::take(&mut self.next_day);
        self.flags.free_open = freedoms.free_open;
        self.flags.free_quote = freedoms.free_quote;
        if let Some(vcm) = &mut self.vcm {
            vcm.start_session();
        }
    }

    #[inline]
    pub(crate) fn best_price(&self, side: Side) -> Option<Price> {
        self.today.best.get(side)
    }

    /// Whether it trades for all firms, is in no auction, and has had no cooling-off or call.
    #[inline(always)]
    pub(crate) fn is_ordinary(&self) -> bool {
        let today = &self.today;
        let is_special =
            self.flags.spac | today.withheld | today.has_cooled_off | today.has_called_cbbc;
        self.status == Status::Trading && !is_special
    }

    #[inline(always)]
    pub(crate) fn best_prices(&self) -> &BestPrices {
        &self.today.best
    }

    /// The tick of a price that is in the same band of the spread table as the last one.
    #[inline(always)]
    pub(crate) fn tick_in_last_band(&mut self, price: Price) -> Option<Tick> {
        let tick = self.table.tick_in_band(price, self.spread_band);
        if tick.is_none() {
            self.spread_band = self.table.band_near(price);
        }
        tick
    }

    /// Starts to read what only a trade reads.
    #[inline]
    pub(crate) fn prefetch_for_trade(&self) {
        prefetch(&self.today.trades);
        prefetch(&self.vcm);
        prefetch(&self.cbbcs);
    }

    #[inline(always)]
    pub(crate) fn nominal_price(&self, basis: NominalBasis) -> Option<Price> {
        match basis {
            NominalBasis::Trading => self.nominal_while_trading(),
            NominalBasis::Opening => self.iep_price().or(self.today.last_price),
            NominalBasis::Closing => self.nominal_while_closing(),
            NominalBasis::Closed => self.today.close,
        }
    }

    #[inline(always)]
    pub(crate) fn nominal_while_trading(&self) -> Option<Price> {
        Some(self.today.best.past(self.today.last_price?))
    }

    /// Securities close one after another, so this one may have done so.
    #[cold]
    fn nominal_while_closing(&self) -> Option<Price> {
        self.today
            .close
            .or(self.iep_price())
            .or_else(|| self.closing_reference())
    }

    pub(crate) fn iep_price(&self) -> Option<Price> {
        Some(self.today.auction()?.iep?.price)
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
        if self.flags.free_quote && last_quotes.get(side).is_none() {
            return None;
        }
        let history = [
            self.previous_close,
            traded.map(|range| side.worse(range.low, range.high)),
        ];
        let opposite = match self.best_price(side.opposite()) {
            None if history == [None; 2] => return None,
            None => last_quotes.get(side.opposite()),
            best => best,
        };
        history
            .into_iter()
            .chain([opposite])
            .flatten()
            .reduce(|a, b| side.worse(a, b))
    }

    /// Where an order of this kind and price waits in its book, if the price is a valid one.
    #[inline(always)]
    pub(crate) fn tick_for(&self, kind: OrderKind, price: Price) -> Option<Tick> {
        match kind {
            OrderKind::AtAuction => Some(UNPRICED),
            OrderKind::OddLot => self.odd_lot_tick(price),
            _ => self.table.tick(price),
        }
    }

    #[cold]
    fn odd_lot_tick(&self, price: Price) -> Option<Tick> {
        match price.0 {
            low @ 1..=BELOW_TABLE => Some(Tick(low - 1)),
            _ => Some(Tick(self.table.tick(price)?.0 + BELOW_TABLE)),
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
    #[inline(always)]
    pub(crate) fn enqueue(&mut self, store: &mut Store<Order>, slot: Slot, tick: Tick) {
        let order = &store[slot];
        let OrderTerms { kind, side, .. } = order.terms;
        let shares = order.open();
        let today = &mut self.today;
        let book = match kind {
            OrderKind::AtAuction => &mut today.unpriced,
            OrderKind::OddLot => &mut today.odd_lots,
            _ => {
                today.note_resting(side, order.price);
                if today.withheld
                    && let Some(auction) = &mut today.auction
                {
                    auction.shares_changed(side, tick, shares.0.into());
                }
                &mut today.book
            }
        };
        store.enqueue(book, slot, side, tick, shares);
    }

    /// Takes shares off a resting order, which leaves its book once it has none.
    #[inline(always)]
    pub(crate) fn reduce(&mut self, store: &mut Store<Order>, slot: Slot, by: Quantity) {
        let today = &mut self.today;
        let book = match store[slot].terms.kind {
            OrderKind::AtAuction => &mut today.unpriced,
            OrderKind::OddLot => &mut today.odd_lots,
            _ => {
                if today.withheld
                    && let Some(auction) = &mut today.auction
                {
                    let (side, tick) = store.position(slot);
                    auction.shares_changed(side, tick, -i64::from(by.0));
                }
                &mut today.book
            }
        };
        if let Some(side) = store.reduce(book, slot, by) {
            self.note_best(side);
        }
    }

    /// Follows the end of a side's best queue.
    #[inline(never)]
    pub(crate) fn note_best(&mut self, side: Side) {
        let best = self.today.book.best(side);
        self.today
            .best
            .set(side, best.map(|tick| self.table.price(tick)));
    }

    /// Brings the IEP up to date, if there is an auction.
    #[inline(always)]
    pub(crate) fn update_iep(&mut self, store: &Store<Order>) {
        let today = &mut self.today;
        if today.withheld
            && let Some(auction) = &mut today.auction
        {
            auction.update(&auction::Orders {
                store,
                priced: &today.book,
                unpriced: &today.unpriced,
                table: &self.table,
            });
        }
    }

    /// The volatility band that is held fixed, during a cooling-off.
    #[inline(always)]
    pub(crate) fn cooling_off_band(&self, now: Timestamp) -> Option<VcmBand> {
        if !self.today.has_cooled_off {
            return None;
        }
        self.vcm.as_ref()?.cooling_off_band(now)
    }

    pub(crate) fn start_cooling_off(&mut self, band: VcmBand, until: Timestamp) {
        if let Some(vcm) = &mut self.vcm {
            vcm.trigger(band, until);
            self.today.has_cooled_off = true;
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
        self.check_cbbcs();
    }

    /// Notes the best prices. Called when a request is complete, never in the middle of an amend.
    #[inline]
    pub(crate) fn record_quotes(&mut self) {
        self.today.last_quotes.update(&self.today.best);
    }

    pub(crate) fn add_cbbc(&mut self, code: SecurityCode, call: Call) {
        self.cbbcs.get_or_insert_default().insert(code, call);
    }

    /// Whether today's trades have called a contract that has not been taken yet.
    #[inline]
    pub(crate) fn has_called_cbbc(&self) -> bool {
        self.today.has_called_cbbc
    }

    pub(crate) fn take_called_cbbc(&mut self) -> Option<SecurityCode> {
        let code = self.cbbcs.as_mut()?.take_called(self.today.traded?);
        self.check_cbbcs();
        code
    }

    #[inline]
    fn check_cbbcs(&mut self) {
        if let (Some(cbbcs), Some(traded)) = (&self.cbbcs, self.today.traded) {
            self.today.has_called_cbbc = cbbcs.has_called(traded);
        }
    }

    pub(crate) fn sample_nominal_price(&mut self) {
        let nominal = self.nominal_while_trading();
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
