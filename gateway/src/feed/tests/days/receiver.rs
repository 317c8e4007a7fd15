//! What a subscriber to every product can rebuild from the feed, and checks of it.

use std::collections::{BTreeMap, HashMap, HashSet};

use lionrock_engine::{Engine, Settings};
use lionrock_perf::feed::{Books, Update};
use lionrock_proto::omdc::{Channel, Message, PriceLevel, Statistics, Stream, TradeType};
use lionrock_proto::record::{BookChange, BookKind};
use lionrock_proto::{OrderId, Price, Quantity, Security, SecurityCode, Side};

use super::super::{Sent, flow};

/// Price levels are published within this many spreads of the best.
const DEPTH_IN_SPREADS: u32 = 10;

/// The trades that the engine matched, as opposed to those reported to it.
const MATCHED: [TradeType; 3] = [
    TradeType::AUTOMATIC,
    TradeType::AUTOMATIC_INTERNAL,
    TradeType::AUCTION,
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct TradeKey {
    pub(super) security: SecurityCode,
    /// The trade's ID, or on Standard the ticker's.
    pub(super) id: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Fill {
    pub(super) price: Price,
    pub(super) shares: u64,
}

#[derive(Clone, Copy)]
struct Trade {
    fill: Fill,
    trade_type: TradeType,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Totals {
    shares: u64,
    turnover: i64,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Order {
    id: OrderId,
    price: Price,
    quantity: Quantity,
}

/// What a message is about, if a later message about the same replaces it.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Topic {
    channel: u16,
    message_type: u16,
    security: Option<SecurityCode>,
    /// Only a broker queue has one.
    side: Option<u16>,
}

impl Topic {
    fn of(channel: Channel, message: &Message<'_>) -> Option<Self> {
        let side = match message {
            Message::BrokerQueue(queue) => Some(queue.side.0),
            Message::SecurityStatus(_)
            | Message::VcmTrigger(_)
            | Message::NominalPrice(_)
            | Message::IndicativeEquilibriumPrice(_)
            | Message::ReferencePrice(_)
            | Message::Yield(_)
            | Message::OrderImbalance(_)
            | Message::Statistics(_)
            | Message::ClosingPrice(_) => None,
            _ => return None,
        };
        Some(Self {
            channel: channel.id,
            message_type: message.message_type(),
            security: message.security(),
            side,
        })
    }
}

/// The products that may rightly lag behind the engine.
#[derive(Clone, Copy)]
pub(super) struct Lag {
    /// Standard is conflated, and its interval has not passed since the last change.
    pub(super) standard: bool,
    /// FullTick withholds an auction's orders.
    pub(super) full_tick: bool,
}

#[derive(Default)]
pub(super) struct Receiver {
    /// By channel.
    last_sequence: HashMap<u16, u32>,
    books: HashMap<Stream, Books>,
    latest: BTreeMap<Topic, String>,
    /// Those that stand. Standard's are tickers.
    trades: HashMap<Stream, BTreeMap<TradeKey, Trade>>,
    /// The prices of matched trades, cancelled or not.
    prices: HashMap<SecurityCode, Vec<Price>>,
    statistics: HashMap<(Stream, SecurityCode), Statistics>,
    nominal: HashMap<SecurityCode, Price>,
    /// Of all markets together.
    turnover: i64,
    types_seen: HashSet<u16>,
}

impl Receiver {
    /// One that joins late. Snapshots carry no trades, so it copies those of `earlier`.
    pub(super) fn from_snapshots(snapshots: &[Sent], earlier: &Self) -> Self {
        let mut receiver = Self {
            trades: earlier.trades.clone(),
            ..Self::default()
        };
        for packet in snapshots {
            for (_, message) in packet.messages() {
                receiver.apply(packet.channel, &message);
            }
        }
        receiver
    }

    /// Takes real-time packets, whose numbers must have no gap.
    pub(super) fn receive(&mut self, sent: &[Sent]) {
        for packet in sent {
            for (sequence, message) in packet.messages() {
                if !matches!(
                    message,
                    Message::SequenceReset(_) | Message::RefreshComplete(_)
                ) {
                    let last = self.last_sequence.entry(packet.channel.id).or_default();
                    assert_eq!(*last + 1, sequence);
                    *last = sequence;
                }
                self.apply(packet.channel, &message);
            }
        }
    }

    fn apply(&mut self, channel: Channel, message: &Message<'_>) {
        if let Message::SequenceReset(_) = message {
            *self = Self {
                types_seen: std::mem::take(&mut self.types_seen),
                ..Self::default()
            };
            return;
        }
        if let Message::RefreshComplete(end) = message {
            self.last_sequence.insert(channel.id, end.last_seq_num);
        }
        self.types_seen.insert(message.message_type());
        let books = self.books.entry(channel.stream).or_default();
        books.apply(channel.id, &Update::Message(message));
        self.apply_trade(channel.stream, message);
        self.apply_figure(channel.stream, message);
        if let Some(topic) = Topic::of(channel, message) {
            self.latest.insert(topic, message.to_string());
        }
    }

    fn apply_trade(&mut self, stream: Stream, message: &Message<'_>) {
        let trades = self.trades.entry(stream).or_default();
        match *message {
            Message::Trade(trade) => {
                let key = TradeKey {
                    security: trade.security_code,
                    id: trade.trade_id.0,
                };
                let fill = Fill {
                    price: trade.price,
                    shares: trade.quantity.0.into(),
                };
                let trade_type = trade.trade_type;
                let replaced = trades.insert(key, Trade { fill, trade_type });
                assert!(replaced.is_none());
                if stream == Stream::Premium && MATCHED.contains(&trade_type) {
                    let prices = self.prices.entry(key.security).or_default();
                    prices.push(trade.price);
                }
            }
            Message::TradeCancel(cancel) => {
                let key = TradeKey {
                    security: cancel.security_code,
                    id: cancel.trade_id.0,
                };
                assert!(trades.remove(&key).is_some());
            }
            Message::TradeTicker(ticker) => {
                let key = TradeKey {
                    security: ticker.security_code,
                    id: ticker.ticker_id,
                };
                let fill = Fill {
                    price: ticker.price,
                    shares: ticker.aggregate_quantity,
                };
                let trade_type = ticker.trade_type;
                let replaced = trades.insert(key, Trade { fill, trade_type });
                assert_eq!(replaced.is_some(), ticker.cancel_flag == true.into());
            }
            _ => {}
        }
    }

    fn apply_figure(&mut self, stream: Stream, message: &Message<'_>) {
        match *message {
            Message::Statistics(statistics) => {
                let key = (stream, statistics.security_code);
                self.statistics.insert(key, statistics);
            }
            Message::NominalPrice(nominal) if stream == Stream::Premium => {
                self.nominal
                    .insert(nominal.security_code, nominal.nominal_price);
            }
            // With no currency it is a market's total, and the Main Board's comes first.
            Message::MarketTurnover(market) if market.currency_code.as_bytes().is_empty() => {
                if market.market_code.as_bytes() == b"MAIN" {
                    self.turnover = 0;
                }
                self.turnover += market.turnover;
            }
            _ => {}
        }
    }

    /// The latest message on each topic, as text.
    pub(super) fn latest(&self) -> &BTreeMap<Topic, String> {
        &self.latest
    }

    pub(super) fn types_seen(&self) -> &HashSet<u16> {
        &self.types_seen
    }

    /// The trades of a stream that stand.
    pub(super) fn fills(&self, stream: Stream) -> BTreeMap<TradeKey, Fill> {
        let trades = self.trades.get(&stream).into_iter().flatten();
        trades.map(|(&key, trade)| (key, trade.fill)).collect()
    }

    pub(super) fn orders(&self, stream: Stream, code: SecurityCode, side: Side) -> Vec<Order> {
        let books = self.books.get(&stream).into_iter();
        books
            .flat_map(|books| books.orders(code, side))
            .map(|order| Order {
                id: order.id,
                price: order.price,
                quantity: order.quantity,
            })
            .collect()
    }

    fn levels(&self, stream: Stream, code: SecurityCode, side: Side) -> Vec<PriceLevel> {
        let books = self.books.get(&stream);
        books.map_or(Vec::new(), |books| books.levels(code, side))
    }

    /// By the trades or tickers of a stream.
    fn totals(&self, stream: Stream, security: SecurityCode) -> Totals {
        let mut totals = Totals::default();
        let Some(trades) = self.trades.get(&stream) else {
            return totals;
        };
        let key = |id| TradeKey { security, id };
        for (_, Trade { fill, trade_type }) in trades.range(key(0)..key(u32::MAX)) {
            if *trade_type != TradeType::OVERSEAS {
                totals.shares += fill.shares;
                totals.turnover += fill.shares as i64 * i64::from(fill.price.0);
            }
        }
        totals
    }

    pub(super) fn check_books(&self, engine: &Engine, settings: &Settings, lag: Lag) {
        for security in flow::securities() {
            for side in Side::BOTH {
                self.check_side(engine, settings, &security, side, lag);
            }
            let code = security.code;
            if let Some(nominal) = self.nominal.get(&code) {
                assert_eq!(nominal.non_zero(), engine.nominal_price(code), "{code}");
            }
        }
        assert!(self.books.values().all(|books| books.misfits() == 0));
    }

    fn check_side(
        &self,
        engine: &Engine,
        settings: &Settings,
        security: &Security,
        side: Side,
        lag: Lag,
    ) {
        let code = security.code;
        let priced_orders = |book| -> Vec<BookChange> {
            let orders = engine.orders(code, side);
            orders
                .filter(|order| order.book == book && order.price.0 > 0)
                .collect()
        };
        let as_published = |orders: &[BookChange]| -> Vec<Order> {
            orders
                .iter()
                .map(|order| Order {
                    id: order.order_id,
                    price: order.price,
                    quantity: order.quantity,
                })
                .collect()
        };
        let board = priced_orders(BookKind::Board);
        if !lag.full_tick {
            let shown = self.orders(Stream::FullTick, code, side);
            let moment = (engine.now().hong_kong(), engine.period());
            assert_eq!(shown, as_published(&board), "FullTick, {code}, {moment:?}");
        }
        let odd_lots = priced_orders(BookKind::OddLot);
        let shown = self.orders(Stream::OddLot, code, side);
        assert_eq!(shown, as_published(&odd_lots));

        let table = settings.rulebook.spread_table(security.spread);
        let tick = |order: &BookChange| table.tick(order.price).unwrap().0;
        let visible: Vec<_> = board
            .chunk_by(|a, b| a.price == b.price)
            .filter(|queue| tick(&queue[0]).abs_diff(tick(&board[0])) < DEPTH_IN_SPREADS)
            .map(|queue| PriceLevel {
                price: queue[0].price,
                quantity: queue.iter().map(|order| u64::from(order.quantity.0)).sum(),
                orders: queue.len() as u32,
            })
            .collect();
        assert_eq!(self.levels(Stream::Premium, code, side), visible);
        if !lag.standard {
            let shown = self.levels(Stream::Standard, code, side);
            assert_eq!(shown, visible, "Standard, {code}");
        }
    }

    pub(super) fn check_statistics(&self, lag: Lag) {
        let mut market_turnover = 0;
        for Security { code, .. } in flow::securities() {
            let totals = self.totals(Stream::Premium, code);
            self.check_statistics_on(Stream::Premium, code, totals);
            if !lag.standard {
                self.check_statistics_on(Stream::Standard, code, totals);
            }
            market_turnover += totals.turnover;
        }
        // Market turnover is conflated too.
        if !lag.standard {
            assert_eq!(self.turnover, market_turnover);
        }
    }

    fn check_statistics_on(&self, stream: Stream, code: SecurityCode, totals: Totals) {
        assert_eq!(self.totals(stream, code), totals);
        let Totals { shares, turnover } = totals;
        let shown = self.statistics.get(&(stream, code));
        let shown = shown.copied().unwrap_or_default();
        assert_eq!((shown.shares_traded, shown.turnover), (shares, turnover));

        let prices = self.prices.get(&code).into_iter().flatten().copied();
        assert_eq!(shown.high_price, prices.clone().max().unwrap_or_default());
        assert_eq!(shown.low_price, prices.clone().min().unwrap_or_default());
        assert_eq!(shown.last_price, prices.last().unwrap_or_default());

        let vwap = if stream == Stream::Premium && shares > 0 {
            turnover as f64 / shares as f64
        } else {
            0.0
        };
        assert!((f64::from(shown.vwap.0) - vwap).abs() <= 0.5);
    }
}
