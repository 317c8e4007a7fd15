//! Follows a day from its events alone, and holds the engine to what must always be true.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use lionrock_engine::{Engine, EventSink};
use lionrock_proto::ocgc::ExecType;
use lionrock_proto::omdc::TradeType;
use lionrock_proto::record::{
    BookChange, BookKind, ClientEvent, CoolingOff, Equilibrium, Limits, MarketEvent, OrderKind,
    Period, PeriodChange, Reason, Report, Role, Trade, TradeOutcome,
};
use lionrock_proto::{
    BrokerId, ClientOrderId, OrderId, Price, Quantity, Security, SecurityCode, Side, Timestamp,
};

use super::flow::securities;

const MINUTE: Duration = Duration::from_secs(60);

/// Automatically matched shares.
#[derive(Default)]
struct Volume {
    bought: u64,
    sold: u64,
    /// As the feed has shown them.
    published: u64,
}

/// What volatility control has to go by in this session.
#[derive(Default)]
struct Vcm {
    /// The trades that can be its reference.
    trades: Vec<Trade>,
    triggers: u32,
    cooling_off: CoolingOff,
}

/// What the events have said of one security today.
#[derive(Default)]
struct Seen {
    book: BTreeMap<OrderId, BookChange>,
    volume: Volume,
    limits: Limits,
    iep: Equilibrium,
    auction_volume: u64,
    vcm: Vcm,
    /// The reference price that was in force when the latest order arrived.
    reference: Option<Price>,
}

pub(super) struct Audit {
    securities: Vec<Security>,
    max_triggers: u32,
    half_day: bool,
    /// The latest period other than a halt.
    period: PeriodChange,
    /// Each live order's latest report.
    live: BTreeMap<(BrokerId, ClientOrderId), Report>,
    seen: BTreeMap<SecurityCode, Seen>,
    /// A word for each kind of thing that has happened.
    reached: BTreeSet<String>,
}

impl Audit {
    pub(super) fn new(rulebook: &str) -> Self {
        Self {
            securities: securities(),
            max_triggers: match rulebook {
                "2005" => 0,
                "2016" => 1,
                _ => u32::MAX,
            },
            half_day: false,
            period: PeriodChange::default(),
            live: BTreeMap::new(),
            seen: BTreeMap::new(),
            reached: BTreeSet::new(),
        }
    }

    /// A word for each kind of thing that has happened.
    pub(super) fn into_reached(self) -> BTreeSet<String> {
        self.reached
    }

    /// Compares the engine, between two commands, with what its events have said.
    pub(super) fn check(&mut self, engine: &Engine) {
        self.half_day = engine.day().half_day;
        let mut resting = Vec::new();
        for (&code, seen) in &self.seen {
            let Volume {
                bought,
                sold,
                published,
            } = seen.volume;
            assert_eq!(bought, sold, "bought and sold in {code}");
            assert_eq!(bought, published, "bought and published in {code}");

            let mut orders = Vec::from_iter(engine.orders(code, Side::Buy));
            orders.extend(engine.orders(code, Side::Sell));
            resting.extend(orders.iter().map(|order| (order.order_id, order.quantity)));
            let priced = orders.iter().filter(|order| order.price != Price(0));
            assert!(
                priced.eq(&in_engine_order(&seen.book)),
                "the feed's book of {code}"
            );

            orders.retain(|order| order.book == BookKind::Board);
            self.check_iep(code, &orders, engine.equilibrium(code));
        }
        let mut reported: Vec<_> = self
            .live
            .values()
            .map(|report| (report.order_id, report.leaves))
            .collect();
        reported.sort();
        resting.sort();
        assert_eq!(
            resting, reported,
            "the shares that rest are those reported as open"
        );
    }

    /// Compares a security's IEP with its board lot orders.
    fn check_iep(&self, code: SecurityCode, orders: &[BookChange], iep: Option<Equilibrium>) {
        let best = |side| {
            let mut queue = orders.iter().filter(|order| order.side == side);
            queue.find_map(|order| order.price.non_zero())
        };
        let crossed = best(Side::Buy)
            .zip(best(Side::Sell))
            .filter(|(bid, ask)| bid >= ask);
        assert_eq!(
            crossed.is_some(),
            iep.is_some(),
            "{code} is crossed only with an IEP"
        );
        let (Some((bid, ask)), Some(iep)) = (crossed, iep) else {
            return;
        };
        assert!(self.in_auction(), "{code} is crossed outside an auction");
        assert_eq!(iep, self.seen[&code].iep);
        assert_eq!(iep.buys, shares_at(orders, Side::Buy, iep.price));
        assert_eq!(iep.sells, shares_at(orders, Side::Sell, iep.price));

        // The sums change only at an order's price, and one thousandth beside it.
        let prices = orders.iter().map(|order| order.price.0);
        let prices = prices
            .flat_map(|price| [price.saturating_sub(1), price, price + 1])
            .map(Price);
        let matched_at =
            |price| shares_at(orders, Side::Buy, price).min(shares_at(orders, Side::Sell, price));
        let most = prices
            .filter(|price| (ask..=bid).contains(price))
            .map(matched_at)
            .max();
        assert_eq!(most, Some(iep.buys.min(iep.sells)), "the IEP of {code}");
    }

    fn in_auction(&self) -> bool {
        ["pos-", "cas-"]
            .iter()
            .any(|prefix| self.period.period.word().starts_with(prefix))
    }

    fn note(&mut self, word: &str) {
        if !self.reached.contains(word) {
            self.reached.insert(word.into());
        }
    }

    fn seen_mut(&mut self, code: SecurityCode) -> &mut Seen {
        self.seen.entry(code).or_default()
    }

    /// Volatility control's reference price, when it is certain that there is one.
    fn reference(&self, code: SecurityCode, now: Timestamp) -> Option<Price> {
        let vcm = &self.seen[&code].vcm;
        let PeriodChange {
            period, start, end, ..
        } = self.period;
        let last = period == Period::Afternoon || self.half_day;
        let monitored = matches!(period, Period::Morning | Period::Afternoon)
            && now >= start + 15 * MINUTE
            && !(last && now + 20 * MINUTE >= end)
            && now >= vcm.cooling_off.end
            && vcm.triggers < self.max_triggers;
        let lagged = vcm
            .trades
            .iter()
            .rfind(|trade| trade.time + 5 * MINUTE < now.truncated(MINUTE));
        lagged
            .or(vcm.trades.first())
            .filter(|_| monitored)
            .map(|trade| trade.price)
    }

    fn handle_report(&mut self, report: Report) {
        let Report { terms, leaves, .. } = report;
        let named = [report.original, terms.client_order_id]
            .into_iter()
            .find(|id| id.0 != 0);
        let key = (terms.broker, named.unwrap());
        let before = match report.exec_type {
            ExecType::ACCEPTED => {
                assert_eq!(Some(leaves), terms.quantity.quantity());
                None
            }
            ExecType::AMENDED | ExecType::TRADE | ExecType::CANCELLED | ExecType::EXPIRED => {
                Some(self.live.remove(&key).expect("a report on a live order"))
            }
            _ => return,
        };
        if leaves > Quantity::ZERO {
            self.live
                .insert((terms.broker, terms.client_order_id), report);
        }
        match (report.exec_type, before) {
            (ExecType::TRADE, Some(before)) => return self.handle_fill(report, before),
            (ExecType::AMENDED, Some(before)) => {
                let filled =
                    |report: Report| report.terms.quantity.quantity().unwrap() - report.leaves;
                assert_eq!(
                    filled(report),
                    filled(before),
                    "an amend keeps what has filled"
                );
            }
            _ => {}
        }
        self.seen_mut(terms.security).reference = self.reference(terms.security, report.time);
    }

    fn handle_fill(&mut self, report: Report, before: Report) {
        let Report {
            terms,
            fill,
            leaves,
            ..
        } = report;
        assert_eq!(before.leaves, leaves + fill.quantity);
        let limit = terms
            .price
            .price()
            .filter(|_| terms.kind != OrderKind::AtAuction);
        assert!(
            limit.is_none_or(|limit| !terms.side.is_better(fill.price, limit)),
            "{report:?}"
        );
        self.note(&format!("{:?}", fill.role));
        if !matches!(fill.role, Role::OddLot | Role::SpecialLot) {
            let volume = &mut self.seen_mut(terms.security).volume;
            match terms.side {
                Side::Buy => volume.bought += u64::from(fill.quantity.0),
                Side::Sell => volume.sold += u64::from(fill.quantity.0),
            }
        }
    }

    fn handle_trade(&mut self, trade: Trade) {
        let security = &self.securities[trade.security.0 as usize - 1];
        let seen = self.seen.get_mut(&trade.security).unwrap();
        let within = |limits: Limits| (limits.lower..=limits.upper).contains(&trade.price);
        let (allowed, word) = match trade.trade_type {
            TradeType::AUCTION => {
                seen.auction_volume += u64::from(trade.quantity.0);
                let word = self.period.period.word();
                match seen.iep.price.non_zero() {
                    // A liquidity provider is exempt from the limits.
                    Some(iep) if seen.limits.upper == Price(0) || security.call.is_some() => {
                        (trade.price == iep, word)
                    }
                    Some(iep) => (trade.price == iep && within(seen.limits), word),
                    None => (trade.price == seen.limits.reference, "match-at-reference"),
                }
            }
            TradeType::AUTOMATIC | TradeType::AUTOMATIC_INTERNAL => {
                let cooling_off = seen.vcm.cooling_off;
                match seen.reference.zip(security.vcm_percent) {
                    _ if trade.time < cooling_off.end => (within(cooling_off.band), "cool-trade"),
                    Some((reference, percent)) => {
                        let distance = trade.price.0.abs_diff(reference.0);
                        (distance <= percent.of(reference).0, "watched-trade")
                    }
                    None => (true, "free-trade"),
                }
            }
            _ => return,
        };
        assert!(allowed, "{word}: {trade:?}");
        seen.volume.published += u64::from(trade.quantity.0);
        seen.vcm.trades.push(trade);
        self.note(word);
    }

    fn handle_period(&mut self, change: PeriodChange) {
        self.note(change.period.word());
        if change.period == self.period.period {
            self.period.end = change.end;
        } else if change.period != Period::Halted {
            self.period = change;
            if change.period == Period::Afternoon {
                for seen in self.seen.values_mut() {
                    seen.vcm = Vcm::default();
                }
            }
        }
    }

    fn handle_cooling_off(&mut self, cooling_off: CoolingOff) {
        let CoolingOff {
            start, end, band, ..
        } = cooling_off;
        let expected = self.reference(band.security, start);
        let max_triggers = self.max_triggers;
        let seen = self.seen_mut(band.security);
        let agrees = [expected, seen.reference].contains(&Some(band.reference));
        assert!(agrees || expected.is_none(), "{cooling_off:?}");
        assert!(seen.vcm.triggers < max_triggers && end <= start + 5 * MINUTE);
        seen.vcm.trades.clear();
        seen.vcm.triggers += 1;
        seen.vcm.cooling_off = cooling_off;
    }
}

/// The feed's orders as the engine lists them: buys first, odd lots last, each by price and time.
fn in_engine_order(book: &BTreeMap<OrderId, BookChange>) -> Vec<BookChange> {
    let mut orders = Vec::from_iter(book.values().copied());
    orders.sort_by_key(|order| {
        let rank = match order.side {
            Side::Buy => !order.price.0,
            Side::Sell => order.price.0,
        };
        (order.side as u8, order.book == BookKind::OddLot, rank)
    });
    orders
}

/// The shares of a side's orders that would trade at a price.
fn shares_at(orders: &[BookChange], side: Side, price: Price) -> u64 {
    orders
        .iter()
        .filter(|order| order.side == side)
        .filter(|order| order.price == Price(0) || !side.is_better(price, order.price))
        .map(|order| u64::from(order.quantity.0))
        .sum()
}

impl EventSink for Audit {
    fn has_room(&mut self) -> bool {
        true
    }

    fn report(&mut self, event: ClientEvent) {
        match event {
            ClientEvent::Report(report) => {
                self.note(report.reason.word());
                self.handle_report(report);
            }
            ClientEvent::Operated(operation) if operation.reason == Reason::None => {
                self.note(&format!("{:?}", operation.action));
            }
            ClientEvent::Trade(capture) if capture.outcome != TradeOutcome::Refused => {
                self.note(&format!("{:?}", capture.action));
            }
            _ => {}
        }
    }

    fn publish(&mut self, event: MarketEvent) {
        match event {
            MarketEvent::NewDay(_) => {
                assert!(self.live.is_empty(), "an order has outlived its day");
                self.seen.clear();
            }
            MarketEvent::Added(mut order) | MarketEvent::Reduced(mut order) => {
                if order.book == BookKind::Withheld {
                    order.book = BookKind::Board;
                }
                let known = self
                    .seen_mut(order.security)
                    .book
                    .insert(order.order_id, order)
                    .is_some();
                assert_eq!(known, matches!(event, MarketEvent::Reduced(_)));
            }
            MarketEvent::Deleted(order) => {
                assert!(
                    self.seen_mut(order.security)
                        .book
                        .remove(&order.order_id)
                        .is_some()
                );
            }
            MarketEvent::Closed(close) => self.seen_mut(close.security).book.clear(),
            MarketEvent::Listed(limits) | MarketEvent::Limits(limits) => {
                self.seen_mut(limits.security).limits = limits
            }
            // The IEP is withdrawn during the match, whose volume is still to be compared with it.
            MarketEvent::Equilibrium(_) if self.period.period == Period::PosMatching => {}
            MarketEvent::Equilibrium(iep) => self.seen_mut(iep.security).iep = iep,
            MarketEvent::Called(code) => self.seen_mut(code).iep = Equilibrium::default(),
            MarketEvent::Uncrossed(code) => {
                let seen = self.seen_mut(code);
                let iep = std::mem::take(&mut seen.iep);
                let volume = std::mem::take(&mut seen.auction_volume);
                assert!(
                    iep.price == Price(0) || volume == iep.buys.min(iep.sells),
                    "{iep:?}"
                );
            }
            MarketEvent::CoolingOff(cooling_off) => self.handle_cooling_off(cooling_off),
            MarketEvent::Traded(trade) => self.handle_trade(trade),
            MarketEvent::Period(change) => self.handle_period(change),
            _ => {}
        }
    }
}
