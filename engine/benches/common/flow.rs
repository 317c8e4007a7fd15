//! Seeded flows of requests. A book is kept alongside, so that each names an order that rests.

use lionrock_engine::{OrderBook, OrderKey};
use lionrock_proto::{Quantity, Side, Tick};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub(crate) const LOT: u32 = 100;
/// The exchange lets an order trade with ten queues.
const MAX_THROUGH: u32 = 9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    /// Trades if it can, then rests.
    Limit,
    /// Trades if it can, then expires.
    Immediate,
    /// Waits for an auction.
    Auction,
    /// Gives an order another price and quantity, so that it loses its place in every book.
    Amend,
    Cancel,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    pub(crate) action: Action,
    pub(crate) side: Side,
    /// Securities are numbered from 0.
    pub(crate) security: u16,
    /// Orders are numbered from 0, and keep their number when amended.
    pub(crate) order: u32,
    pub(crate) tick: Tick,
    /// The shares that are to be open.
    pub(crate) shares: Quantity,
    /// In an amend, the shares that have been filled.
    pub(crate) filled: Quantity,
}

#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub(crate) securities: u16,
    /// How many orders rest, in all securities together.
    pub(crate) resting: usize,
    /// How many ticks from the mid-price an order may be placed.
    pub(crate) depth: u32,
    /// The mid-price goes through these ticks in straight lines.
    pub(crate) path: &'static [u32],
    /// How many requests it takes over that, once the books are full.
    pub(crate) length: usize,
}

#[derive(Clone, Copy)]
struct Placed {
    key: OrderKey,
    security: u16,
    filled: Quantity,
    to_amend: bool,
    /// Its position in `Flow::resting`.
    position: u32,
}

/// Endless. Its first [`Shape::resting`] requests fill the books.
pub(crate) struct Flow {
    shape: Shape,
    random: ChaCha8Rng,
    books: Vec<OrderBook<u32>>,
    /// By number, each order while it rests.
    orders: Vec<Option<Placed>>,
    /// The numbers of those that rest.
    resting: Vec<u32>,
    /// How many requests it has made.
    made: usize,
}

impl Flow {
    pub(crate) fn new(shape: Shape, seed: u64) -> Self {
        let books = vec![OrderBook::new(); shape.securities.into()];
        let random = ChaCha8Rng::seed_from_u64(seed);
        Self {
            shape,
            random,
            books,
            orders: Vec::new(),
            resting: Vec::new(),
            made: 0,
        }
    }

    pub(crate) fn resting(&self) -> usize {
        self.resting.len()
    }

    fn mid(&self) -> u32 {
        let Shape {
            path,
            resting,
            length,
            ..
        } = self.shape;
        let along = self.made.saturating_sub(resting) * (path.len() - 1);
        let waypoint = |index: usize| f64::from(path[index.min(path.len() - 1)]);
        let from = waypoint(along / length);
        let to = waypoint(along / length + 1);
        (from + (to - from) * (along % length) as f64 / length as f64) as u32
    }

    /// The chance of a distance from the mid-price falls as its 0.8th power.
    fn passive_tick(&mut self, security: u16, side: Side) -> Tick {
        let widest = f64::from(self.shape.depth + 1).powf(0.2);
        let distance = self.random.random_range(1.0..widest).powi(5) as u32;
        let tick = moved(Tick(self.mid()), side.opposite(), distance);
        let opposite = self.books[usize::from(security)].best(side.opposite());
        opposite.map_or(tick, |best| {
            side.worse(tick, moved(best, side, MAX_THROUGH))
        })
    }

    fn lots(&mut self, most: u32) -> Quantity {
        Quantity(LOT * self.random.random_range(1..=most))
    }

    fn new_order(&mut self) -> Request {
        let security = self.random.random_range(0..self.shape.securities);
        let side = Side::BOTH[self.random.random_range(0..2)];
        let immediate = self.made >= self.shape.resting && self.random.random_ratio(15, 100);
        let opposite = self.books[usize::from(security)].best(side.opposite());
        let target = opposite.filter(|_| immediate);
        let action = if target.is_some() {
            Action::Immediate
        } else {
            Action::Limit
        };
        let tick = match target {
            Some(best) => moved(best, side, self.random.random_range(0..3)),
            None => self.passive_tick(security, side),
        };
        let shares = self.lots(if action == Action::Immediate { 4 } else { 20 });
        let order = self.orders.len() as u32;
        self.orders.push(None);
        let request = Request {
            action,
            side,
            security,
            order,
            tick,
            shares,
            filled: Quantity(0),
        };
        let to_amend = self.random.random_ratio(20, 100);
        self.enter(request, to_amend);
        request
    }

    fn enter(&mut self, request: Request, to_amend: bool) {
        let Request {
            side,
            security,
            order,
            tick,
            shares,
            filled,
            ..
        } = request;
        let book = &mut self.books[usize::from(security)];
        let mut gone = Vec::new();
        let left = book.take(side, tick, shares, |maker, shares| {
            self.orders[maker.data as usize].as_mut().unwrap().filled += shares;
            if shares == maker.quantity {
                gone.push(maker.data);
            }
        });
        if left > Quantity::ZERO && request.action != Action::Immediate {
            let key = book.insert(side, tick, left, order);
            let position = self.resting.len() as u32;
            let filled = filled + (shares - left);
            self.orders[order as usize] = Some(Placed {
                key,
                security,
                filled,
                to_amend,
                position,
            });
            self.resting.push(order);
        }
        for order in gone {
            self.forget(order);
        }
    }

    fn forget(&mut self, order: u32) -> Placed {
        let placed = self.orders[order as usize].take().unwrap();
        self.resting.swap_remove(placed.position as usize);
        if let Some(&moved) = self.resting.get(placed.position as usize) {
            self.orders[moved as usize].as_mut().unwrap().position = placed.position;
        }
        placed
    }

    fn amend_or_cancel(&mut self, order: u32) -> Request {
        let Placed {
            key,
            security,
            filled,
            to_amend,
            ..
        } = self.forget(order);
        let old = self.books[usize::from(security)].remove(key).unwrap();
        let side = old.side;
        let cancel = Request {
            action: Action::Cancel,
            side,
            security,
            order,
            tick: old.tick,
            shares: old.quantity,
            filled,
        };
        if !to_amend {
            return cancel;
        }
        let tick = self.passive_tick(security, side);
        let tick = moved(tick, side.opposite(), (tick == old.tick).into());
        let amend = Request {
            action: Action::Amend,
            tick,
            shares: self.lots(20),
            ..cancel
        };
        self.enter(amend, false);
        amend
    }

    /// An order that the mid-price has passed. Its owner usually pulls it before it is hit.
    fn overtaken(&mut self) -> Option<u32> {
        let mid = Tick(self.mid());
        let fronts = Side::BOTH.map(|side| self.books[0].orders(side).next());
        let order = fronts
            .into_iter()
            .flatten()
            .find(|order| order.side.is_better(order.tick, mid))?;
        self.random.random_ratio(9, 10).then_some(order.data)
    }
}

impl Iterator for Flow {
    type Item = Request;

    fn next(&mut self) -> Option<Request> {
        // Arrivals get likelier as the books thin, so that the kinds come in no fixed order.
        let full = self.shape.resting + self.random.random_range(0..64);
        let request = if let Some(order) = self.overtaken() {
            self.amend_or_cancel(order)
        } else if self.resting.len() < full {
            self.new_order()
        } else {
            let position = self.random.random_range(0..self.resting.len());
            self.amend_or_cancel(self.resting[position])
        };
        self.made += 1;
        Some(request)
    }
}

/// So many ticks more aggressive on `side`.
fn moved(tick: Tick, side: Side, by: u32) -> Tick {
    match side {
        Side::Buy => Tick(tick.0 + by),
        Side::Sell => Tick(tick.0 - by),
    }
}
