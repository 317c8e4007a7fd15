//! The orders that finished most recently.
//!
//! A cancel that loses a race with a fill is answered with the order's full details. Keeping those
//! all day would cost a hundred bytes an order, so an older order is known by its status alone.
//! Its last report has the rest, unless one of its trades has been cancelled since.

use std::collections::BTreeMap;
use std::io;

use lionrock_proto::{BrokerId, ClientOrderId, OrderId};

use crate::checkpoint::{CheckpointError, Reader, Writer};
use crate::memory;
use crate::order::Order;
use crate::table::{self, Table};

const SIZE: usize = 1 << 14;

/// Each Client Order ID maps to one entry, which holds the latest order to finish there.
pub(crate) struct RecentOrders {
    entries: Table<Order>,
    /// Those that have lost a fill since they finished. They are kept all day.
    corrected: BTreeMap<(BrokerId, ClientOrderId), Order>,
}

impl RecentOrders {
    pub(crate) fn new() -> Self {
        Self {
            entries: table::filled(SIZE, Order::default()),
            corrected: BTreeMap::new(),
        }
    }

    #[inline(always)]
    pub(crate) fn insert(&mut self, order: &Order) {
        let entry = &mut self.entries[position(order.terms.broker, order.terms.client_order_id)];
        memory::copy(entry, order);
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, broker: BrokerId, id: ClientOrderId) {
        memory::prefetch_in(&self.entries, position(broker, id));
    }

    pub(crate) fn clear(&mut self) {
        self.entries.fill(Order::default());
        self.corrected.clear();
    }

    pub(crate) fn note_corrected(&mut self, order: &Order) {
        let name = (order.terms.broker, order.terms.client_order_id);
        self.corrected.insert(name, *order);
    }

    pub(crate) fn save(&self, writer: &mut Writer<'_>) -> io::Result<()> {
        writer.put_all(self.entries.iter().filter(|order| order.id != OrderId(0)))?;
        writer.put_all(self.corrected.values())
    }

    pub(crate) fn load(&mut self, reader: &mut Reader<'_>) -> Result<(), CheckpointError> {
        while let Some(order) = reader.take_next()? {
            self.insert(&order);
        }
        while let Some(order) = reader.take_next()? {
            self.note_corrected(&order);
        }
        Ok(())
    }

    /// What became of an order, whichever Client Order ID it ended under.
    pub(crate) fn latest_version(&mut self, earlier: &Order) -> Option<&mut Order> {
        self.entries
            .iter_mut()
            .find(|order| order.is_same_order(earlier))
    }

    pub(crate) fn has_order_id(&self, broker: BrokerId, id: OrderId) -> bool {
        self.entries
            .iter()
            .any(|order| (order.terms.broker, order.id) == (broker, id))
    }

    pub(crate) fn find(&self, broker: BrokerId, id: ClientOrderId) -> Option<&Order> {
        Some(&self.entries[position(broker, id)])
            .filter(|order| (order.terms.broker, order.terms.client_order_id) == (broker, id))
            .or_else(|| self.corrected.get(&(broker, id)))
    }
}

/// A broker's consecutive IDs are neighbours; the golden ratio spreads the brokers evenly.
#[inline(always)]
fn position(broker: BrokerId, id: ClientOrderId) -> usize {
    (usize::from(broker.0) * (SIZE * 618 / 1000) + id.0 as usize) % SIZE
}
