//! The closing auction: what an order costs while it collects them, and the match.

use std::ops::Range;
use std::time::Duration;

use lionrock_proto::{Quantity, Side, Tick};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::flow::{Action, LOT, Request};
use crate::common::market::{Market, Tally};
use crate::common::{at_most, median};
use crate::comparison::{Costs, LISTED, ORDERS_STEP, SEEDS, compare};

const MID: u32 = 20_000;
const ROUNDS: usize = 5;
/// A round enters and cancels this many orders, so many times.
const BURST: u32 = 500;
const BURSTS: u32 = 50;
/// A heartbeat is due once a second at the soonest, and should not be a hundredth of that late.
const LONGEST_CALL_MS: f64 = 10.0;

struct Auction {
    market: Market,
    random: ChaCha8Rng,
    securities: u16,
    waiting: u32,
}

impl Auction {
    fn new(securities: u16, waiting: u32, seed: u64) -> Self {
        let requests = waiting as usize + 2 * ROUNDS * (BURST * BURSTS) as usize;
        let mut market = Market::new(securities, Tick(MID), waiting as usize, requests);
        market.advance_to(16, 2);
        let random = ChaCha8Rng::seed_from_u64(seed);
        let mut auction = Self {
            market,
            random,
            securities,
            waiting,
        };
        let orders = auction.orders(0..waiting);
        auction.play(&orders);
        auction
    }

    /// Both sides spread evenly over the same 200 prices, so about half of the orders match.
    fn orders(&mut self, numbers: Range<u32>) -> Vec<Request> {
        let order = |order| Request {
            action: Action::Auction,
            side: Side::BOTH[self.random.random_range(0..2)],
            security: self.random.random_range(0..self.securities),
            order,
            tick: Tick(self.random.random_range(MID - 100..MID + 100)),
            shares: Quantity(LOT * self.random.random_range(1..=20)),
            filled: Quantity::ZERO,
        };
        numbers.map(order).collect()
    }

    fn play(&mut self, requests: &[Request]) -> Tally {
        let tally = self.market.play(requests, Duration::ZERO);
        assert_eq!(tally.rejected, 0);
        tally
    }

    /// Nanoseconds to enter an order. Each burst is cancelled off the clock.
    fn round(&mut self) -> f64 {
        let mut nanos = 0.0;
        for _ in 0..BURSTS {
            let mut orders = self.orders(self.waiting..self.waiting + BURST);
            let tally = self.play(&orders);
            nanos += tally.nanos_each((BURST * BURSTS) as usize);
            for order in &mut orders {
                order.action = Action::Cancel;
            }
            self.play(&orders);
        }
        nanos
    }

    fn close(mut self) -> Tally {
        self.market.advance_to(16, 7);
        let tally = self.market.advance_to(16, 11);
        assert!(
            tally.traded_shares > 0 && tally.ended == self.waiting as usize,
            "{tally:?}"
        );
        tally
    }
}

pub(crate) fn more_waiting() {
    let mut rounds = Vec::new();
    for seed in SEEDS {
        let mut small = Auction::new(1, 10_000, seed);
        let mut large = Auction::new(1, 1_000_000, seed);
        for _ in 0..ROUNDS {
            rounds.push(Costs {
                small: small.round(),
                large: large.round(),
            });
        }
    }
    compare(
        "An auction order, 10000 to 1000000 waiting",
        &rounds,
        ORDERS_STEP,
    );
}

/// The close of one market, under each seed.
struct Closes {
    securities: u16,
    orders: u32,
    tallies: Vec<Tally>,
}

impl Closes {
    fn new(securities: u16, orders: u32) -> Self {
        Self {
            securities,
            orders,
            tallies: Vec::new(),
        }
    }

    /// Takes one more, and returns its nanoseconds for each order.
    fn measure(&mut self, seed: u64) -> f64 {
        let tally = Auction::new(self.securities, self.orders, seed).close();
        self.tallies.push(tally);
        tally.nanos_each(self.orders as usize)
    }

    fn print_longest_call(&self) {
        let Self {
            securities,
            orders,
            tallies,
        } = self;
        let millis = |time: fn(&Tally) -> Duration| {
            median(tallies.iter().map(|tally| 1e3 * time(tally).as_secs_f64()))
        };
        println!(
            "| Its longest call in ms, {orders} orders in {securities} | {:.0} ms in all | {} |",
            millis(|tally| tally.time),
            at_most(millis(|tally| tally.longest_call), LONGEST_CALL_MS),
        );
    }
}

pub(crate) fn close() {
    let mut small = Closes::new(LISTED, 100_000);
    let mut large = Closes::new(LISTED, 1_000_000);
    let mut one_security = Closes::new(1, 1_000_000);
    let mut rounds = Vec::new();
    for seed in SEEDS {
        rounds.push(Costs {
            small: small.measure(seed),
            large: large.measure(seed),
        });
        one_security.measure(seed);
    }
    compare(
        "The close, for each order, 100000 to 1000000",
        &rounds,
        ORDERS_STEP,
    );
    for closes in [small, large, one_security] {
        closes.print_longest_call();
    }
}
