//! Orders in their queues, for any number of books. Every change takes constant time.

use std::iter::successors;
use std::ops::{Index, IndexMut};

use lionrock_proto::{Quantity, Side, Tick};

use super::ladder::{AHEAD, BEHIND, Ladder, Nodes, Place, RANKS};
use crate::pool::{NONE, Pool};

/// For so many warm orders, one run of 64 prices is warm too.
pub(crate) const ORDERS_PER_PRICE_RUN: u32 = 16;

/// The totals at one price.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Level {
    /// The price.
    pub tick: Tick,
    /// The shares that rest there.
    pub shares: u64,
    /// How many orders they belong to.
    pub orders: u32,
}

/// Both sides of one book. It is a few words; its orders and prices are in a [`Store`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Book {
    /// By side.
    ladders: [Ladder; 2],
}

impl Book {
    #[inline]
    pub(crate) fn best(&self, side: Side) -> Option<Tick> {
        self.ladders[side as usize]
            .best()
            .map(|place| tick_of(side, place))
    }
}

/// Mirrors bids, so that a ladder's logic is written once. It is its own inverse.
#[inline]
fn mirror(side: Side, position: u32) -> u32 {
    position ^ if side == Side::Buy { RANKS - 1 } else { 0 }
}

#[inline]
fn tick_of(side: Side, place: Place) -> Tick {
    Tick(mirror(side, place.rank))
}

/// An order's number in a [`Store`], valid until the order is removed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Slot(pub(crate) u32);

/// A resting order.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry<T> {
    previous: u32,
    next: u32,
    place: Place,
    open: Quantity,
    side: Side,
    pub(crate) data: T,
}

impl<T> Entry<T> {
    pub(crate) fn side(&self) -> Side {
        self.side
    }

    pub(crate) fn tick(&self) -> Tick {
        tick_of(self.side, self.place)
    }

    /// The shares that rest.
    pub(crate) fn open(&self) -> Quantity {
        self.open
    }
}

/// Memory that books share, so that what one frees another uses.
#[derive(Clone, Debug)]
pub(crate) struct Store<T> {
    entries: Pool<Entry<T>>,
    nodes: Nodes,
}

impl<T: Copy + Default> Store<T> {
    /// A store with memory in place for so many orders, and so many runs of 64 prices.
    pub(crate) fn new(orders: u32, price_runs: u32) -> Self {
        let blank = Entry {
            previous: NONE,
            next: NONE,
            place: Place::NOWHERE,
            open: Quantity::ZERO,
            side: Side::Buy,
            data: T::default(),
        };
        Self {
            entries: Pool::new(orders, blank),
            nodes: Nodes::new(price_runs),
        }
    }

    /// How many orders rest in all books.
    pub(crate) fn len(&self) -> usize {
        self.entries.in_use()
    }

    /// The order in a slot, if there is one now.
    pub(crate) fn get(&self, slot: Slot) -> Option<&Entry<T>> {
        self.entries
            .get(slot.0)
            .filter(|entry| entry.open > Quantity::ZERO)
    }

    /// Puts an order at the back of its queue.
    #[inline]
    pub(crate) fn insert(
        &mut self,
        book: &mut Book,
        side: Side,
        tick: Tick,
        open: Quantity,
        data: T,
    ) -> Slot {
        assert!(
            tick.0 < RANKS && open > Quantity::ZERO,
            "an order needs a valid tick and shares"
        );
        let index = self.entries.take();
        let place = self
            .nodes
            .open(&mut book.ladders[side as usize], mirror(side, tick.0));
        let queue = self.nodes.queue_mut(place);
        let previous = queue.tail;
        queue.tail = index;
        match previous {
            NONE => queue.head = index,
            _ => self.entries[previous].next = index,
        }
        queue.orders += 1;
        queue.shares += u64::from(open.0);
        self.entries[index] = Entry {
            previous,
            next: NONE,
            place,
            open,
            side,
            data,
        };
        Slot(index)
    }

    /// Takes shares off an order, which keeps its place. With none left it leaves the book; its
    /// data can be read until the next insertion.
    #[inline]
    pub(crate) fn reduce(&mut self, book: &mut Book, slot: Slot, by: Quantity) {
        let entry = &mut self.entries[slot.0];
        entry.open -= by;
        let Entry {
            previous,
            next,
            place,
            open,
            side,
            ..
        } = *entry;
        let queue = self.nodes.queue_mut(place);
        queue.shares -= u64::from(by.0);
        if open > Quantity::ZERO {
            return;
        }
        match previous {
            NONE => queue.head = next,
            _ => self.entries[previous].next = next,
        }
        match next {
            NONE => queue.tail = previous,
            _ => self.entries[next].previous = previous,
        }
        queue.orders -= 1;
        if queue.orders == 0 {
            self.nodes.close(&mut book.ladders[side as usize], place);
        }
        self.entries.release(slot.0);
    }

    /// Reads what removing an order writes to.
    #[inline]
    pub(crate) fn prefetch_around(&self, slot: Slot) {
        let Entry {
            previous,
            next,
            place,
            ..
        } = self.entries[slot.0];
        let read = |index| self.entries.get(index).map(|entry| entry.next);
        let neighbours = [previous, next].map(read);
        std::hint::black_box((neighbours, self.nodes.queue(place).orders));
    }

    /// The first order in line on a side.
    #[inline]
    pub(crate) fn first(&self, book: &Book, side: Side) -> Option<Slot> {
        book.ladders[side as usize]
            .best()
            .map(|best| Slot(self.nodes.queue(best).head))
    }

    /// The first order in line on a side, if an opposite order priced at `limit` would meet it.
    #[inline]
    pub(crate) fn front(&self, book: &Book, side: Side, limit: Tick) -> Option<Slot> {
        let best = book.ladders[side as usize].best()?;
        (!side.is_better(limit, tick_of(side, best))).then(|| Slot(self.nodes.queue(best).head))
    }

    /// How many orders wait at a price.
    #[inline]
    pub(crate) fn queue_length(&self, book: &Book, side: Side, tick: Tick) -> u32 {
        let queue = self
            .nodes
            .find(&book.ladders[side as usize], mirror(side, tick.0));
        queue.map_or(0, |queue| queue.orders)
    }

    /// The shares that wait at a price.
    #[inline]
    pub(crate) fn shares_at(&self, book: &Book, side: Side, tick: Tick) -> u64 {
        let queue = self
            .nodes
            .find(&book.ladders[side as usize], mirror(side, tick.0));
        queue.map_or(0, |queue| queue.shares)
    }

    /// A side's nearest occupied price beyond `tick`, in the direction that is more aggressive on
    /// `towards`.
    #[inline]
    pub(crate) fn beyond(
        &self,
        book: &Book,
        side: Side,
        tick: Tick,
        towards: Side,
    ) -> Option<Tick> {
        let ladder = &book.ladders[side as usize];
        let rank = mirror(side, tick.0);
        let place = if side == towards {
            self.nodes.beyond::<AHEAD>(ladder, rank)
        } else {
            self.nodes.beyond::<BEHIND>(ladder, rank)
        };
        place.map(|place| tick_of(side, place))
    }

    /// A side's occupied prices, best first.
    pub(crate) fn levels(&self, book: &Book, side: Side) -> impl Iterator<Item = Level> {
        self.places(book, side).map(move |place| {
            let queue = self.nodes.queue(place);
            Level {
                tick: tick_of(side, place),
                shares: queue.shares,
                orders: queue.orders,
            }
        })
    }

    /// Whether a side holds `wanted` shares that an opposite order priced at `limit` would meet.
    pub(crate) fn can_fill(&self, book: &Book, side: Side, limit: Tick, wanted: Quantity) -> bool {
        let mut shares = 0;
        for level in self.levels(book, side) {
            if side.is_better(limit, level.tick) {
                break;
            }
            shares += level.shares;
            if shares >= wanted.0.into() {
                return true;
            }
        }
        false
    }

    /// A side's orders, by price and then time.
    pub(crate) fn slots(&self, book: &Book, side: Side) -> impl Iterator<Item = Slot> {
        self.places(book, side).flat_map(|place| {
            successors(Some(Slot(self.nodes.queue(place).head)), |slot| {
                Some(Slot(self.entries[slot.0].next)).filter(|next| next.0 != NONE)
            })
        })
    }

    fn places(&self, book: &Book, side: Side) -> impl Iterator<Item = Place> {
        let ladder = &book.ladders[side as usize];
        successors(ladder.best(), move |&place| {
            self.nodes.behind(ladder, place)
        })
    }
}

impl<T> Index<Slot> for Store<T> {
    type Output = Entry<T>;

    #[inline]
    fn index(&self, slot: Slot) -> &Entry<T> {
        &self.entries[slot.0]
    }
}

impl<T> IndexMut<Slot> for Store<T> {
    #[inline]
    fn index_mut(&mut self, slot: Slot) -> &mut Entry<T> {
        &mut self.entries[slot.0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memory_follows_the_prices_in_use() {
        let mut store = Store::<()>::new(0, 0);
        let mut book = Book::default();
        let slots = [0, 63, 64, 4096, RANKS - 1]
            .map(|tick| store.insert(&mut book, Side::Sell, Tick(tick), Quantity(1), ()));
        assert_eq!(store.nodes.in_use(), 1 + 3 + 4);
        for slot in slots {
            store.reduce(&mut book, slot, Quantity(1));
        }
        assert_eq!(
            (store.nodes.in_use(), store.len(), book.best(Side::Sell)),
            (0, 0, None)
        );
    }
}
