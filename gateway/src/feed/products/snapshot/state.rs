//! One channel's books and latest messages, and the snapshot that is made of them.

use hashbrown::HashMap;
use lionrock_proto::omdc::{AggregateOrderBookUpdate, Depth, Message, Packet};
use lionrock_proto::{List, SecurityCode, Side};

use super::latest::{LatestMessages, Place};
use super::orders::{RestingOrder, RestingOrders};
use crate::feed::transport::{ChannelState, Packets};

#[derive(Default)]
pub(crate) struct SnapshotState {
    latest: LatestMessages,
    orders: RestingOrders,
    /// Each security's price levels, by side.
    depths: HashMap<SecurityCode, [Depth; 2]>,
    /// Unlike sequence numbers, this count does not wrap.
    messages_taken: u64,
}

impl ChannelState for SnapshotState {
    #[inline]
    fn apply(&mut self, packet: &Packet<'_>) {
        packet.visit(0, |message| {
            if let Ok(message) = message {
                self.apply_message(message);
            }
        });
    }

    /// Each security's book goes at its place among the latest messages.
    fn write_snapshot(&self, out: &mut Packets) {
        let orders = self.orders.sorted();
        let securities = self.securities_with_books(&orders);
        let mut orders = orders.iter().peekable();
        let mut latest = self.latest.iter().peekable();
        for security in securities {
            let book = Place::of_book(security);
            while let Some((_, message)) = latest.next_if(|&(&place, _)| place < book) {
                message.write(out);
            }
            while let Some(order) = orders.next_if(|order| order.security() == security) {
                order.write(out);
            }
            self.write_levels(security, out);
        }
        for (_, message) in latest {
            message.write(out);
        }
    }
}

impl SnapshotState {
    #[inline]
    fn apply_message(&mut self, message: &Message<'_>) {
        self.messages_taken += 1;
        let arrival = self.messages_taken;
        match message {
            Message::AddOrder(order) => self.orders.add(order, arrival),
            Message::AddOddLotOrder(order) => self.orders.add_odd_lot(order, arrival),
            Message::ModifyOrder(order) => {
                self.orders
                    .modify(order.security_code, order.order_id, order.quantity);
            }
            Message::DeleteOrder(order) => self.orders.delete(order.security_code, order.order_id),
            Message::DeleteOddLotOrder(order) => {
                self.orders.delete(order.security_code, order.order_id);
            }
            Message::AggregateOrderBookUpdate(update) => {
                let sides = self.depths.entry(update.security_code).or_default();
                for entry in update.entries.iter() {
                    Depth::apply_to(sides, &entry);
                }
            }
            other => self.latest.insert(other, arrival),
        }
    }

    /// In ascending order. A channel has orders or price levels, never both.
    fn securities_with_books(&self, sorted_orders: &[RestingOrder]) -> Vec<SecurityCode> {
        let by_security = sorted_orders.chunk_by(|a, b| a.security() == b.security());
        let mut securities = Vec::from_iter(by_security.map(|orders| orders[0].security()));
        securities.extend(self.depths.keys());
        securities.sort_unstable();
        securities
    }

    /// Writes the update that takes an empty book to the security's price levels.
    fn write_levels(&self, security_code: SecurityCode, out: &mut Packets) {
        let Some(sides) = self.depths.get(&security_code) else {
            return;
        };
        let mut entries = Vec::new();
        for (side, depth) in Side::BOTH.into_iter().zip(sides) {
            let levels = depth.levels().iter().copied();
            Depth::default().update(side, levels, |entry| entries.push(entry));
        }
        if !entries.is_empty() {
            out.push(&AggregateOrderBookUpdate {
                security_code,
                entries: List::new(&entries),
            });
        }
    }
}
