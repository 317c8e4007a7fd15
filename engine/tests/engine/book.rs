//! The order book against a sorted list, over the whole ladder.

use lionrock_engine::{OrderBook, OrderKey};
use lionrock_proto::{Quantity, Side, Tick};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Each side's orders as (tick, shares, name), in the order in which they trade.
#[derive(Default)]
struct Plain([Vec<(u32, u32, usize)>; 2]);

impl Plain {
    fn insert(&mut self, side: Side, order: (u32, u32, usize)) {
        let orders = &mut self.0[side as usize];
        orders.insert(
            orders.partition_point(|it| !side.is_better(order.0, it.0)),
            order,
        );
    }

    /// Returns the shares that the order had.
    fn reduce(&mut self, name: usize, by: u32) -> Option<u32> {
        let order = self.0.iter_mut().flatten().find(|order| order.2 == name)?;
        let had = order.1;
        order.1 = had.saturating_sub(by);
        self.0
            .iter_mut()
            .for_each(|orders| orders.retain(|order| order.1 > 0));
        Some(had)
    }

    fn take(&mut self, side: Side, limit: u32, mut wanted: u32) -> Vec<(usize, u32)> {
        let mut fills = Vec::new();
        for (tick, shares, name) in self.0[side.opposite() as usize].clone() {
            if wanted > 0
                && (if side == Side::Buy {
                    tick <= limit
                } else {
                    tick >= limit
                })
            {
                fills.push((name, shares.min(wanted)));
                self.reduce(name, wanted);
                wanted -= shares.min(wanted);
            }
        }
        fills
    }

    fn levels(&self, side: Side) -> Vec<(u32, u64, u32)> {
        let queues = self.0[side as usize].chunk_by(|a, b| a.0 == b.0);
        let shares = |queue: &[(u32, u32, usize)]| queue.iter().map(|it| u64::from(it.1)).sum();
        queues
            .map(|queue| (queue[0].0, shares(queue), queue.len() as u32))
            .collect()
    }
}

#[test]
fn the_book_equals_a_sorted_list_after_every_operation() {
    let last = OrderBook::<usize>::LAST_TICK.0;
    for seed in 0..24 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let ranges = [0..=5, 60..=70, 4000..=4200, last - 130..=last, 0..=last];
        let (mut book, mut plain) = (OrderBook::new(), Plain::default());
        let mut keys: Vec<OrderKey> = Vec::new();
        for step in 0..1500 {
            let side = *Side::BOTH.choose(&mut random).unwrap();
            let range = ranges[..=seed as usize % 5]
                .choose(&mut random)
                .unwrap()
                .clone();
            let tick = random.random_range(range);
            let shares = if random.random_ratio(1, 50) {
                u32::MAX
            } else {
                random.random_range(1..9)
            };
            match random.random_range(0..10) {
                0..5 => {
                    plain.insert(side, (tick, shares, keys.len()));
                    keys.push(book.insert(side, Tick(tick), Quantity(shares), keys.len()));
                }
                5..9 if !keys.is_empty() => {
                    let name = random.random_range(keys.len().saturating_sub(30)..keys.len());
                    let (had, by) = match random.random() {
                        true => (book.remove(keys[name]), u32::MAX),
                        false => (book.reduce(keys[name], Quantity(shares)), shares),
                    };
                    assert_eq!(
                        had.map(|it| it.quantity.0),
                        plain.reduce(name, by),
                        "{seed}/{step}"
                    );
                }
                _ => {
                    let whole = book.can_fill(side, Tick(tick), Quantity(shares));
                    let mut fills = Vec::new();
                    let left = book.take(side, Tick(tick), Quantity(shares), |order, filled| {
                        fills.push((order.data, filled.0));
                    });
                    assert_eq!(fills, plain.take(side, tick, shares), "{seed}/{step}");
                    assert_eq!(
                        left.0,
                        shares - fills.iter().map(|fill| fill.1).sum::<u32>()
                    );
                    assert_eq!(whole, left.0 == 0, "{seed}/{step}");
                }
            }
            for side in Side::BOTH {
                let orders = book
                    .orders(side)
                    .map(|it| (it.tick.0, it.quantity.0, it.data));
                assert_eq!(
                    Vec::from_iter(orders),
                    plain.0[side as usize],
                    "{seed}/{step}"
                );
                let levels = book
                    .levels(side)
                    .map(|it| (it.tick.0, it.shares, it.orders));
                assert_eq!(Vec::from_iter(levels), plain.levels(side), "{seed}/{step}");
                assert_eq!(
                    book.best(side),
                    plain.0[side as usize].first().map(|it| Tick(it.0))
                );
            }
            assert_eq!(book.len(), plain.0[0].len() + plain.0[1].len());
        }
    }
}
