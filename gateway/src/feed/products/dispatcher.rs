//! Takes each of the engine's events into the shared market state, and tells the products.

use std::time::Instant;

use crossbeam::channel::Sender;
use lionrock_engine::Settings;
use lionrock_proto::omdc::{Body, ChannelMap, Stream, TradeType};
use lionrock_proto::record::{
    BookChange, BookKind, Equilibrium, Limits, MarketEvent, Period, PeriodChange, PriceOf, Trade,
};
use lionrock_proto::{Security, SecurityCode, Side, Timestamp};

use super::broker_queue::BrokerQueue;
use super::channels::add_stream;
use super::conflation::Conflation;
use super::full_tick::FullTick;
use super::market::{LevelChange, MarketState, SecurityIndex};
use super::news::News;
use super::odd_lot::OddLot;
use super::premium::Premium;
use super::product::{Product, Redefinition, TotalsChange};
use super::reference::ReferenceData;
use super::security_status::{self, Auctions};
use super::session_status::SessionStatus;
use super::standard::Standard;
use super::turnover::Turnover;
use crate::config::Config;
use crate::feed::transport::{ChannelSet, Layout, Publisher};
use crate::journal::checkpoint::{Loader, Saver};
use crate::runtime::background;

/// With none of these on, the market state holds no security, and so costs nothing to keep.
const USES_MARKET_STATE: [Stream; 4] = [
    Stream::Premium,
    Stream::Standard,
    Stream::BrokerQueue,
    Stream::Turnover,
];
/// A poll conflates one security, so that no order waits for more, and one more for so many events.
const EVENTS_PER_CONFLATION: usize = 64;
/// The most changes to books that [`Products::prefetch`] looks at.
pub(crate) const PREFETCH_BATCH: usize = 64;

/// Every product; `None` if it is off.
struct ProductSet {
    full_tick: Option<FullTick>,
    premium: Option<Premium>,
    standard: Option<Standard>,
    broker_queue: Option<BrokerQueue>,
    odd_lot: Option<OddLot>,
    reference: Option<ReferenceData>,
    session_status: Option<SessionStatus>,
    turnover: Option<Turnover>,
    news: Option<News>,
}

/// Runs `$call` for each product that is on. Each call is to a known type, so a method that a
/// product leaves empty compiles to nothing.
macro_rules! for_each_product {
    ($set:expr, |$product:ident| $call:expr) => {
        for_each_product!(@fields $set, $product, $call,
            full_tick premium standard broker_queue odd_lot reference session_status turnover news)
    };
    (@fields $set:expr, $product:ident, $call:expr, $($field:ident)*) => {{
        // With no `..`, this fails to compile if a product is missing from the list.
        let ProductSet { $($field),* } = &mut $set;
        $(if let Some($product) = $field {
            $call;
        })*
    }};
}

pub(crate) struct Products {
    set: ProductSet,
    market: MarketState,
    conflation: Conflation,
    auctions: Auctions,
}

impl Products {
    /// Adds the channels of the products that are on to `layout`. `securities` are in ascending
    /// order of code.
    pub(crate) fn new(
        config: &Config,
        securities: &[Security],
        settings: &Settings,
        map: &ChannelMap,
        layout: &mut Layout,
    ) -> Self {
        let feed = &config.feed;
        let uses_market_state = USES_MARKET_STATE.iter().any(|&stream| feed.sends(stream));
        let tracked = if uses_market_state { securities } else { &[] };
        let mut channels = |stream| feed.sends(stream).then(|| add_stream(layout, map, stream));
        // The channels that are added first are flushed first.
        let set = ProductSet {
            full_tick: channels(Stream::FullTick).map(FullTick::new),
            premium: channels(Stream::Premium).map(|group| Premium::new(group, securities)),
            standard: channels(Stream::Standard).map(|group| Standard::new(group, securities)),
            broker_queue: channels(Stream::BrokerQueue).map(BrokerQueue::new),
            odd_lot: channels(Stream::OddLot).map(OddLot::new),
            reference: channels(Stream::Reference)
                .map(|group| ReferenceData::new(group, securities, settings, feed)),
            session_status: channels(Stream::Status).map(SessionStatus::new),
            turnover: channels(Stream::Turnover)
                .map(|group| Turnover::new(group, securities, feed)),
            news: channels(Stream::News).map(|group| News::new(group, &config.news)),
        };
        Self {
            set,
            market: MarketState::new(tracked, &settings.rulebook),
            conflation: Conflation::new(tracked, feed),
            auctions: Auctions::default(),
        }
    }

    /// Brings into the cache what these events will use, so that their waits for memory overlap.
    #[inline]
    pub(crate) fn prefetch<'a>(&mut self, events: impl Iterator<Item = &'a MarketEvent>) {
        let blank = BookChange::default();
        let mut changes = [(SecurityIndex::NONE, &blank); PREFETCH_BATCH];
        let mut count = 0;
        for event in events {
            if let MarketEvent::Added(order)
            | MarketEvent::Reduced(order)
            | MarketEvent::Deleted(order) = event
                && let Some(index) = self.market.index_of(order.security)
                && let Some(change) = changes.get_mut(count)
            {
                *change = (index, order);
                count += 1;
            }
        }
        self.market.prefetch(&changes[..count]);
        for &(index, order) in &changes[..count] {
            for_each_product!(self.set, |product| product.prefetch(index, order.side));
        }
    }

    #[inline]
    pub(crate) fn publish(&mut self, event: &MarketEvent, out: &mut Publisher) {
        match event {
            MarketEvent::Added(order) => self.add_order(order, out),
            MarketEvent::Reduced(order) | MarketEvent::Deleted(order) => {
                self.reduce_order(order, out);
            }
            MarketEvent::Traded(trade) => self.add_trade(trade, out),
            MarketEvent::TradeCancelled(trade) => self.cancel_trade(trade, out),
            MarketEvent::Settled(nominal) => self.set_nominal_price(nominal, out),
            MarketEvent::NewDay(midnight) => self.start_day(*midnight),
            MarketEvent::Listed(prices) => self.open_security(prices, out),
            MarketEvent::Period(change) => self.change_period(change, out),
            &(MarketEvent::Suspended(code) | MarketEvent::Called(code)) => {
                self.flush_trades(code, out);
                self.send_status(code, &security_status::suspended(code), out);
            }
            &MarketEvent::Resumed(code) => {
                self.send_status(code, &security_status::resumed(code), out);
            }
            MarketEvent::Limits(limits) => {
                let message = security_status::reference_price(limits);
                self.flush_trades(limits.security, out);
                self.send_status(limits.security, &message, out);
            }
            MarketEvent::CoolingOff(cooling_off) => {
                let message = security_status::vcm_trigger(cooling_off);
                self.flush_trades(message.security_code, out);
                self.send_status(message.security_code, &message, out);
            }
            MarketEvent::Equilibrium(equilibrium) => self.send_equilibrium(equilibrium, out),
            &MarketEvent::Uncrossed(code) => {
                for_each_product!(self.set, |product| product.on_uncross(code, out));
            }
            MarketEvent::Closed(close) => self.close_security(close, out),
            MarketEvent::News(part) => {
                for_each_product!(self.set, |product| product.on_news(part, out));
            }
            &MarketEvent::ShortSellingStopped(code) => {
                self.redefine(code, Redefinition::ShortSelling(false), out)
            }
            &MarketEvent::ShortSellingResumed(code) => {
                self.redefine(code, Redefinition::ShortSelling(true), out)
            }
            &MarketEvent::FreedToOpen(code) => self.redefine(code, Redefinition::NoPosLimits, out),
            &MarketEvent::TickersClosed(code) => self.close_tickers(code, out),
            MarketEvent::Sampled(_) | MarketEvent::Injected(_) => {}
            other => unreachable!("no handler for {other:?}"),
        }
    }

    /// Sends some of what is paced or conflated, if it is due. `events` is how many this poll has
    /// taken. A security whose trade ticker only an event may close goes to `due_tickers` instead.
    /// Returns whether it sent anything.
    #[inline]
    pub(crate) fn poll(
        &mut self,
        events: usize,
        due_tickers: Option<&Sender<SecurityCode>>,
        out: &mut Publisher,
    ) -> bool {
        let mut worked = false;
        for_each_product!(self.set, |product| worked |= product.poll(out));
        for _ in 0..=events / EVENTS_PER_CONFLATION {
            let Some(index) = self.conflation.pop_due(out.now()) else {
                break;
            };
            match due_tickers.filter(|_| self.has_open_ticker(index)) {
                Some(sequencer) => {
                    if sequencer
                        .try_send(self.market.security(index).code())
                        .is_err()
                    {
                        self.conflation.schedule(index, out.now());
                    }
                }
                None => self.conflate(index, out),
            }
            worked = true;
        }
        worked
    }

    pub(crate) fn send_scheduled(&mut self, market_time: Timestamp, out: &mut Publisher) {
        for_each_product!(self.set, |product| product.send_scheduled(market_time, out));
    }

    /// For a restore from a journal that does not say where tickers end. With a ticker for each
    /// trade, none of their IDs is given out a second time.
    #[inline]
    pub(crate) fn close_unjournalled_ticker(&mut self, event: &MarketEvent, out: &mut Publisher) {
        if let MarketEvent::Traded(trade) = event
            && self
                .set
                .standard
                .as_ref()
                .is_some_and(|standard| !standard.has_journalled_tickers())
        {
            self.flush_trades(trade.security, out);
        }
    }

    /// Sends all that conflation holds back.
    pub(crate) fn conflate_all(&mut self, out: &mut Publisher) {
        while let Some(index) = self.conflation.pop() {
            background::yield_if_due();
            self.conflate(index, out);
        }
    }

    /// Brings receivers into line after a restart. What the conflated products had sent depended
    /// on timing, so they always restate. Premium does if its numbers came out differently.
    pub(crate) fn resume(&mut self, renumbered: ChannelSet, out: &mut Publisher) {
        self.restate(Stream::Standard, out);
        self.restate(Stream::BrokerQueue, out);
        if let Some(premium) = &self.set.premium
            && renumbered.has_any_of(premium.channels())
        {
            self.restate(Stream::Premium, out);
        }
    }

    /// Has one product send afresh the book of each security that has had an order today.
    pub(crate) fn restate(&mut self, stream: Stream, out: &mut Publisher) {
        let market = &self.market;
        match stream {
            Stream::Premium => restate(self.set.premium.as_mut(), market, out),
            Stream::Standard => restate(self.set.standard.as_mut(), market, out),
            Stream::BrokerQueue => restate(self.set.broker_queue.as_mut(), market, out),
            other => unreachable!("{other:?} cannot be restated"),
        }
    }

    /// Conflation holds nothing back.
    pub(crate) fn save(&mut self, out: &mut Saver) {
        self.market.save(out);
        self.auctions.save(out);
        for_each_product!(self.set, |product| product.save(out));
    }

    /// The day has just started.
    pub(crate) fn load(&mut self, input: &mut Loader<'_>, now: Instant) -> Option<()> {
        self.market.load(input)?;
        self.auctions.load(input)?;
        for_each_product!(self.set, |product| product.load(input, now)?);
        for index in self.market.indices() {
            if self.market.security(index).has_had_orders() {
                for side in Side::BOTH {
                    self.market.update_broker_queue(index, side);
                }
            }
        }
        Some(())
    }

    fn start_day(&mut self, midnight: Timestamp) {
        self.market.start_day();
        self.conflation.clear();
        self.auctions.clear();
        for_each_product!(self.set, |product| product.start_day(midnight));
    }

    fn redefine(&mut self, code: SecurityCode, change: Redefinition, out: &mut Publisher) {
        for_each_product!(self.set, |product| product.redefine(code, change, out));
    }

    fn has_open_ticker(&self, index: SecurityIndex) -> bool {
        self.set
            .standard
            .as_ref()
            .is_some_and(|standard| standard.has_open_ticker(index))
    }

    /// Code 0 stands for every security.
    fn close_tickers(&mut self, code: SecurityCode, out: &mut Publisher) {
        let Some(standard) = &mut self.set.standard else {
            return;
        };
        standard.note_journalled_tickers();
        let indices = match self.market.index_of(code) {
            Some(index) => vec![index],
            None => self
                .market
                .indices()
                .filter(|&index| self.has_open_ticker(index))
                .collect(),
        };
        for index in indices {
            self.flush_trades(self.market.security(index).code(), out);
            self.conflate(index, out);
        }
    }

    fn change_period(&mut self, change: &PeriodChange, out: &mut Publisher) {
        for index in self.market.indices() {
            let security = self.market.security(index);
            for_each_product!(self.set, |product| product.flush_trades(security, out));
        }
        if matches!(change.period, Period::Lunch | Period::Closed) {
            self.end_session(out);
        }
        if change.period == Period::Closed {
            self.conflate_all(out);
        }
        for_each_product!(self.set, |product| product.end_period(change.period, out));
        // A period's own messages go out before the news of the next.
        out.flush_all();
        for_each_product!(self.set, |product| product.start_period(change, out));
        out.flush_all();
    }

    fn end_session(&mut self, out: &mut Publisher) {
        for index in self.market.indices() {
            if self.market.totals_mut(index).publish_short_sales() {
                self.note_totals_change(index, TotalsChange::ShortSales, out);
                self.settle(index, out);
            }
        }
    }

    fn open_security(&mut self, prices: &Limits, out: &mut Publisher) {
        for_each_product!(self.set, |product| product.on_listing(prices));
        let Some(index) = self.market.index_of(prices.security) else {
            return;
        };
        self.market.set_nominal_price(index, prices.reference);
        let security = self.market.security(index);
        for_each_product!(self.set, |product| product.on_open(security));
        // A bond has a yield from the start.
        if security.coupon().is_some() {
            self.settle(index, out);
        }
    }

    fn close_security(&mut self, close: &PriceOf, out: &mut Publisher) {
        if let Some(index) = self.market.index_of(close.security) {
            let security = self.market.security(index);
            let price = close.price;
            for_each_product!(self.set, |product| product.on_close(security, price, out));
        }
    }

    #[inline]
    fn add_order(&mut self, order: &BookChange, out: &mut Publisher) {
        for_each_product!(self.set, |product| product.on_order_added(order, out));
        if let Some(index) = self.board_lot_book_of(order)
            && let Some(change) = self.market.add_order(index, order)
        {
            self.note_book_change(index, change);
        }
    }

    #[inline]
    fn reduce_order(&mut self, order: &BookChange, out: &mut Publisher) {
        for_each_product!(self.set, |product| product.on_order_reduced(order, out));
        if let Some(index) = self.board_lot_book_of(order)
            && let Some(change) = self.market.reduce_order(index, order)
        {
            self.note_book_change(index, change);
        }
    }

    #[inline]
    fn board_lot_book_of(&self, order: &BookChange) -> Option<SecurityIndex> {
        let index = self.market.index_of(order.security)?;
        (order.book != BookKind::OddLot).then_some(index)
    }

    #[inline]
    fn note_book_change(&mut self, index: SecurityIndex, change: LevelChange) {
        let security = self.market.security(index);
        for_each_product!(self.set, |product| product.on_book_change(security, change));
    }

    #[inline]
    fn add_trade(&mut self, trade: &Trade, out: &mut Publisher) {
        for_each_product!(self.set, |product| product.on_trade(trade, out));
        if let Some(index) = self.market.index_of(trade.security)
            && counts_in_totals(trade)
        {
            self.market.totals_mut(index).add(trade);
            self.note_totals_change(index, TotalsChange::Trade(trade), out);
        }
    }

    fn cancel_trade(&mut self, trade: &Trade, out: &mut Publisher) {
        for_each_product!(self.set, |product| product.on_trade_cancel(trade, out));
        let Some(index) = self.market.index_of(trade.security) else {
            return;
        };
        if counts_in_totals(trade) {
            self.market.totals_mut(index).cancel(trade);
            self.note_totals_change(index, TotalsChange::TradeCancel(trade), out);
        }
        self.settle(index, out);
    }

    #[inline]
    fn note_totals_change(
        &mut self,
        index: SecurityIndex,
        change: TotalsChange<'_>,
        out: &mut Publisher,
    ) {
        let security = self.market.security(index);
        for_each_product!(self.set, |product| {
            product.on_totals_change(security, change, out)
        });
    }

    #[inline]
    fn set_nominal_price(&mut self, nominal: &PriceOf, out: &mut Publisher) {
        if let Some(index) = self.market.index_of(nominal.security) {
            self.market.set_nominal_price(index, nominal.price);
            self.settle(index, out);
        }
    }

    /// Ends a run of changes to a security. The conflated products hear of it an interval later.
    #[inline]
    fn settle(&mut self, index: SecurityIndex, out: &mut Publisher) {
        let security = self.market.security(index);
        for_each_product!(self.set, |product| product.on_settled(security, out));
        let is_conflated = self.set.standard.is_some()
            || self.set.broker_queue.is_some() && security.has_had_orders();
        if is_conflated {
            self.conflation.schedule(index, out.now());
        }
    }

    fn conflate(&mut self, index: SecurityIndex, out: &mut Publisher) {
        let security = self.market.security(index);
        for_each_product!(self.set, |product| product.on_conflation(security, out));
        for side in Side::BOTH {
            if self.market.update_broker_queue(index, side) {
                let security = self.market.security(index);
                for_each_product!(self.set, |product| {
                    product.on_broker_queue(security, side, out)
                });
            }
        }
    }

    fn flush_trades(&mut self, code: SecurityCode, out: &mut Publisher) {
        if let Some(index) = self.market.index_of(code) {
            let security = self.market.security(index);
            for_each_product!(self.set, |product| product.flush_trades(security, out));
        }
    }

    fn send_equilibrium(&mut self, equilibrium: &Equilibrium, out: &mut Publisher) {
        let code = equilibrium.security;
        self.flush_trades(code, out);
        let changed = self.auctions.update(equilibrium);
        if let Some(price) = &changed.price {
            self.send_status(code, price, out);
        }
        if let Some(imbalance) = &changed.imbalance {
            self.send_status(code, imbalance, out);
        }
    }

    fn send_status<'a>(
        &mut self,
        code: SecurityCode,
        message: &impl Body<'a>,
        out: &mut Publisher,
    ) {
        for_each_product!(self.set, |product| {
            product.on_security_status(code, message, out)
        });
    }
}

/// Overseas trades are reported, and count for nothing.
#[inline]
fn counts_in_totals(trade: &Trade) -> bool {
    trade.trade_type != TradeType::OVERSEAS
}

fn restate(product: Option<&mut impl Product>, market: &MarketState, out: &mut Publisher) {
    let Some(product) = product else {
        return;
    };
    for index in market.indices() {
        let security = market.security(index);
        if security.has_had_orders() {
            product.restate(security, out);
        }
    }
}
