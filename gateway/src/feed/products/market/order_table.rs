//! The resting orders by Order ID, each linked to its neighbours in its queue.
//!
//! Order IDs are given out in sequence, so an ID's low bits choose one cache line, with room for
//! two orders. One that finds both taken goes to the end of the table, and is found through a map.

use std::ops::{Index, IndexMut};

use hashbrown::HashMap;
use lionrock_proto::{BrokerId, OrderId, Price, Quantity, Side};

use super::index::SecurityIndex;

/// With 20,000 orders resting, a tenth of new ones overflow.
const BUCKETS: usize = if cfg!(any(test, feature = "fuzzing")) {
    16
} else {
    1 << 15
};
const WAYS: usize = 2;
/// So many orders can overflow before any memory is allocated.
const WARM_OVERFLOW: usize = BUCKETS / 2;

/// An order's place in the table, which it keeps while it rests.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Slot(u32);

#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct Order {
    pub(super) id: OrderId,
    /// 0 in a slot that is free.
    pub(super) quantity: Quantity,
    pub(super) security: SecurityIndex,
    pub(super) price: Price,
    /// A queue is a circle, so its first order's `previous` is its last.
    pub(super) previous: Slot,
    pub(super) next: Slot,
    pub(super) broker: BrokerId,
    pub(super) side: Side,
}

impl Order {
    pub(super) const NONE: Self = Self {
        id: OrderId(0),
        quantity: Quantity::ZERO,
        security: SecurityIndex::NONE,
        price: Price(0),
        previous: Slot(0),
        next: Slot(0),
        broker: BrokerId(0),
        side: Side::Buy,
    };

    #[inline]
    fn is(&self, id: OrderId) -> bool {
        self.id == id && self.quantity > Quantity::ZERO
    }
}

pub(super) struct OrderTable {
    orders: Vec<Order>,
    overflow: HashMap<OrderId, Slot>,
    /// The free slots beyond the buckets.
    free: Vec<Slot>,
}

impl OrderTable {
    pub(super) fn new() -> Self {
        let mut table = Self {
            orders: vec![Order::NONE; WAYS * BUCKETS + WARM_OVERFLOW],
            overflow: HashMap::with_capacity(WARM_OVERFLOW),
            free: Vec::with_capacity(WARM_OVERFLOW),
        };
        table.clear();
        table
    }

    pub(super) fn clear(&mut self) {
        self.orders.truncate(WAYS * BUCKETS);
        self.orders.fill(Order::NONE);
        self.overflow.clear();
        self.free.clear();
    }

    /// The first slot of an ID's bucket.
    #[inline]
    pub(super) fn home(id: OrderId) -> Slot {
        Slot((id.0 as usize % BUCKETS * WAYS) as u32)
    }

    /// Puts in an order, as a queue of its own.
    #[inline]
    pub(super) fn insert(&mut self, order: Order) -> Slot {
        let home = Self::home(order.id);
        let mut slot = Slot(home.0 + u32::from(self[home].quantity > Quantity::ZERO));
        if self[slot].quantity > Quantity::ZERO {
            slot = self.allocate_overflow(order.id);
        }
        self[slot] = Order {
            previous: slot,
            next: slot,
            ..order
        };
        slot
    }

    #[inline]
    pub(super) fn find(&self, id: OrderId) -> Option<Slot> {
        let home = Self::home(id);
        let slot = Slot(home.0 + u32::from(!self[home].is(id)));
        if self[slot].is(id) {
            return Some(slot);
        }
        self.overflow.get(&id).copied()
    }

    /// Puts a new order at the back of the queue that starts with `first`.
    #[inline]
    pub(super) fn join_queue(&mut self, slot: Slot, first: Slot) {
        let last = self[first].previous;
        self[slot].previous = last;
        self[slot].next = first;
        self[last].next = slot;
        self[first].previous = slot;
    }

    /// Takes an order out of its queue and the table.
    #[inline]
    pub(super) fn remove(&mut self, slot: Slot) {
        let Order {
            id, previous, next, ..
        } = self[slot];
        self[previous].next = next;
        self[next].previous = previous;
        self[slot].quantity = Quantity::ZERO;
        if slot.0 as usize >= WAYS * BUCKETS {
            self.overflow.remove(&id);
            self.free.push(slot);
        }
    }

    fn allocate_overflow(&mut self, id: OrderId) -> Slot {
        let slot = self.free.pop().unwrap_or_else(|| {
            self.orders.push(Order::NONE);
            Slot(self.orders.len() as u32 - 1)
        });
        self.overflow.insert(id, slot);
        slot
    }
}

impl Index<Slot> for OrderTable {
    type Output = Order;

    #[inline]
    fn index(&self, slot: Slot) -> &Order {
        &self.orders[slot.0 as usize]
    }
}

impl IndexMut<Slot> for OrderTable {
    #[inline]
    fn index_mut(&mut self, slot: Slot) -> &mut Order {
        &mut self.orders[slot.0 as usize]
    }
}
