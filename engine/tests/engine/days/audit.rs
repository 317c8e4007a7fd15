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

/// What the events have said of one security today.
#[derive(Default)]
struct Seen {
    book: BTreeMap<OrderId, BookChange>,
    /// Automatically matched shares: bought, sold, and shown on the feed.
    volume: [u64; 3],
    limits: Limits,
    iep: Equilibrium,
    auction_volume: u64,
    /// The trades that can be volatility control's reference.
    trades: Vec<Trade>,
    triggers: u32,
    cooling: CoolingOff,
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
    pub(super) reached: BTreeSet<String>,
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

    /// Compares the engine, between two commands, with what its events have said.
    pub(super) fn check(&mut self, engine: &Engine) {
        self.half_day = engine.day().half_day;
        let mut resting = Vec::new();
        for (&code, seen) in &self.seen {
            assert_eq!(
                seen.volume, [seen.volume[0]; 3],
                "bought, sold and published in {code}"
            );
            let sides = Side::BOTH.map(|side| engine.orders(code, side).collect::<Vec<_>>());
            resting.extend(sides.iter().flatten().map(|it| (it.order_id, it.quantity)));

            let mut shown: Vec<_> = seen.book.values().copied().collect();
            shown.sort_by_key(|it| {
                let rank = if it.side == Side::Buy {
                    !it.price.0
                } else {
                    it.price.0
                };
                (it.side as u8, it.book == BookKind::OddLot, rank)
            });
            let priced = sides.iter().flatten().filter(|it| it.price != Price(0));
            assert!(priced.eq(&shown), "the feed's book of {code}");

            let board = sides.map(|mut orders| {
                orders.retain(|it| it.book == BookKind::Board);
                orders
            });
            let best = |side: usize| board[side].iter().find_map(|it| it.price.non_zero());
            let crossed = best(0).zip(best(1)).filter(|(bid, ask)| bid >= ask);
            let iep = engine.equilibrium(code);
            assert_eq!(
                crossed.is_some(),
                iep.is_some(),
                "{code} is crossed only with an IEP"
            );
            if let Some(((bid, ask), iep)) = crossed.zip(iep) {
                assert!(self.in_auction(), "{code} is crossed outside an auction");
                assert_eq!(
                    (iep, [iep.buys, iep.sells]),
                    (seen.iep, willing(&board, iep.price))
                );
                // The sums change only at an order's price, and one thousandth beside it.
                let prices = board.iter().flatten().map(|it| it.price.0);
                let prices = prices
                    .flat_map(|it| [it.saturating_sub(1), it, it + 1])
                    .map(Price);
                let matched = prices
                    .filter(|price| (ask..=bid).contains(price))
                    .filter_map(|price| willing(&board, price).into_iter().min());
                assert_eq!(
                    matched.max(),
                    Some(iep.buys.min(iep.sells)),
                    "the IEP of {code}"
                );
            }
        }
        let mut reported: Vec<_> = self
            .live
            .values()
            .map(|it| (it.order_id, it.leaves))
            .collect();
        reported.sort();
        resting.sort();
        assert_eq!(
            resting, reported,
            "the shares that rest are those reported as open"
        );
    }

    fn in_auction(&self) -> bool {
        ["pos-", "cas-"]
            .iter()
            .any(|it| self.period.period.word().starts_with(it))
    }

    fn note(&mut self, word: &str) {
        if !self.reached.contains(word) {
            self.reached.insert(word.into());
        }
    }

    fn of(&mut self, code: SecurityCode) -> &mut Seen {
        self.seen.entry(code).or_default()
    }

    /// Volatility control's reference price, when it is certain that there is one.
    fn reference(&self, code: SecurityCode, now: Timestamp) -> Option<Price> {
        let (
            seen,
            PeriodChange {
                period, start, end, ..
            },
        ) = (&self.seen[&code], self.period);
        let last = period == Period::Afternoon || self.half_day;
        let watched = matches!(period, Period::Morning | Period::Afternoon)
            && now >= start + 15 * MINUTE
            && !(last && now + 20 * MINUTE >= end)
            && now >= seen.cooling.end
            && seen.triggers < self.max_triggers;
        let old = seen
            .trades
            .iter()
            .rfind(|it| it.time + 5 * MINUTE < now.truncated(MINUTE));
        old.or(seen.trades.first())
            .filter(|_| watched)
            .map(|it| it.price)
    }

    fn execution(&mut self, report: Report) {
        let Report {
            terms,
            fill,
            leaves,
            ..
        } = report;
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
        let Some(before) = before.filter(|_| report.exec_type == ExecType::TRADE) else {
            if let Some(before) = before.filter(|_| report.exec_type == ExecType::AMENDED) {
                let gone = |it: Report| it.terms.quantity.quantity().unwrap() - it.leaves;
                assert_eq!(gone(report), gone(before), "an amend keeps what has filled");
            }
            self.of(terms.security).reference = self.reference(terms.security, report.time);
            return;
        };
        assert_eq!(before.leaves, leaves + fill.quantity);
        let limit = terms
            .price
            .price()
            .filter(|_| terms.kind != OrderKind::AtAuction);
        assert!(
            limit.is_none_or(|it| !terms.side.is_better(fill.price, it)),
            "{report:?}"
        );
        self.note(&format!("{:?}", fill.role));
        if !matches!(fill.role, Role::OddLot | Role::SpecialLot) {
            self.of(terms.security).volume[terms.side as usize] += u64::from(fill.quantity.0);
        }
    }

    fn trade(&mut self, trade: Trade) {
        let security = &self.securities[trade.security.0 as usize - 1];
        let seen = self.seen.get_mut(&trade.security).unwrap();
        let within = |it: Limits| (it.lower..=it.upper).contains(&trade.price);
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
                match seen.reference.zip(security.vcm_percent) {
                    _ if trade.time < seen.cooling.end => (within(seen.cooling.band), "cool-trade"),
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
        seen.volume[2] += u64::from(trade.quantity.0);
        seen.trades.push(trade);
        self.note(word);
    }

    fn enter(&mut self, change: PeriodChange) {
        self.note(change.period.word());
        if change.period == self.period.period {
            self.period.end = change.end;
        } else if change.period != Period::Halted {
            self.period = change;
            for seen in self
                .seen
                .values_mut()
                .filter(|_| change.period == Period::Afternoon)
            {
                (seen.trades, seen.triggers, seen.cooling) = Default::default();
            }
        }
    }
}

/// The shares to buy and to sell at a price.
fn willing(board: &[Vec<BookChange>; 2], price: Price) -> [u64; 2] {
    let takes = |it: &&BookChange| it.price == Price(0) || !it.side.is_better(price, it.price);
    board.each_ref().map(|side| {
        side.iter()
            .filter(takes)
            .map(|it| u64::from(it.quantity.0))
            .sum()
    })
}

impl EventSink for Audit {
    fn has_room(&mut self) -> bool {
        true
    }

    fn report(&mut self, event: ClientEvent) {
        match event {
            ClientEvent::Report(report) => {
                self.note(report.reason.word());
                self.execution(report);
            }
            ClientEvent::Operated(it) if it.reason == Reason::None => {
                self.note(&format!("{:?}", it.action));
            }
            ClientEvent::Trade(it) if it.outcome != TradeOutcome::Refused => {
                self.note(&format!("{:?}", it.action));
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
            MarketEvent::Added(mut it) | MarketEvent::Reduced(mut it) => {
                if it.book == BookKind::Withheld {
                    it.book = BookKind::Board;
                }
                let known = self.of(it.security).book.insert(it.order_id, it).is_some();
                assert_eq!(known, matches!(event, MarketEvent::Reduced(_)));
            }
            MarketEvent::Deleted(it) => {
                assert!(self.of(it.security).book.remove(&it.order_id).is_some());
            }
            MarketEvent::Closed(it) => self.of(it.security).book.clear(),
            MarketEvent::Listed(it) | MarketEvent::Limits(it) => self.of(it.security).limits = it,
            // The IEP is withdrawn during the match, whose volume is still to be compared with it.
            MarketEvent::Equilibrium(_) if self.period.period == Period::PosMatching => {}
            MarketEvent::Equilibrium(it) => self.of(it.security).iep = it,
            MarketEvent::Called(code) => self.of(code).iep = Equilibrium::default(),
            MarketEvent::Uncrossed(code) => {
                let seen = self.of(code);
                let iep = std::mem::take(&mut seen.iep);
                let volume = std::mem::take(&mut seen.auction_volume);
                assert!(
                    iep.price == Price(0) || volume == iep.buys.min(iep.sells),
                    "{iep:?}"
                );
            }
            MarketEvent::CoolingOff(it) => {
                let reckoned = self.reference(it.band.security, it.start);
                let on_arrival = self.of(it.band.security).reference;
                let agrees = [reckoned, on_arrival].contains(&Some(it.band.reference));
                assert!(agrees || reckoned.is_none(), "{it:?}");
                let (max_triggers, seen) = (self.max_triggers, self.of(it.band.security));
                assert!(seen.triggers < max_triggers && it.end <= it.start + 5 * MINUTE);
                (seen.trades, seen.triggers, seen.cooling) = (Vec::new(), seen.triggers + 1, it);
            }
            MarketEvent::Traded(trade) => self.trade(trade),
            MarketEvent::Period(change) => self.enter(change),
            _ => {}
        }
    }
}
