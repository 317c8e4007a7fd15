//! Over whole random days, what receivers rebuild is what the engine has.

mod receiver;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::time::Duration;

use lionrock_engine::{Engine, Events, Rulebook};
use lionrock_proto::ocgc::ExecType;
use lionrock_proto::omdc::{Message, Stream};
use lionrock_proto::record::{ClientEvent, Period, TradeOutcome};
use lionrock_proto::{Security, SecurityCode, Side};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::Rig;
use super::flow::{self, Days};
use receiver::{Fill, Lag, Receiver, TradeKey};

const EVERYTHING: &str = "'fulltick', 'premium', 'standard', 'broker-queue', 'odd-lot'";
const CONFLATION: Duration = Duration::from_millis(250);

/// A Trade Match ID is the security's code times this, plus the trade's ID.
const MATCH_IDS_PER_SECURITY: u64 = 10_000_000_000;

const CANCELLED: [TradeOutcome; 2] = [
    TradeOutcome::CancelledByExchange,
    TradeOutcome::RejectedByBuyer,
];

/// For each trade that stands, what its sides were told.
#[derive(Default)]
struct ReportedFills(BTreeMap<TradeKey, Fill>);

impl ReportedFills {
    fn apply(&mut self, event: &ClientEvent) {
        if let ClientEvent::Report(report) = event {
            let key = TradeKey {
                security: report.terms.security,
                id: report.fill.trade_id.0,
            };
            if report.exec_type == ExecType::TRADE {
                let price = report.fill.price;
                let shares = report.fill.quantity.0.into();
                self.insert(key, Fill { price, shares });
            } else if report.exec_type == ExecType::TRADE_CANCELLED {
                self.0.remove(&key);
            }
        } else if let ClientEvent::Trade(trade) = event {
            let key = TradeKey {
                security: trade.security,
                id: (trade.match_id % MATCH_IDS_PER_SECURITY) as u32,
            };
            if trade.outcome == TradeOutcome::Accepted {
                if let Some(price) = trade.price.price()
                    && let Some(shares) = trade.quantity.shares()
                {
                    self.insert(key, Fill { price, shares });
                } else {
                    self.0.remove(&key);
                }
            } else if CANCELLED.contains(&trade.outcome) {
                self.0.remove(&key);
            }
        }
    }

    /// Both sides must be told the same.
    fn insert(&mut self, key: TradeKey, fill: Fill) {
        let first = *self.0.entry(key).or_insert(fill);
        assert_eq!(first, fill);
    }
}

#[test]
fn books_trades_and_statistics_on_every_product_and_from_refresh_are_the_engines() {
    let rulebooks: Vec<_> = Rulebook::names().collect();
    let mut types_seen = HashSet::new();
    for (seed, rulebook) in (0..12).zip(rulebooks.iter().cycle()) {
        println!("rulebook {rulebook}, seed {seed}");
        types_seen.extend(check_days(rulebook, seed));
    }
    let wanted = [
        10, 11, 13, 20, 21, 23, 30, 31, 32, 33, 34, 40, 41, 43, 50, 51, 52, 53, 54, 56, 60, 61, 62,
    ];
    let missing: Vec<_> = wanted
        .into_iter()
        .filter(|message_type| !types_seen.contains(message_type))
        .collect();
    assert_eq!(missing, [0; 0]);
}

/// After each command, checks a receiver that was there from the start and one that joins again
/// and again by refresh. Returns the message types that the first has seen.
fn check_days(rulebook: &str, seed: u64) -> HashSet<u16> {
    let settings = flow::settings(rulebook, seed);
    let mut random = StdRng::seed_from_u64(seed);
    let mut engine = flow::engine(&settings);
    let mut rig = Rig::new(&flow::securities(), &settings, EVERYTHING);
    let mut early = Receiver::default();
    let mut late = Receiver::default();
    let mut reported = ReportedFills::default();
    let mut lag = Lag {
        standard: false,
        full_tick: false,
    };
    for command in Days::new(&settings) {
        let day_before = engine.day();
        let mut events = Events::default();
        engine.run(&mut [command].into_iter(), &mut events);
        if engine.day() != day_before {
            reported = ReportedFills::default();
        }
        for event in &events.client {
            reported.apply(event);
        }

        let pauses = random.random_ratio(1, 5);
        let pause = if pauses {
            8 * CONFLATION
        } else {
            Duration::ZERO
        };
        let sent = rig.publish(&events.market, pause);
        early.receive(&sent);
        late.receive(&sent);
        if random.random_ratio(1, 40) {
            late = Receiver::from_snapshots(&rig.snapshots(), &early);
            assert_eq!(late.latest(), early.latest());
        }

        lag.standard = !pauses;
        lag.full_tick = match engine.period() {
            Period::Halted => {
                lag.full_tick
                    || engine.equilibrium(SecurityCode(1)).is_some()
                    || is_auction_time(&engine)
            }
            period => withholds_orders(period),
        };
        // Orders lapse at the close, and nothing is sent about that.
        if engine.period() != Period::Closed {
            early.check_books(&engine, &settings, lag);
            late.check_books(&engine, &settings, lag);
        }
        assert_same_orders(&late, &early);
        if pauses {
            assert_eq!(early.fills(Stream::FullTick), reported.0);
            assert_eq!(early.fills(Stream::Premium), reported.0);
        }
        early.check_statistics(lag);
    }
    early.types_seen().clone()
}

fn assert_same_orders(one: &Receiver, other: &Receiver) {
    for Security { code, .. } in flow::securities() {
        for side in Side::BOTH {
            assert_eq!(
                one.orders(Stream::FullTick, code, side),
                other.orders(Stream::FullTick, code, side)
            );
        }
    }
}

/// A halt hides the period.
fn is_auction_time(engine: &Engine) -> bool {
    let begun = engine.periods().filter(|&(start, _)| start <= engine.now());
    begun
        .last()
        .is_some_and(|(_, period)| withholds_orders(period))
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
        assert_eq!(types_by_channel(products), expected);
    }
}

/// `CHANNEL:TYPE,TYPE` for each channel that carries anything. `3x` is channels 30 to 39.
fn types_by_channel(products: &str) -> String {
    let mut seen = BTreeMap::<String, BTreeSet<String>>::new();
    for seed in 0..3 {
        let settings = flow::settings("2026", seed);
        let mut engine = flow::engine(&settings);
        let mut rig = Rig::new(&flow::securities(), &settings, products);
        for command in Days::new(&settings) {
            let mut events = Events::default();
            engine.run(&mut [command].into_iter(), &mut events);
            for packet in rig.publish(&events.market, CONFLATION) {
                let channel = match packet.channel.id {
                    id @ ..10 => id.to_string(),
                    id => format!("{}x", id / 10),
                };
                for (_, message) in packet.messages() {
                    if !matches!(message, Message::SequenceReset(_)) {
                        let types = seen.entry(channel.clone()).or_default();
                        types.insert(message.message_type().to_string());
                    }
                }
            }
        }
    }
    let channels: Vec<_> = seen
        .into_iter()
        .map(|(channel, types)| format!("{channel}:{}", Vec::from_iter(types).join(",")))
        .collect();
    channels.join(" ")
}

fn withholds_orders(period: Period) -> bool {
    let (session, _) = period.feed_codes();
    session.collects_orders() || period == Period::CasReference
}
