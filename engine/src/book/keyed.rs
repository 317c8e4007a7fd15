//! How the public books name an order, and how they show one.

use lionrock_proto::{Quantity, Side, Tick};

use super::store::{Book, Slot, Store};

/// Names an order in the book that returned it. Once the order has gone it names nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct OrderKey {
    slot: Slot,
    generation: u32,
}

/// A copy of an order in the book.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Resting<T> {
    /// Its side.
    pub side: Side,
    /// Its price.
    pub tick: Tick,
    /// The shares that rest.
    pub quantity: Quantity,
    /// What the caller attached.
    pub data: T,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stored<T> {
    /// Tells the order from the earlier ones in its slot, so that a stale key is recognised.
    generation: u32,
    data: T,
}

/// A store whose orders are named by keys, and have a slot just as long as they rest.
#[derive(Clone, Debug)]
pub(super) struct KeyedStore<T> {
    store: Store<Stored<T>>,
}

impl<T: Copy + Default> KeyedStore<T> {
    pub(super) fn new(orders: u32, price_runs: u32) -> Self {
        Self {
            store: Store::new(orders, price_runs),
        }
    }

    #[inline(always)]
    pub(super) fn queues(&self) -> &Store<Stored<T>> {
        &self.store
    }

    #[inline(always)]
    pub(super) fn insert(
        &mut self,
        book: &mut Book,
        side: Side,
        tick: Tick,
        quantity: Quantity,
        data: T,
    ) -> OrderKey {
        let slot = self.store.allocate();
        let stored = &mut self.store[slot];
        let generation = stored.generation + 1;
        *stored = Stored { generation, data };
        self.store.enqueue(book, slot, side, tick, quantity);
        OrderKey { slot, generation }
    }

    /// The slot of the order that a key names, if it still rests.
    #[inline(always)]
    pub(super) fn find(&self, OrderKey { slot, generation }: OrderKey) -> Option<Slot> {
        (self.store.is_resting(slot) && self.store[slot].generation == generation).then_some(slot)
    }

    #[inline(always)]
    pub(super) fn resting(&self, slot: Slot) -> Resting<T> {
        let (side, tick) = self.store.position(slot);
        Resting {
            side,
            tick,
            quantity: self.store.open(slot),
            data: self.store[slot].data,
        }
    }

    /// Takes shares off an order, which has at least so many.
    #[inline(always)]
    pub(super) fn reduce(&mut self, book: &mut Book, slot: Slot, by: Quantity) {
        let is_gone = self.store.open(slot) == by;
        self.store.reduce(book, slot, by);
        // A slot that has run out of generations is never used again.
        if is_gone && self.store[slot].generation < u32::MAX {
            self.store.free(slot);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slot_is_retired_before_its_generations_repeat() {
        let mut store = KeyedStore::new(1, 0);
        let mut book = Book::default();
        store.store[Slot(0)].generation = u32::MAX - 2;
        let slots = [(); 3].map(|()| {
            let key = store.insert(&mut book, Side::Buy, Tick(1), Quantity(1), ());
            store.reduce(&mut book, key.slot, Quantity(1));
            key.slot
        });
        assert_eq!(slots, [Slot(0), Slot(0), Slot(1)]);
    }
}
