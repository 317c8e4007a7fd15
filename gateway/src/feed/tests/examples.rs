//! Worked examples of price levels and broker queues: our own, and the specification's.

use std::time::Duration;

use lionrock_engine::{Rulebook, Settings};
use lionrock_perf::feed::{Books, Update};
use lionrock_proto::omdc::{LevelUpdate, Message, PriceLevel, Stream};
use lionrock_proto::record::{BookChange, Limits, MarketEvent, PriceOf, Trade};
use lionrock_proto::{BrokerId, OrderId, Price, Quantity, Security, SecurityCode, Side};

use super::{Rig, Sent};

const CODE: SecurityCode = SecurityCode(1234);

/// The bytes before a packet's first message.
const PACKET_HEADER_SIZE: usize = 16;

/// One example: the words of each of its lines.
struct Example(Vec<Vec<String>>);

impl Example {
    /// Those whose first word is `kind`.
    fn all(kind: &str) -> Vec<Self> {
        let mut text = include_str!("examples.txt").to_owned();
        let path = concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/../../shared/spec/omdc-vectors.txt"
        );
        match std::fs::read_to_string(path) {
            Ok(from_specification) => text += &from_specification,
            Err(_) => eprintln!("skipped: the specification's examples are not at hand"),
        }
        let lines: Vec<Vec<_>> = text
            .lines()
            .filter(|line| !line.is_empty() && !line.starts_with('#'))
            .map(|line| line.split(' ').map(String::from).collect())
            .collect();
        let examples: Vec<_> = lines
            .split(|line| line[0] == "end")
            .filter(|lines| lines.first().is_some_and(|line| line[0] == kind))
            .map(|lines| Self(lines.to_vec()))
            .collect();
        assert!(examples.len() > 1);
        examples
    }

    fn name(&self) -> &str {
        &self.0[0][1]
    }

    /// The rest of each line that starts with `keyword`.
    fn lines<'a>(&'a self, keyword: &'a str) -> impl Iterator<Item = &'a [String]> {
        self.0
            .iter()
            .filter(move |line| line[0] == keyword)
            .map(|line| &line[1..])
    }
}

fn side(word: &str) -> Side {
    if word.starts_with("bid") {
        Side::Buy
    } else {
        Side::Sell
    }
}

/// Each word is `price:shares:orders`, or `-` for no level.
fn levels(words: &[String]) -> Vec<PriceLevel> {
    let level = |word: &String| {
        let numbers: Vec<u32> = word.split(':').map(|it| it.parse().unwrap()).collect();
        let [price, shares, orders] = numbers.try_into().unwrap();
        PriceLevel {
            price: Price(price),
            quantity: shares.into(),
            orders,
        }
    };
    words
        .iter()
        .filter(|word| *word != "-")
        .map(level)
        .collect()
}

/// Stands in for the engine: turns an example's lines into events for the feed.
struct Market {
    rig: Rig,
    orders: Vec<BookChange>,
    events: Vec<MarketEvent>,
}

impl Market {
    fn new() -> Self {
        let mut settings = Settings::default();
        settings.rulebook = Rulebook::named("2023").unwrap();
        let rig = Rig::new(
            &[Security::new(CODE, "", Quantity(1))],
            &settings,
            "'premium', 'broker-queue'",
        );
        Self {
            rig,
            orders: Vec::new(),
            events: Vec::new(),
        }
    }

    fn add(&mut self, side: Side, price: Price, quantity: Quantity, broker: BrokerId) {
        let mut order = BookChange::default();
        order.order_id = OrderId(self.orders.len() as u64);
        order.security = CODE;
        order.side = side;
        order.price = price;
        order.quantity = quantity;
        order.broker = broker;
        self.orders.push(order);
        self.events.push(MarketEvent::Added(order));
    }

    /// Replaces the orders at each level that the line names.
    fn set_levels(&mut self, line: &[String]) {
        let side = side(&line[0]);
        for level in levels(&line[1..]) {
            for order in &mut self.orders {
                if order.side == side && order.price == level.price {
                    order.quantity = Quantity::ZERO;
                    self.events.push(MarketEvent::Deleted(*order));
                }
            }
            // Each order has one share, and the first has the rest too.
            for index in 0..level.orders {
                let shares = if index == 0 {
                    level.quantity as u32 + 1 - level.orders
                } else {
                    1
                };
                self.add(side, level.price, Quantity(shares), BrokerId(1));
            }
        }
    }

    /// Makes the feed send Premium's books afresh, each after a Clear.
    fn clear(&mut self) {
        self.rig.restate(Stream::Premium);
    }

    /// Publishes the events so far, and returns the packets of one stream.
    fn publish(&mut self, stream: Stream) -> Vec<Sent> {
        let mut events = std::mem::take(&mut self.events);
        events.push(MarketEvent::Settled(PriceOf::new(CODE, None)));
        let mut sent = self.rig.publish(&events, Duration::from_secs(1));
        sent.retain(|packet| packet.channel.stream == stream);
        sent
    }
}

/// An entry as the examples write it.
fn entry_text(entry: LevelUpdate) -> String {
    let LevelUpdate {
        aggregate_quantity: shares,
        price,
        number_of_orders: orders,
        side,
        price_level: level,
        update_action: action,
    } = entry;
    format!(
        "action={} side={} level={level} price={} qty={shares} orders={orders}",
        action.0, side.0, price.0
    )
}

#[test]
fn price_levels_are_sent_byte_for_byte_as_in_the_examples() {
    for example in Example::all("book") {
        let name = example.name();
        let mut market = Market::new();
        for line in example.lines("before") {
            market.set_levels(line);
        }
        let before = market.publish(Stream::Premium);
        let is_clear = example.lines("event").any(|line| line[0] == "clear");
        if is_clear {
            market.clear();
        } else {
            for line in example.lines("event") {
                market.set_levels(line);
            }
        }
        let sent = market.publish(Stream::Premium);
        let mut updates: Vec<_> = sent.iter().flat_map(Sent::messages).collect();
        if is_clear {
            // A Clear is followed by the whole book, which the examples leave out.
            updates.truncate(1);
        }

        let mut entries = Vec::new();
        for (_, message) in &updates {
            let Message::AggregateOrderBookUpdate(update) = message else {
                panic!("{message}");
            };
            entries.extend(update.entries.iter().map(entry_text));
        }
        let expected: Vec<_> = example.lines("entry").map(|line| line.join(" ")).collect();
        assert_eq!(entries, expected, "{name}");
        assert!(updates.len() <= 1, "{name}");

        let hex: String = sent
            .iter()
            .flat_map(|packet| &packet.bytes[PACKET_HEADER_SIZE..])
            .map(|byte| format!("{byte:02x}"))
            .collect();
        let expected: String = example.lines("hex").flatten().cloned().collect();
        assert!(hex.starts_with(&expected), "{name}: {hex}");

        let mut books = Books::default();
        for (_, message) in before.iter().flat_map(Sent::messages).chain(updates) {
            books.apply(0, &Update::Message(&message));
        }
        for line in example
            .lines("after")
            .filter(|line| !line[0].ends_with("hidden"))
        {
            let shown = books.levels(CODE, side(&line[0]));
            assert_eq!(shown, levels(&line[1..]), "{name}");
        }
    }
}

#[test]
fn broker_queues_are_as_in_the_examples() {
    for example in Example::all("queue") {
        let mut market = Market::new();
        let mut best = None;
        for line in example.lines("orders") {
            // The queue shows only distances, so it is moved to where the spread is 0.010.
            let stated: u32 = line[0].parse().unwrap();
            let best = *best.get_or_insert(stated);
            let price = Price(5000 + stated - best);
            for broker in &line[1..] {
                let broker = BrokerId(broker.parse().unwrap());
                market.add(Side::Sell, price, Quantity(1), broker);
            }
        }
        let sent = market.publish(Stream::BrokerQueue);
        let messages: Vec<_> = sent.iter().flat_map(Sent::messages).collect();
        let [(1, Message::BrokerQueue(queue))] = messages[..] else {
            panic!("one queue has changed");
        };
        let items: Vec<_> = queue
            .items
            .iter()
            .map(|entry| format!("{}{}", entry.item_type, entry.item))
            .collect();
        assert_eq!(items, example.lines("items").next().unwrap());
        let more = &example.lines("more").next().unwrap()[0];
        assert_eq!((queue.side.0, &queue.more_flag.to_string()), (2, more));
    }
}

#[test]
fn on_standard_what_a_trade_caused_does_not_overtake_its_ticker() {
    let mut rig = Rig::new(
        &[Security::new(CODE, "", Quantity(1))],
        &Settings::default(),
        "'standard'",
    );
    let mut trade = Trade::default();
    trade.security = CODE;
    trade.price = Price(5000);
    trade.quantity = Quantity(100);
    let events = [
        MarketEvent::Listed(Limits::new(CODE, None, None)),
        MarketEvent::Traded(trade),
        MarketEvent::Suspended(CODE),
    ];
    let sent = rig.publish(&events, Duration::ZERO);
    let names: Vec<_> = sent
        .iter()
        .filter(|packet| packet.channel.stream == Stream::Standard)
        .flat_map(Sent::messages)
        .map(|(_, message)| message.name())
        .collect();
    assert_eq!(names, ["Trade Ticker", "Security Status"]);
}
