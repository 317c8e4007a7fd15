//! Many order books over one store of memory.

use lionrock_proto::{Quantity, Side, Tick};

use super::keyed::{OrderKey, Resting};
use super::store::{Book, Level, ORDERS_PER_PRICE_RUN, Store};

/// As many [`OrderBook`](super::OrderBook)s as there are securities, numbered from 0, without
/// matching. An empty one takes a few words, and what one frees another uses.
#[derive(Clone, Debug)]
pub struct OrderBooks<T> {
    books: Vec<Book>,
    store: Store<Stored<T>>,
    inserted: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Stored<T> {
    /// Tells the order from an earlier one in its slot, so that a stale key is recognised.
    serial: u64,
    book: u32,
    data: T,
}

impl<T: Copy + Default> OrderBooks<T> {
    /// So many empty books, with memory in place for so many orders.
    pub fn new(books: u32, orders: u32) -> Self {
        Self {
            books: vec![Book::default(); books as usize],
            store: Store::new(orders, orders / ORDERS_PER_PRICE_RUN),
            inserted: 0,
        }
    }

    /// Puts an order at the back of its queue.
    ///
    /// # Panics
    /// If there is no such book, or as [`OrderBook::insert`](super::OrderBook::insert) does.
    #[inline]
    pub fn insert(
        &mut self,
        book: usize,
        side: Side,
        tick: Tick,
        quantity: Quantity,
        data: T,
    ) -> OrderKey {
        self.inserted += 1;
        let serial = self.inserted;
        let stored = Stored {
            serial,
            book: book as u32,
            data,
        };
        let slot = self
            .store
            .insert(&mut self.books[book], side, tick, quantity, stored);
        OrderKey { slot, serial }
    }

    /// Leaves an order with at most `quantity` shares, in its place. With none it leaves the book.
    #[inline]
    pub fn reduce_to(&mut self, key: OrderKey, quantity: Quantity) {
        if let Some(entry) = self.store.get(key.slot)
            && entry.data.serial == key.serial
        {
            let book = &mut self.books[entry.data.book as usize];
            let by = entry.open() - quantity.min(entry.open());
            self.store.reduce(book, key.slot, by);
        }
    }

    /// A side's occupied prices, best first.
    #[inline]
    pub fn levels(&self, book: usize, side: Side) -> impl Iterator<Item = Level> {
        self.store.levels(&self.books[book], side)
    }

    /// A side's orders, by price and then time.
    pub fn orders(&self, book: usize, side: Side) -> impl Iterator<Item = Resting<T>> {
        let entries = self
            .store
            .slots(&self.books[book], side)
            .map(|slot| &self.store[slot]);
        entries.map(move |entry| Resting {
            side,
            tick: entry.tick(),
            quantity: entry.open(),
            data: entry.data.data,
        })
    }
}
