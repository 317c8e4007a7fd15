//! Many order books over one store of memory.

use lionrock_proto::{Quantity, Side, Tick};

use super::{Book, Level, OrderKey, Resting, Store};

/// As many [`OrderBook`](super::OrderBook)s as there are securities, numbered from 0, without
/// matching. An empty one takes a few words, and what one frees another uses.
#[derive(Clone, Debug)]
pub struct OrderBooks<T> {
    books: Vec<Book>,
    /// Each order carries its serial number and its book.
    store: Store<(u64, u32, T)>,
    inserted: u64,
}

impl<T: Copy + Default> OrderBooks<T> {
    /// So many empty books, with memory in place for so many orders.
    pub fn new(books: u32, orders: u32) -> Self {
        Self {
            books: vec![Book::default(); books as usize],
            store: Store::new(orders, orders / 16),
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
        let data = (self.inserted, book as u32, data);
        OrderKey {
            slot: self
                .store
                .insert(&mut self.books[book], side, tick, quantity, data),
            serial: self.inserted,
        }
    }

    /// Leaves an order with at most `quantity` shares, in its place; with none it leaves the book.
    #[inline]
    pub fn reduce_to(&mut self, key: OrderKey, quantity: Quantity) {
        if let Some(entry) = self
            .store
            .get(key.slot)
            .filter(|entry| entry.data.0 == key.serial)
        {
            let (book, by) = (
                entry.data.1 as usize,
                entry.open() - quantity.min(entry.open()),
            );
            self.store.reduce(&mut self.books[book], key.slot, by);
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
        entries.map(move |it| Resting {
            side,
            tick: it.tick(),
            quantity: it.open(),
            data: it.data.2,
        })
    }
}
