//! One order book with memory of its own, as a public type.

use lionrock_proto::{Quantity, Side, Tick};

use super::keyed::{KeyedStore, OrderKey, Resting};
use super::ladder::RANKS;
use super::store::{Book, Level};

/// One book, in price and then time priority, with the caller's `T` on each order.
///
/// Inserting, reducing, removing and each fill take constant time, however many orders rest and
/// however far apart their prices are. The engine runs the same code, with one store of memory
/// behind all its books.
///
/// ```
/// use lionrock_engine::OrderBook;
/// use lionrock_proto::{Quantity, Side, Tick};
///
/// let mut book = OrderBook::new();
/// book.insert(Side::Sell, Tick(101), Quantity(300), "first");
/// let second = book.insert(Side::Sell, Tick(102), Quantity(300), "second");
///
/// let mut fills = Vec::new();
/// let left = book.take(Side::Buy, Tick(102), Quantity(400), |order, shares| {
///     fills.push((order.data, shares.0));
/// });
/// assert_eq!((fills, left), (vec![("first", 300), ("second", 100)], Quantity(0)));
/// assert_eq!(book.remove(second).map(|order| order.quantity), Some(Quantity(200)));
/// ```
#[derive(Clone, Debug)]
pub struct OrderBook<T> {
    book: Book,
    store: KeyedStore<T>,
}

impl<T: Copy + Default> OrderBook<T> {
    /// The highest tick.
    pub const LAST_TICK: Tick = Tick(RANKS - 1);

    /// An empty book that has allocated nothing.
    pub fn new() -> Self {
        Self::with_capacity(0)
    }

    /// An empty book with memory in place for so many orders.
    pub fn with_capacity(orders: u32) -> Self {
        Self {
            book: Book::default(),
            store: KeyedStore::new(orders, 0),
        }
    }

    /// How many orders rest.
    pub fn len(&self) -> usize {
        self.store.queues().len()
    }

    /// Whether none does.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Puts an order at the back of its queue, without matching it.
    ///
    /// # Panics
    /// If the tick is above [`LAST_TICK`](Self::LAST_TICK) or the quantity is zero.
    #[inline]
    pub fn insert(&mut self, side: Side, tick: Tick, quantity: Quantity, data: T) -> OrderKey {
        self.store
            .insert(&mut self.book, side, tick, quantity, data)
    }

    /// The order, if it still rests.
    #[inline]
    pub fn get(&self, key: OrderKey) -> Option<Resting<T>> {
        self.store.find(key).map(|slot| self.store.resting(slot))
    }

    /// Takes up to `by` shares off an order, which keeps its place unless none is left. Returns
    /// the order as it was.
    #[inline(always)]
    pub fn reduce(&mut self, key: OrderKey, by: Quantity) -> Option<Resting<T>> {
        let slot = self.store.find(key)?;
        let order = self.store.resting(slot);
        self.store
            .reduce(&mut self.book, slot, by.min(order.quantity));
        Some(order)
    }

    /// Takes an order out of the book.
    #[inline]
    pub fn remove(&mut self, key: OrderKey) -> Option<Resting<T>> {
        self.reduce(key, Quantity(u32::MAX))
    }

    /// Matches an incoming order on `side` as far as `limit`, and returns its unfilled shares.
    /// `on_fill` gets each resting order as it was before the fill, and the shares filled.
    #[inline]
    pub fn take(
        &mut self,
        side: Side,
        limit: Tick,
        mut quantity: Quantity,
        mut on_fill: impl FnMut(Resting<T>, Quantity),
    ) -> Quantity {
        while quantity > Quantity::ZERO
            && let Some(slot) = self
                .store
                .queues()
                .front(&self.book, side.opposite(), limit)
        {
            let order = self.store.resting(slot);
            let shares = quantity.min(order.quantity);
            self.store.reduce(&mut self.book, slot, shares);
            quantity -= shares;
            on_fill(order, shares);
        }
        quantity
    }

    /// Whether [`take`](Self::take) would fill the whole quantity.
    pub fn can_fill(&self, side: Side, limit: Tick, quantity: Quantity) -> bool {
        quantity == Quantity::ZERO
            || self
                .store
                .queues()
                .can_fill(&self.book, side.opposite(), limit, quantity)
    }

    /// The highest bid or the lowest ask.
    #[inline]
    pub fn best(&self, side: Side) -> Option<Tick> {
        self.book.best(side)
    }

    /// A side's occupied prices, best first.
    pub fn levels(&self, side: Side) -> impl Iterator<Item = Level> {
        self.store.queues().levels(&self.book, side)
    }

    /// A side's orders, in the order in which they would trade.
    pub fn orders(&self, side: Side) -> impl Iterator<Item = Resting<T>> {
        self.store
            .queues()
            .slots(&self.book, side)
            .map(|slot| self.store.resting(slot))
    }
}

impl<T: Copy + Default> Default for OrderBook<T> {
    fn default() -> Self {
        Self::new()
    }
}
