//! Worked examples of price levels and broker queues: our own, and the specification's.

use std::time::Duration;

use lionrock_engine::{Rulebook, Settings};
use lionrock_perf::feed::{Books, Update};
use lionrock_proto::omdc::{LevelUpdate, Message, Stream};
use lionrock_proto::record::{BookChange, Limits, MarketEvent, PriceOf, Trade};
use lionrock_proto::{BrokerId, OrderId, Price, Quantity, Security, SecurityCode, Side};

use super::{Rig, Sent};

const CODE: SecurityCode = SecurityCode(1234);

/// Each block of this kind, as the words of its lines.
fn blocks(kind: &str) -> Vec<Vec<Vec<String>>> {
    let theirs = std::fs::read_to_string(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../shared/spec/omdc-vectors.txt"
    ));
    let theirs =
        theirs.inspect_err(|_| eprintln!("skipped: the specification's examples are not at hand"));
    let text = include_str!("examples.txt").to_owned() + &theirs.unwrap_or_default();
    let lines = text
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'));
    let lines: Vec<Vec<_>> = lines
        .map(|line| line.split(' ').map(String::from).collect())
        .collect();
    let blocks: Vec<_> = lines
        .split(|line| line[0] == "end")
        .filter(|it| it.first().is_some_and(|line| line[0] == kind))
        .map(Vec::from)
        .collect();
    assert!(blocks.len() > 1);
    blocks
}

fn lines<'a>(block: &'a [Vec<String>], word: &'a str) -> impl Iterator<Item = &'a [String]> {
    block
        .iter()
        .filter(move |line| line[0] == word)
        .map(|line| &line[1..])
}

fn side(word: &str) -> Side {
    if word.starts_with("bid") {
        Side::Buy
    } else {
        Side::Sell
    }
}

fn levels(words: &[String]) -> Vec<[u32; 3]> {
    let numbers = |word: &String| {
        word.split(':')
            .map(|it| it.parse().unwrap())
            .collect::<Vec<_>>()
            .try_into()
            .unwrap()
    };
    words
        .iter()
        .filter(|word| *word != "-")
        .map(numbers)
        .collect()
}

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

    fn add(&mut self, side: Side, price: u32, shares: u32, broker: u16) {
        let mut order = BookChange::default();
        (order.order_id, order.security, order.side) =
            (OrderId(self.orders.len() as u64), CODE, side);
        (order.price, order.quantity, order.broker) =
            (Price(price), Quantity(shares), BrokerId(broker));
        self.orders.push(order);
        self.events.push(MarketEvent::Added(order));
    }

    fn set_levels(&mut self, line: &[String]) {
        for [price, shares, count] in levels(&line[1..]) {
            for order in self
                .orders
                .iter_mut()
                .filter(|it| (it.side, it.price.0) == (side(&line[0]), price))
            {
                order.quantity = Quantity::ZERO;
                self.events.push(MarketEvent::Deleted(*order));
            }
            (0..count).for_each(|at| {
                self.add(
                    side(&line[0]),
                    price,
                    if at == 0 { shares + 1 - count } else { 1 },
                    1,
                )
            });
        }
    }

    fn settle(&mut self, stream: Stream) -> Vec<Sent> {
        self.events
            .push(MarketEvent::Settled(PriceOf::new(CODE, None)));
        let sent = self
            .rig
            .publish(&std::mem::take(&mut self.events), Duration::from_secs(1));
        sent.into_iter()
            .filter(|it| it.channel.stream == stream)
            .collect()
    }
}

fn words(entry: LevelUpdate) -> String {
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
    for block in blocks("book") {
        let (name, mut market, mut books) = (&block[0][1], Market::new(), Books::default());
        lines(&block, "before").for_each(|line| market.set_levels(line));
        let before = market.settle(Stream::Premium);
        let clear = lines(&block, "event").any(|line| line[0] == "clear");
        if clear {
            market
                .rig
                .feed
                .products
                .restate(Stream::Premium, &mut market.rig.feed.out);
        } else {
            lines(&block, "event").for_each(|line| market.set_levels(line));
        }
        let sent = market.settle(Stream::Premium);
        // A Clear is followed by the whole book, which the examples leave out.
        let updates: Vec<_> = sent
            .iter()
            .flat_map(Sent::messages)
            .take(if clear { 1 } else { 9 })
            .collect();
        let entries = updates.iter().flat_map(|(_, message)| match message {
            Message::AggregateOrderBookUpdate(update) => {
                update.entries.iter().map(words).collect::<Vec<_>>()
            }
            other => panic!("{other}"),
        });
        assert_eq!(
            Vec::from_iter(entries),
            Vec::from_iter(lines(&block, "entry").map(|it| it.join(" "))),
            "{name}"
        );
        assert!(updates.len() <= 1, "{name}");

        let hex: String = sent
            .iter()
            .flat_map(|it| &it.bytes[16..])
            .map(|byte| format!("{byte:02x}"))
            .collect();
        assert!(
            hex.starts_with(&lines(&block, "hex").flatten().cloned().collect::<String>()),
            "{name}: {hex}"
        );
        for (_, message) in before.iter().flat_map(Sent::messages).chain(updates) {
            books.apply(0, &Update::Message(&message));
        }
        for line in lines(&block, "after").filter(|line| !line[0].ends_with("hidden")) {
            let shown = books
                .levels(CODE, side(&line[0]))
                .into_iter()
                .map(|it| [it.price.0, it.quantity as u32, it.orders]);
            assert_eq!(Vec::from_iter(shown), levels(&line[1..]), "{name}");
        }
    }
}

#[test]
fn broker_queues_are_as_in_the_examples() {
    for block in blocks("queue") {
        let (mut market, mut best) = (Market::new(), None);
        for line in lines(&block, "orders") {
            // The queue shows only distances, so it is moved to where the spread is 0.010.
            let price: u32 = line[0].parse().unwrap();
            let price = 5000 + price - *best.get_or_insert(price);
            line[1..]
                .iter()
                .for_each(|broker| market.add(Side::Sell, price, 1, broker.parse().unwrap()));
        }
        let sent = market.settle(Stream::BrokerQueue);
        let [(1, Message::BrokerQueue(queue))] =
            Vec::from_iter(sent.iter().flat_map(Sent::messages))[..]
        else {
            panic!("one queue has changed");
        };
        let items: Vec<_> = queue
            .items
            .iter()
            .map(|it| format!("{}{}", it.item_type, it.item))
            .collect();
        assert_eq!(items, lines(&block, "items").next().unwrap());
        assert_eq!(
            (queue.side.0, &queue.more_flag.to_string()),
            (2, &lines(&block, "more").next().unwrap()[0])
        );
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
    (trade.security, trade.price, trade.quantity) = (CODE, Price(5000), Quantity(100));
    let listed = MarketEvent::Listed(Limits::new(CODE, None, None));
    let sent = rig.publish(
        &[
            listed,
            MarketEvent::Traded(trade),
            MarketEvent::Suspended(CODE),
        ],
        Duration::ZERO,
    );
    let standard = sent
        .iter()
        .filter(|it| it.channel.stream == Stream::Standard);
    let names = standard
        .flat_map(Sent::messages)
        .map(|(_, message)| message.name());
    assert_eq!(Vec::from_iter(names), ["Trade Ticker", "Security Status"]);
}
