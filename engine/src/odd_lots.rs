//! The odd and special lots that rest, which a taker names by Order ID.

use hashbrown::HashMap;
use lionrock_proto::OrderId;

use crate::book::Slot;

/// For so many warm orders, there is room for one odd lot from the start.
const ORDERS_PER_ODD_LOT: usize = 128;

pub(crate) struct OddLots {
    slots: HashMap<OrderId, Slot>,
}

impl OddLots {
    pub(crate) fn new(warm_orders: u32) -> Self {
        Self {
            slots: HashMap::with_capacity(warm_orders as usize / ORDERS_PER_ODD_LOT),
        }
    }

    #[cold]
    pub(crate) fn insert(&mut self, id: OrderId, slot: Slot) {
        self.slots.insert(id, slot);
    }

    #[cold]
    pub(crate) fn remove(&mut self, id: OrderId) {
        self.slots.remove(&id);
    }

    pub(crate) fn find(&self, id: OrderId) -> Option<Slot> {
        self.slots.get(&id).copied()
    }
}
