//! Many order books over one store of memory.

use lionrock_proto::{Quantity, Side, Tick};

use super::keyed::{KeyedStore, OrderKey, Resting};
use super::store::{Book, Level, ORDERS_PER_PRICE_RUN};

/// As many [`OrderBook`](super::OrderBook)s as there are securities, numbered from 0, without
/// matching. An empty one takes a few words, and what one frees another uses.
#[derive(Clone, Debug)]
pub struct OrderBooks<T> {
    books: Vec<Book>,
    store: KeyedStore<InBook<T>>,
}

#[derive(Clone, Copy, Debug, Default)]
struct InBook<T> {
    book: u32,
    data: T,
}

impl<T: Copy + Default> OrderBooks<T> {
    /// So many empty books, with memory in place for so many orders.
    pub fn new(books: u32, orders: u32) -> Self {
        Self {
            books: vec![Book::default(); books as usize],
            store: KeyedStore::new(orders, orders / ORDERS_PER_PRICE_RUN),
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
        let data = InBook {
            book: book as u32,
            data,
        };
        self.store
            .insert(&mut self.books[book], side, tick, quantity, data)
    }

    /// Leaves an order with at most `quantity` shares, in its place. With none it leaves the book.
    #[inline]
    pub fn reduce_to(&mut self, key: OrderKey, quantity: Quantity) {
        if let Some(slot) = self.store.find(key) {
            let order = self.store.resting(slot);
            let book = &mut self.books[order.data.book as usize];
            let by = order.quantity - quantity.min(order.quantity);
            self.store.reduce(book, slot, by);
        }
    }

    /// A side's occupied prices, best first.
    #[inline]
    pub fn levels(&self, book: usize, side: Side) -> impl Iterator<Item = Level> {
        self.store.queues().levels(&self.books[book], side)
    }

    /// A side's orders, by price and then time.
    pub fn orders(&self, book: usize, side: Side) -> impl Iterator<Item = Resting<T>> {
        let slots = self.store.queues().slots(&self.books[book], side);
        slots.map(move |slot| {
            let order = self.store.resting(slot);
            Resting {
                side,
                tick: order.tick,
                quantity: order.quantity,
                data: order.data.data,
            }
        })
    }
}
