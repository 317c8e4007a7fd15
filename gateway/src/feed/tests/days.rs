//! Over whole random days, what receivers rebuild is what the engine has.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::Duration;

use lionrock_engine::{Engine, Events, Rulebook, Settings};
use lionrock_perf::feed::{Books, Update};
use lionrock_proto::ocgc::ExecType;
use lionrock_proto::omdc::{Message, PriceLevel, Statistics, Stream, TradeType};
use lionrock_proto::record::{BookChange, BookKind, ClientEvent, Period, TradeOutcome};
use lionrock_proto::{Price, SecurityCode, Side, TradeId};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::flow::{self, Days};
use super::{Rig, Sent};

const EVERYTHING: &str = "'fulltick', 'premium', 'standard', 'broker-queue', 'odd-lot'";
const CONFLATION: Duration = Duration::from_millis(250);

type Trades = BTreeMap<(SecurityCode, u32), (Price, u64, TradeType)>;

#[derive(Default)]
struct Receiver {
    last: HashMap<u16, u32>,
    books: HashMap<Stream, Books>,
    /// By channel, the latest message about each thing that is not a book, as text.
    latest: BTreeMap<(u16, u16, Option<SecurityCode>, u16), String>,
    /// Those that stand, by stream. Standard's are tickers.
    trades: HashMap<Stream, Trades>,
    /// The prices of matched trades, cancelled or not.
    prices: HashMap<SecurityCode, Vec<Price>>,
    statistics: HashMap<(Stream, SecurityCode), Statistics>,
    nominal: HashMap<SecurityCode, Price>,
    turnover: i64,
    types: HashSet<u16>,
}

impl Receiver {
    fn take(&mut self, sent: &[Sent], real_time: bool) {
        for (channel, (number, message)) in sent
            .iter()
            .flat_map(|it| it.messages().map(|message| (it.channel, message)))
        {
            let (stream, last) = (channel.stream, self.last.entry(channel.id).or_default());
            match message {
                Message::SequenceReset(_) => {
                    *self = Self {
                        types: std::mem::take(&mut self.types),
                        ..Self::default()
                    };
                    continue;
                }
                Message::RefreshComplete(end) => *last = end.last_seq_num,
                _ if real_time => assert_eq!(std::mem::replace(last, number) + 1, number),
                _ => {}
            }
            self.types.insert(message.message_type());
            self.books
                .entry(stream)
                .or_default()
                .apply(channel.id, &Update::Message(&message));
            self.note(stream, &message);
            if let 21 | 23 | 40 | 41 | 43 | 44 | 54 | 56 | 60 | 62 = message.message_type() {
                let side = if let Message::BrokerQueue(queue) = message {
                    queue.side.0
                } else {
                    0
                };
                self.latest.insert(
                    (channel.id, message.message_type(), message.security(), side),
                    message.to_string(),
                );
            }
        }
    }

    fn note(&mut self, stream: Stream, message: &Message<'_>) {
        let trades = self.trades.entry(stream).or_default();
        match *message {
            Message::Trade(it) => {
                assert!(
                    trades
                        .insert(
                            (it.security_code, it.trade_id.0),
                            (it.price, it.quantity.0.into(), it.trade_type)
                        )
                        .is_none()
                );
                if stream == Stream::Premium && [0, 100, 103].contains(&it.trade_type.0) {
                    self.prices
                        .entry(it.security_code)
                        .or_default()
                        .push(it.price);
                }
            }
            Message::TradeCancel(it) => {
                assert!(trades.remove(&(it.security_code, it.trade_id.0)).is_some())
            }
            Message::TradeTicker(it) => {
                let old = trades.insert(
                    (it.security_code, it.ticker_id),
                    (it.price, it.aggregate_quantity, it.trade_type),
                );
                assert_eq!(old.is_some(), it.cancel_flag == true.into());
            }
            Message::Statistics(it) => _ = self.statistics.insert((stream, it.security_code), it),
            Message::NominalPrice(it) if stream == Stream::Premium => {
                _ = self.nominal.insert(it.security_code, it.nominal_price)
            }
            Message::MarketTurnover(it) if it.currency_code.as_bytes().is_empty() => {
                self.turnover = it.turnover
                    + if it.market_code.as_bytes() == b"MAIN" {
                        0
                    } else {
                        self.turnover
                    };
            }
            _ => {}
        }
    }

    /// Shares and turnover, by the trades or tickers of a stream.
    fn totals(&self, stream: Stream, code: SecurityCode) -> (u64, i64) {
        let trades = self
            .trades
            .get(&stream)
            .into_iter()
            .flat_map(|it| it.range((code, 0)..(code, u32::MAX)));
        trades.filter(|(_, it)| it.2 != TradeType::OVERSEAS).fold(
            (0, 0),
            |(shares, turnover), (_, it)| {
                (shares + it.1, turnover + it.1 as i64 * i64::from(it.0.0))
            },
        )
    }

    /// `conflated` says whether Standard has had its turn since the last change.
    fn check_books(&self, engine: &Engine, settings: &Settings, conflated: bool, withheld: bool) {
        let empty = Books::default();
        let books = |stream| self.books.get(&stream).unwrap_or(&empty);
        for (security, side) in flow::securities()
            .iter()
            .flat_map(|it| Side::BOTH.map(|side| (it, side)))
        {
            let code = security.code;
            let orders = |book| {
                Vec::from_iter(
                    engine
                        .orders(code, side)
                        .filter(|it| it.book == book && it.price.0 > 0),
                )
            };
            let shown = |stream| {
                Vec::from_iter(
                    books(stream)
                        .orders(code, side)
                        .iter()
                        .map(|it| (it.id, it.price, it.quantity)),
                )
            };
            let plain = |orders: &[BookChange]| {
                Vec::from_iter(orders.iter().map(|it| (it.order_id, it.price, it.quantity)))
            };
            let (board, table) = (
                orders(BookKind::Board),
                settings.rulebook.spread_table(security.spread),
            );
            assert!(
                withheld || shown(Stream::FullTick) == plain(&board),
                "FullTick, {code}"
            );
            assert_eq!(shown(Stream::OddLot), plain(&orders(BookKind::OddLot)));

            let tick = |order: &BookChange| table.tick(order.price).unwrap().0;
            let visible = board
                .chunk_by(|a, b| a.price == b.price)
                .filter(|queue| tick(&queue[0]).abs_diff(tick(&board[0])) < 10);
            let visible = Vec::from_iter(visible.map(|queue| PriceLevel {
                price: queue[0].price,
                quantity: queue.iter().map(|it| u64::from(it.quantity.0)).sum(),
                orders: queue.len() as u32,
            }));
            assert_eq!(books(Stream::Premium).levels(code, side), visible);
            assert!(
                !conflated || books(Stream::Standard).levels(code, side) == visible,
                "Standard, {code}"
            );
            let nominal = self.nominal.get(&code).map(|it| it.non_zero());
            assert!(
                nominal.is_none_or(|it| it == engine.nominal_price(code)),
                "{nominal:?}, {code}"
            );
        }
        assert!(self.books.values().all(|books| books.misfits() == 0));
    }

    fn check_statistics(&self, conflated: bool) {
        let mut market = 0;
        for code in flow::securities().iter().map(|it| it.code) {
            let ((shares, turnover), none) = (self.totals(Stream::Premium, code), Vec::new());
            let prices = self.prices.get(&code).unwrap_or(&none);
            let marks = [prices.iter().max(), prices.iter().min(), prices.last()]
                .map(|it| it.copied().unwrap_or_default());
            for stream in [Stream::Premium, Stream::Standard]
                .into_iter()
                .take(1 + usize::from(conflated))
            {
                let it = self
                    .statistics
                    .get(&(stream, code))
                    .copied()
                    .unwrap_or_default();
                assert_eq!((it.shares_traded, it.turnover), (shares, turnover));
                assert_eq!(
                    (
                        [it.high_price, it.low_price, it.last_price],
                        self.totals(stream, code)
                    ),
                    (marks, (shares, turnover))
                );
                let vwap = if stream == Stream::Premium && shares > 0 {
                    turnover as f64 / shares as f64
                } else {
                    0.0
                };
                assert!((f64::from(it.vwap.0) - vwap).abs() <= 0.5);
            }
            market += turnover;
        }
        assert!(
            !conflated || self.turnover == market,
            "{} {market}",
            self.turnover
        );
    }
}

/// By trade, what its sides were told.
#[derive(Default)]
struct Fills(BTreeMap<(SecurityCode, u32), (Price, u64)>);

impl Fills {
    fn take(&mut self, event: &ClientEvent) {
        let number = |match_id| TradeId((match_id % 10_000_000_000_u64) as u32);
        let mut note = |code, id: TradeId, fill: Option<(Price, u64)>| match fill {
            Some(fill) => assert_eq!(*self.0.entry((code, id.0)).or_insert(fill), fill),
            None => _ = self.0.remove(&(code, id.0)),
        };
        match event {
            ClientEvent::Report(it) if it.exec_type == ExecType::TRADE => {
                note(
                    it.terms.security,
                    it.fill.trade_id,
                    Some((it.fill.price, it.fill.quantity.0.into())),
                );
            }
            ClientEvent::Report(it) if it.exec_type == ExecType::TRADE_CANCELLED => {
                note(it.terms.security, it.fill.trade_id, None)
            }
            ClientEvent::Trade(it) if it.outcome == TradeOutcome::Accepted => {
                note(
                    it.security,
                    number(it.match_id),
                    it.price.price().zip(it.quantity.shares()),
                );
            }
            ClientEvent::Trade(it) if CANCELLED.contains(&it.outcome) => {
                note(it.security, number(it.match_id), None)
            }
            _ => {}
        }
    }
}

const CANCELLED: [TradeOutcome; 2] = [
    TradeOutcome::CancelledByExchange,
    TradeOutcome::RejectedByBuyer,
];

#[test]
fn books_trades_and_statistics_on_every_product_and_from_refresh_are_the_engines() {
    let mut types = HashSet::new();
    for (seed, rulebook) in (0..12).zip(Vec::from_iter(Rulebook::names()).into_iter().cycle()) {
        println!("rulebook {rulebook}, seed {seed}");
        let (settings, mut random) = (flow::settings(rulebook, seed), StdRng::seed_from_u64(seed));
        let (mut engine, mut rig) = (
            flow::engine(&settings),
            Rig::new(&flow::securities(), &settings, EVERYTHING),
        );
        let (mut early, mut late, mut fills) =
            (Receiver::default(), Receiver::default(), Fills::default());
        let (mut withheld, mut day) = (false, engine.day());
        for command in Days::new(&settings) {
            let (mut events, conflated) = (Events::default(), random.random_ratio(1, 5));
            engine.run(&mut [command].into_iter(), &mut events);
            if std::mem::replace(&mut day, engine.day()) != day {
                fills = Fills::default();
            }
            events.client.iter().for_each(|event| fills.take(event));
            let sent = rig.publish(
                &events.market,
                if conflated {
                    8 * CONFLATION
                } else {
                    Duration::ZERO
                },
            );
            early.take(&sent, true);
            late.take(&sent, true);
            if random.random_ratio(1, 40) {
                late = Receiver {
                    trades: early.trades.clone(),
                    ..Receiver::default()
                };
                late.take(&rig.snapshots(), false);
                assert_eq!(late.latest, early.latest);
            }

            withheld = match engine.period() {
                Period::Halted => {
                    withheld
                        || engine.equilibrium(SecurityCode(1)).is_some()
                        || is_auction_time(&engine)
                }
                period => period.feed_codes().0.collects_orders(),
            };
            // Orders lapse at the close, and nothing is sent about that.
            if engine.period() != Period::Closed {
                [&early, &late]
                    .iter()
                    .for_each(|it| it.check_books(&engine, &settings, conflated, withheld));
            }
            for code in flow::securities().iter().map(|it| it.code) {
                let shown = |it: &Receiver| {
                    it.books
                        .get(&Stream::FullTick)
                        .map(|it| Side::BOTH.map(|side| it.orders(code, side)))
                        .unwrap_or_default()
                };
                assert_eq!(shown(&late), shown(&early));
            }
            if conflated {
                for stream in [Stream::FullTick, Stream::Premium] {
                    let trades = early
                        .trades
                        .get(&stream)
                        .into_iter()
                        .flatten()
                        .map(|(&key, it)| (key, (it.0, it.1)));
                    assert_eq!(BTreeMap::from_iter(trades), fills.0);
                }
            }
            early.check_statistics(conflated);
        }
        types.extend(early.types);
    }
    let wanted = [
        10, 11, 13, 20, 21, 23, 30, 31, 32, 33, 34, 40, 41, 43, 50, 51, 52, 53, 54, 56, 60, 61, 62,
    ];
    assert_eq!(
        Vec::from_iter(wanted.into_iter().filter(|it| !types.contains(it))),
        [0; 0]
    );
}

/// A halt hides the period.
fn is_auction_time(engine: &Engine) -> bool {
    let (time, close) = (
        engine.now().hong_kong().time(),
        if engine.day().half_day { 12 } else { 16 },
    );
    time.hour() == close || time.hour() == 9 && time.minute() < 30
}

#[test]
fn each_product_carries_its_own_messages_and_one_that_is_off_none() {
    for (products, expected) in [
        (
            "'fulltick'",
            "1:10,11,13 2:20 3x:21,23,30,31,32,41,43,50,51,56",
        ),
        (
            "'premium'",
            "1:10,11,13 2:20 2x:21,23,40,41,43,50,51,53,56,60,62 3:61",
        ),
        (
            "'standard'",
            "1:10,11,13 1x:21,23,40,41,43,52,53,54,56,60,62 2:20 3:61",
        ),
        (
            "'broker-queue', 'odd-lot'",
            "1:10,11,13 2:20 6x:54 7x:33,34",
        ),
    ] {
        let mut seen = BTreeMap::<_, std::collections::BTreeSet<_>>::new();
        for seed in 0..3 {
            let settings = flow::settings("2026", seed);
            let (mut engine, mut rig) = (
                flow::engine(&settings),
                Rig::new(&flow::securities(), &settings, products),
            );
            for command in Days::new(&settings) {
                let mut events = Events::default();
                engine.run(&mut [command].into_iter(), &mut events);
                for sent in rig.publish(&events.market, CONFLATION) {
                    let id = sent.channel.id;
                    let name = if id < 10 {
                        id.to_string()
                    } else {
                        format!("{}x", id / 10)
                    };
                    let types = sent
                        .messages()
                        .map(|it| it.1.message_type())
                        .filter(|&it| it != 100);
                    types.for_each(|it| {
                        _ = seen.entry(name.clone()).or_default().insert(it.to_string())
                    });
                }
            }
        }
        let seen = seen
            .into_iter()
            .map(|(name, types)| format!("{name}:{}", Vec::from_iter(types).join(",")));
        assert_eq!(Vec::from_iter(seen).join(" "), expected);
    }
}
