//! The order book against a sorted list, over the whole ladder.

use lionrock_engine::{OrderBook, OrderKey};
use lionrock_proto::{Quantity, Side, Tick};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Order {
    /// Orders are numbered from 0.
    number: usize,
    tick: u32,
    shares: u32,
}

#[derive(Debug, PartialEq, Eq)]
struct Fill {
    /// The resting order's number.
    maker: usize,
    shares: u32,
}

#[derive(Debug, PartialEq, Eq)]
struct Level {
    tick: u32,
    shares: u64,
    orders: u32,
}

#[derive(Default)]
struct SortedLists {
    /// Each side's orders, in the order in which they trade.
    by_side: [Vec<Order>; 2],
}

impl SortedLists {
    fn orders(&self, side: Side) -> &[Order] {
        &self.by_side[side as usize]
    }

    fn insert(&mut self, side: Side, order: Order) {
        let orders = &mut self.by_side[side as usize];
        let at = orders.partition_point(|other| !side.is_better(order.tick, other.tick));
        orders.insert(at, order);
    }

    /// Returns the shares that the order had.
    fn reduce(&mut self, number: usize, by: u32) -> Option<u32> {
        let order = self
            .by_side
            .iter_mut()
            .flatten()
            .find(|order| order.number == number)?;
        let had = order.shares;
        order.shares = had.saturating_sub(by);
        for orders in &mut self.by_side {
            orders.retain(|order| order.shares > 0);
        }
        Some(had)
    }

    fn take(&mut self, side: Side, limit: u32, mut wanted: u32) -> Vec<Fill> {
        let mut fills = Vec::new();
        for resting in self.by_side[side.opposite() as usize].clone() {
            let within_limit = match side {
                Side::Buy => resting.tick <= limit,
                Side::Sell => resting.tick >= limit,
            };
            if wanted > 0 && within_limit {
                let shares = resting.shares.min(wanted);
                fills.push(Fill {
                    maker: resting.number,
                    shares,
                });
                self.reduce(resting.number, shares);
                wanted -= shares;
            }
        }
        fills
    }

    fn levels(&self, side: Side) -> Vec<Level> {
        let queues = self.orders(side).chunk_by(|a, b| a.tick == b.tick);
        let level = |queue: &[Order]| Level {
            tick: queue[0].tick,
            shares: queue.iter().map(|order| u64::from(order.shares)).sum(),
            orders: queue.len() as u32,
        };
        queues.map(level).collect()
    }
}

fn assert_same_state(book: &OrderBook<usize>, lists: &SortedLists, context: &str) {
    for side in Side::BOTH {
        let orders = book.orders(side).map(|order| Order {
            number: order.data,
            tick: order.tick.0,
            shares: order.quantity.0,
        });
        assert_eq!(Vec::from_iter(orders), lists.orders(side), "{context}");
        let levels = book.levels(side).map(|level| Level {
            tick: level.tick.0,
            shares: level.shares,
            orders: level.orders,
        });
        assert_eq!(Vec::from_iter(levels), lists.levels(side), "{context}");
        let best = lists.orders(side).first().map(|order| Tick(order.tick));
        assert_eq!(book.best(side), best, "{context}");
    }
    assert_eq!(
        book.len(),
        lists.orders(Side::Buy).len() + lists.orders(Side::Sell).len()
    );
}

#[test]
fn the_book_equals_a_sorted_list_after_every_operation() {
    let last = OrderBook::<usize>::LAST_TICK.0;
    for seed in 0..24 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let ranges = [0..=5, 60..=70, 4000..=4200, last - 130..=last, 0..=last];
        let ranges = &ranges[..=seed as usize % ranges.len()];
        let mut book = OrderBook::new();
        let mut lists = SortedLists::default();
        let mut keys: Vec<OrderKey> = Vec::new();
        for step in 0..1500 {
            let context = format!("seed {seed}, step {step}");
            let side = *Side::BOTH.choose(&mut random).unwrap();
            let range = ranges.choose(&mut random).unwrap().clone();
            let tick = random.random_range(range);
            let shares = if random.random_ratio(1, 50) {
                u32::MAX
            } else {
                random.random_range(1..9)
            };
            match random.random_range(0..10) {
                0..5 => {
                    let number = keys.len();
                    lists.insert(
                        side,
                        Order {
                            number,
                            tick,
                            shares,
                        },
                    );
                    keys.push(book.insert(side, Tick(tick), Quantity(shares), number));
                }
                5..9 if !keys.is_empty() => {
                    let number = random.random_range(keys.len().saturating_sub(30)..keys.len());
                    let (before, expected) = if random.random() {
                        (book.remove(keys[number]), lists.reduce(number, u32::MAX))
                    } else {
                        (
                            book.reduce(keys[number], Quantity(shares)),
                            lists.reduce(number, shares),
                        )
                    };
                    assert_eq!(before.map(|order| order.quantity.0), expected, "{context}");
                }
                _ => {
                    let can_fill = book.can_fill(side, Tick(tick), Quantity(shares));
                    let mut fills = Vec::new();
                    let left = book.take(side, Tick(tick), Quantity(shares), |order, filled| {
                        fills.push(Fill {
                            maker: order.data,
                            shares: filled.0,
                        });
                    });
                    assert_eq!(fills, lists.take(side, tick, shares), "{context}");
                    let filled: u32 = fills.iter().map(|fill| fill.shares).sum();
                    assert_eq!(left.0, shares - filled, "{context}");
                    assert_eq!(can_fill, left.0 == 0, "{context}");
                }
            }
            assert_same_state(&book, &lists, &context);
        }
    }
}
