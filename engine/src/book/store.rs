//! Orders in their queues, for any number of books. Every change takes constant time.

use std::hint::select_unpredictable;
use std::iter::successors;
use std::ops::{Index, IndexMut};

use lionrock_proto::{Quantity, Side, Tick};

use super::ladder::{AHEAD, BEHIND, Ladder, Nodes, Place, QueueIndex, RANKS};
use crate::memory::prefetch_in;
use crate::pool::NONE;
use crate::table::{self, Table};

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
    position ^ select_unpredictable(side == Side::Buy, RANKS - 1, 0)
}

#[inline]
fn tick_of(side: Side, place: Place) -> Tick {
    Tick(mirror(side, place.rank))
}

/// An order's number in a [`Store`], valid until it is freed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Slot(pub(crate) u32);

/// An order's place in its queue. Links are kept apart from the orders' data, so that changing an
/// order's neighbours stays within a small table.
#[derive(Clone, Copy, Debug)]
#[repr(align(16))]
struct Link {
    previous: u32,
    /// In a free slot, the next free one.
    next: u32,
    queue: QueueIndex,
    /// Zero unless the order is in a queue.
    open: Quantity,
}

impl Link {
    const BLANK: Self = Self {
        previous: NONE,
        next: NONE,
        queue: QueueIndex::NONE,
        open: Quantity::ZERO,
    };
}

/// `slot`, or if that is `NONE` a stand-in. Writing to a stand-in saves a branch that no processor
/// could predict.
#[inline]
fn or_else(slot: u32, stand_in: Slot) -> usize {
    select_unpredictable(slot == NONE, stand_in.0, slot) as usize
}

/// Memory that books share, so that what one frees another uses. An order is given a slot, may
/// join a queue and leave it, and then frees the slot. Indexing by slot gives its data.
#[derive(Clone, Debug)]
pub(crate) struct Store<T> {
    links: Table<Link>,
    data: Table<T>,
    /// The slot that was freed last, or `NONE`.
    first_free: u32,
    /// How many orders are in queues.
    resting: usize,
    nodes: Nodes,
}

impl<T: Copy + Default> Store<T> {
    /// A store with memory in place for so many orders, and so many runs of 64 prices.
    pub(crate) fn new(orders: u32, price_runs: u32) -> Self {
        let mut store = Self {
            links: table::filled(orders as usize, Link::BLANK),
            data: table::filled(orders as usize, T::default()),
            first_free: NONE,
            resting: 0,
            nodes: Nodes::new(price_runs),
        };
        for slot in (0..orders).rev() {
            store.free(Slot(slot));
        }
        store
    }

    /// How many orders rest in all books.
    pub(crate) fn len(&self) -> usize {
        self.resting
    }

    /// How many runs of 64 prices have orders, in all books.
    pub(crate) fn price_runs(&self) -> usize {
        self.nodes.leaves_in_use()
    }

    /// Whether a slot holds an order that is in a queue.
    #[inline]
    pub(crate) fn is_resting(&self, slot: Slot) -> bool {
        let link = self.links.get(slot.0 as usize);
        link.is_some_and(|link| link.open > Quantity::ZERO)
    }

    /// Whether a resting order is the only one at its price.
    #[inline]
    pub(crate) fn is_alone(&self, slot: Slot) -> bool {
        let link = &self.links[slot.0 as usize];
        link.previous == NONE && link.next == NONE
    }

    /// The shares that rest.
    #[inline]
    pub(crate) fn open(&self, slot: Slot) -> Quantity {
        self.links[slot.0 as usize].open
    }

    /// A resting order's side and price.
    #[inline]
    pub(crate) fn position(&self, slot: Slot) -> (Side, Tick) {
        let (side, rank) = self.nodes.position(self.links[slot.0 as usize].queue);
        (side, Tick(mirror(side, rank)))
    }

    /// A slot for an order. Its data is blank, or as it was when the slot was freed.
    #[inline(always)]
    pub(crate) fn allocate(&mut self) -> Slot {
        let slot = Slot(self.first_free);
        match self.links.get(slot.0 as usize) {
            Some(link) => {
                self.first_free = link.next;
                slot
            }
            None => self.grow(),
        }
    }

    #[cold]
    fn grow(&mut self) -> Slot {
        let slot = self.links.len();
        assert!(slot < NONE as usize, "a store has fewer than 2^32 orders");
        self.links.push(Link::BLANK);
        self.data.push(T::default());
        Slot(slot as u32)
    }

    /// Gives back the slot of an order that is in no queue. Its data can be read until the next
    /// allocation.
    #[inline(always)]
    pub(crate) fn free(&mut self, slot: Slot) {
        let link = &mut self.links[slot.0 as usize];
        debug_assert_eq!(link.open, Quantity::ZERO);
        link.next = self.first_free;
        self.first_free = slot.0;
    }

    /// Puts an order at the back of its queue.
    #[inline(always)]
    pub(crate) fn enqueue(
        &mut self,
        book: &mut Book,
        slot: Slot,
        side: Side,
        tick: Tick,
        open: Quantity,
    ) {
        assert!(
            tick.0 < RANKS && open > Quantity::ZERO,
            "an order needs a valid tick and shares"
        );
        let ladder = &mut book.ladders[side as usize];
        let place = self.nodes.open(ladder, side, mirror(side, tick.0));
        self.enqueue_at(book, slot, side, place, open);
    }

    /// Where an order would join a book, and behind how many, if that is known without a search.
    #[inline(always)]
    pub(crate) fn near_place(&self, book: &Book, side: Side, tick: Tick) -> Option<(Place, u32)> {
        let ladder = &book.ladders[side as usize];
        let place = self.nodes.near_place(ladder, mirror(side, tick.0))?;
        Some((place, self.nodes.queue(place.queue).orders))
    }

    /// Puts an order at the back of a queue that was found since the book last changed.
    #[inline(always)]
    pub(crate) fn enqueue_at(
        &mut self,
        book: &mut Book,
        slot: Slot,
        side: Side,
        place: Place,
        open: Quantity,
    ) {
        self.nodes.occupy(&mut book.ladders[side as usize], place);
        let index = place.queue;
        let queue = self.nodes.queue_mut(index);
        let previous = queue.tail;
        queue.tail = slot.0;
        queue.head = select_unpredictable(previous == NONE, slot.0, queue.head);
        queue.orders += 1;
        queue.shares += u64::from(open.0);
        let links = &mut self.links[..];
        links[or_else(previous, slot)].next = slot.0;
        links[slot.0 as usize] = Link {
            previous,
            next: NONE,
            queue: index,
            open,
        };
        self.resting += 1;
    }

    /// Takes shares off an order, which keeps its place. With none left it leaves its queue.
    /// Returns its side if that has changed the side's best price.
    #[inline(always)]
    pub(crate) fn reduce(&mut self, book: &mut Book, slot: Slot, by: Quantity) -> Option<Side> {
        let links = &mut self.links[..];
        let link = &mut links[slot.0 as usize];
        link.open -= by;
        let Link {
            previous,
            next,
            queue: index,
            open,
        } = *link;
        let queue = self.nodes.queue_mut(index);
        queue.shares -= u64::from(by.0);
        if open > Quantity::ZERO {
            return None;
        }
        queue.head = select_unpredictable(previous == NONE, next, queue.head);
        queue.tail = select_unpredictable(next == NONE, previous, queue.tail);
        queue.orders -= 1;
        let is_empty = queue.orders == 0;
        links[or_else(previous, slot)].next = next;
        links[or_else(next, slot)].previous = previous;
        self.resting -= 1;
        self.nodes.close_if(is_empty, &mut book.ladders, index)
    }

    /// Starts to read an order. The slot may be stale.
    #[inline(always)]
    pub(crate) fn prefetch(&self, slot: Slot) {
        prefetch_in(&self.links, slot.0 as usize);
        prefetch_in(&self.data, slot.0 as usize);
    }

    /// Starts to read the order behind one.
    #[inline(always)]
    pub(crate) fn prefetch_behind(&self, slot: Slot) {
        self.prefetch(Slot(or_else(self.links[slot.0 as usize].next, slot) as u32));
    }

    /// Reads an order's link, and starts to read what its leaving would write to. Returns the
    /// order, which may be stale.
    #[inline(always)]
    pub(crate) fn prefetch_around(&self, slot: Slot) -> Option<&T> {
        let link = self.links.get(slot.0 as usize)?;
        prefetch_in(&self.links, or_else(link.previous, slot));
        prefetch_in(&self.links, or_else(link.next, slot));
        self.nodes.prefetch(link.queue);
        self.data.get(slot.0 as usize)
    }

    /// Starts to read the queue at a price, or if that takes a search the first node on the way.
    #[inline(always)]
    pub(crate) fn prefetch_queue(&self, book: &Book, side: Side, tick: Tick) {
        let ladder = &book.ladders[side as usize];
        let rank = mirror(side, tick.0);
        match Nodes::guess(ladder, rank) {
            Some(queue) => self.nodes.prefetch(queue),
            None => self.nodes.prefetch_root(ladder, rank),
        }
    }

    /// The step after that: starts to read the queue's last link, or the next node of the search.
    #[inline(always)]
    pub(crate) fn prefetch_tail(&self, book: &Book, side: Side, tick: Tick) {
        let ladder = &book.ladders[side as usize];
        let rank = mirror(side, tick.0);
        match Nodes::guess(ladder, rank) {
            Some(queue) => prefetch_in(&self.links, or_else(self.nodes.queue(queue).tail, Slot(0))),
            None => self.nodes.prefetch_branch(ladder, rank),
        }
    }

    /// The first order in line on a side.
    #[inline]
    pub(crate) fn first(&self, book: &Book, side: Side) -> Option<Slot> {
        book.ladders[side as usize]
            .best()
            .map(|best| Slot(self.nodes.queue(best.queue).head))
    }

    /// The first order in line on a side, if an opposite order priced at `limit` would meet it.
    #[inline]
    pub(crate) fn front(&self, book: &Book, side: Side, limit: Tick) -> Option<Slot> {
        let best = book.ladders[side as usize].best()?;
        (!side.is_better(limit, tick_of(side, best)))
            .then(|| Slot(self.nodes.queue(best.queue).head))
    }

    /// How many orders wait at a price.
    #[inline(always)]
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
            let queue = self.nodes.queue(place.queue);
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
            successors(Some(Slot(self.nodes.queue(place.queue).head)), |slot| {
                Some(Slot(self.links[slot.0 as usize].next)).filter(|next| next.0 != NONE)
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
    type Output = T;

    #[inline(always)]
    fn index(&self, slot: Slot) -> &T {
        &self.data[slot.0 as usize]
    }
}

impl<T> IndexMut<Slot> for Store<T> {
    #[inline(always)]
    fn index_mut(&mut self, slot: Slot) -> &mut T {
        &mut self.data[slot.0 as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memory_follows_the_prices_in_use() {
        let mut store = Store::<()>::new(0, 0);
        let mut book = Book::default();
        let slots = [0, 63, 64, 4096, RANKS - 1].map(|tick| {
            let slot = store.allocate();
            store.enqueue(&mut book, slot, Side::Sell, Tick(tick), Quantity(1));
            slot
        });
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
