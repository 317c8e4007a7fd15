//! The products that show prices rather than orders. Premium is told after each request; Standard
//! and the broker queue once in each conflation interval.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use lionrock_engine::Rulebook;
use lionrock_proto::omdc::Stream::{BrokerQueue, Premium, Standard};
use lionrock_proto::omdc::{
    AggregateOrderBookUpdate, ClosingPrice, Depth, LevelUpdate, NominalPrice, Stream, TradeType,
    UpdateAction, Yield,
};
use lionrock_proto::record::{BookKind, MarketEvent, Period, Trade};
use lionrock_proto::{List, Price, Security, SecurityCode, Side};

use super::books::{Books, Queue};
use super::tickers::Tickers;
use super::totals::{Totals, Turnover};
use crate::config::FeedConfig;
use crate::feed::outlet::Outlet;

const TURNOVER_PAUSE: Duration = Duration::from_secs(2);
/// The most securities that one poll conflates.
const BATCH: usize = 8;

/// What one product's receivers hold of a security, and what has changed since.
#[derive(Default)]
struct View {
    depth: [Depth; 2],
    nominal: Price,
    bond_yield: i32,
    sides_changed: [bool; 2],
    totals_changed: bool,
}

struct Stock {
    code: SecurityCode,
    coupon: Option<Price>,
    bucket: usize,
    today: Today,
}

#[derive(Default)]
struct Today {
    nominal: Price,
    totals: Totals,
    premium: View,
    standard: Option<Box<(View, Tickers)>>,
    queues: [Queue; 2],
    /// Whether it is among those to conflate, and whether it has had an order today.
    waiting: bool,
    quoted: bool,
}

pub(super) struct Prices {
    stocks: Vec<Stock>,
    /// By stock code, the place in `stocks`.
    places: Vec<u32>,
    books: Books,
    turnover: Turnover,
    trading: bool,
    /// When turnover is sent next: repeatedly in trading hours, and else after a change.
    turnover_due: Option<Instant>,
    /// Securities that have changed since they were last conflated, each with when it is due.
    waiting: VecDeque<(usize, Instant)>,
    conflation: Duration,
    entries: Vec<LevelUpdate>,
    queue: Queue,
}

impl Prices {
    pub(super) fn new(securities: &[Security], rules: &Rulebook, config: &FeedConfig) -> Self {
        let (turnover, buckets) = Turnover::new(securities, config);
        let stock = |(it, bucket): (&Security, _)| Stock {
            code: it.code,
            coupon: it.coupon,
            bucket,
            today: Today::default(),
        };
        let mut places = vec![u32::MAX; securities.last().map_or(0, |it| it.code.0 as usize + 1)];
        (0..)
            .zip(securities)
            .for_each(|(place, it)| places[it.code.0 as usize] = place);
        Self {
            stocks: securities.iter().zip(buckets).map(stock).collect(),
            places,
            books: Books::new(securities, rules),
            turnover,
            trading: false,
            turnover_due: None,
            waiting: VecDeque::with_capacity(securities.len()),
            conflation: Duration::from_millis(config.conflation_ms.get().into()),
            entries: Vec::with_capacity(40),
            queue: Queue::default(),
        }
    }

    pub(super) fn start_day(&mut self) {
        self.stocks
            .iter_mut()
            .for_each(|stock| stock.today = Today::default());
        self.books.clear();
        self.turnover.clear();
        self.waiting.clear();
    }

    /// Sends Standard's trades in a security now, so that what they caused does not overtake them.
    pub(super) fn send_tickers(&mut self, security: SecurityCode, out: &mut Outlet) {
        let place = self.places.get(security.0 as usize);
        let stock = place.and_then(|&place| self.stocks.get_mut(place as usize));
        if let Some((_, tickers)) = stock.and_then(|it| it.today.standard.as_deref_mut()) {
            tickers.flush(security, out);
        }
    }

    pub(super) fn enter(&mut self, period: Period, out: &mut Outlet) {
        for at in 0..self.waiting.len() {
            self.send_tickers(self.stocks[self.waiting[at].0].code, out);
        }
        if matches!(period, Period::Lunch | Period::Closed) {
            for place in 0..self.stocks.len() {
                if self.stocks[place].today.totals.end_session() {
                    self.views(place)
                        .for_each(|view| view.totals_changed = true);
                    self.settle(place, out);
                }
            }
        }
        if period == Period::Closed {
            self.conflate(usize::MAX, out);
            self.turnover.send(out);
        }
        self.trading = !matches!(period, Period::NotOpen | Period::Closed);
        self.turnover_due = self
            .trading
            .then(|| self.turnover_due.unwrap_or(out.sender.now));
    }

    #[inline]
    pub(super) fn publish(&mut self, event: &MarketEvent, out: &mut Outlet) {
        let place = event
            .security()
            .and_then(|code| self.places.get(code.0 as usize));
        let Some(place) = place
            .map(|&it| it as usize)
            .filter(|&it| it < self.stocks.len())
        else {
            return;
        };
        let today = &mut self.stocks[place].today;
        match event {
            MarketEvent::Added(order)
            | MarketEvent::Reduced(order)
            | MarketEvent::Deleted(order)
                if order.book != BookKind::OddLot =>
            {
                today.quoted = true;
                if matches!(event, MarketEvent::Added(_)) {
                    self.books.add(place, order)
                } else {
                    self.books.reduce(order)
                }
                self.views(place)
                    .for_each(|view| view.sides_changed[order.side as usize] = true);
            }
            MarketEvent::Settled(it) => {
                today.nominal = it.price;
                self.settle(place, out);
            }
            MarketEvent::Traded(trade) => self.count(place, trade, 1, out),
            MarketEvent::TradeCancelled(trade) => {
                self.count(place, trade, -1, out);
                self.settle(place, out);
            }
            MarketEvent::Listed(it) => {
                (today.nominal, today.standard) =
                    (it.reference, out.has(Standard).then(Box::default));
                self.views(place)
                    .for_each(|view| view.nominal = it.reference);
                if self.stocks[place].coupon.is_some() {
                    self.settle(place, out);
                }
            }
            MarketEvent::Closed(it) => {
                let close = ClosingPrice {
                    security_code: it.security,
                    closing_price: it.price,
                    number_of_trades: today.totals.trades,
                };
                out.push(Premium, it.security, &close);
                self.tell(place, Standard, out);
                out.push(
                    Standard,
                    it.security,
                    &ClosingPrice {
                        number_of_trades: 0,
                        ..close
                    },
                );
            }
            _ => {}
        }
    }

    #[inline]
    fn views(&mut self, place: usize) -> impl Iterator<Item = &mut View> {
        let Today {
            premium, standard, ..
        } = &mut self.stocks[place].today;
        [premium]
            .into_iter()
            .chain(standard.as_mut().map(|it| &mut it.0))
    }

    fn count(&mut self, place: usize, trade: &Trade, sign: i32, out: &mut Outlet) {
        if trade.trade_type == TradeType::OVERSEAS {
            return;
        }
        let Stock { bucket, today, .. } = &mut self.stocks[place];
        self.turnover.add(*bucket, today.totals.count(trade, sign));
        self.turnover_due.get_or_insert(out.sender.now);
        if let Some((_, tickers)) = today.standard.as_deref_mut() {
            if sign > 0 {
                tickers.add(trade, out)
            } else {
                tickers.cancel(trade, out)
            }
        }
        self.views(place)
            .for_each(|view| view.totals_changed = true);
    }

    #[inline]
    fn settle(&mut self, place: usize, out: &mut Outlet) {
        self.tell(place, Premium, out);
        let today = &mut self.stocks[place].today;
        if (out.has(Standard) || out.has(BrokerQueue) && today.quoted)
            && !std::mem::replace(&mut today.waiting, true)
        {
            self.waiting
                .push_back((place, out.sender.now + self.conflation));
        }
    }

    /// Brings Premium's or Standard's receivers up to date on a security.
    #[inline]
    fn tell(&mut self, place: usize, stream: Stream, out: &mut Outlet) {
        let Stock {
            code: security_code,
            coupon,
            ref mut today,
            ..
        } = self.stocks[place];
        let view = match (stream, today.standard.as_deref_mut()) {
            (Premium, _) if out.has(Premium) => &mut today.premium,
            (Standard, Some((view, tickers))) => {
                tickers.flush(security_code, out);
                view
            }
            _ => return,
        };
        self.entries.clear();
        for side in Side::BOTH
            .into_iter()
            .filter(|&side| std::mem::take(&mut view.sides_changed[side as usize]))
        {
            self.books.update_depth(
                place,
                side,
                &mut view.depth[side as usize],
                &mut self.entries,
            );
        }
        if !self.entries.is_empty() {
            out.push(
                stream,
                security_code,
                &AggregateOrderBookUpdate {
                    security_code,
                    entries: List::new(&self.entries),
                },
            );
        }
        if std::mem::replace(&mut view.nominal, today.nominal) != today.nominal {
            out.push(
                stream,
                security_code,
                &NominalPrice {
                    security_code,
                    nominal_price: today.nominal,
                },
            );
        }
        if std::mem::take(&mut view.totals_changed) {
            let mut statistics = today.totals.statistics(security_code);
            statistics.vwap = if stream == Standard {
                Price(0)
            } else {
                statistics.vwap
            };
            out.push(stream, security_code, &statistics);
        }
        // The running yield, in thousandths of a percent.
        let bond_yield = coupon.and_then(|it| {
            (u64::from(it.0) * 100_000)
                .checked_div(today.nominal.0.into())?
                .try_into()
                .ok()
        });
        let bond_yield = bond_yield.unwrap_or(0);
        if std::mem::replace(&mut view.bond_yield, bond_yield) != bond_yield {
            out.push(
                stream,
                security_code,
                &Yield {
                    security_code,
                    bond_yield,
                },
            );
        }
    }

    #[inline]
    pub(super) fn poll(&mut self, out: &mut Outlet) -> bool {
        let now = out.sender.now;
        if self.turnover_due.is_some_and(|due| due <= now) {
            self.turnover_due = self.trading.then_some(now + TURNOVER_PAUSE);
            self.turnover.send(out);
        }
        let due = self
            .waiting
            .iter()
            .take(BATCH)
            .take_while(|&&(_, due)| due <= now)
            .count();
        self.conflate(due, out);
        due > 0
    }

    /// Conflates up to so many securities, those that have waited longest first.
    #[inline]
    pub(super) fn conflate(&mut self, count: usize, out: &mut Outlet) {
        for _ in 0..count {
            let Some((place, _)) = self.waiting.pop_front() else {
                return;
            };
            self.tell(place, Standard, out);
            let Stock { code, today, .. } = &mut self.stocks[place];
            today.waiting = false;
            for (side, told) in Side::BOTH.into_iter().zip(&mut today.queues) {
                self.books.queue(place, side, &mut self.queue);
                if self.queue != *told {
                    std::mem::swap(told, &mut self.queue);
                    out.push_to(&[Standard, BrokerQueue], *code, &told.message(*code, side));
                }
            }
        }
    }

    /// For each security that has had a book: a Clear and the whole book, and the broker queues.
    pub(super) fn restate(&mut self, stream: Stream, out: &mut Outlet) {
        let clear = [LevelUpdate {
            update_action: UpdateAction::CLEAR,
            ..LevelUpdate::default()
        }];
        for place in 0..self.stocks.len() {
            let Stock {
                code: security_code,
                ref today,
                ..
            } = self.stocks[place];
            if today.quoted && stream != Premium {
                Side::BOTH
                    .into_iter()
                    .zip(&today.queues)
                    .for_each(|(side, it)| {
                        out.push(stream, security_code, &it.message(security_code, side))
                    });
            }
            let (quoted, traded) = (today.quoted, today.totals.trades > 0);
            let view = self.views(place).nth(usize::from(stream == Standard));
            if let Some(view) = view.filter(|_| quoted && stream != BrokerQueue) {
                *view = View {
                    sides_changed: [true; 2],
                    totals_changed: traded,
                    ..View::default()
                };
                out.push(
                    stream,
                    security_code,
                    &AggregateOrderBookUpdate {
                        security_code,
                        entries: List::new(&clear),
                    },
                );
                self.tell(place, stream, out);
            }
        }
    }
}
