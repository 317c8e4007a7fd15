//! What a real-time channel has said so far, kept as a receiver would keep it. A snapshot cut from
//! it is therefore exact as of the last message taken.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use lionrock_proto::omdc::{
    AddOddLotOrder, AddOrder, AggregateOrderBookUpdate, BookSide, Depth, Message, Packet,
    PacketBuilder, RefreshComplete, Str,
};
use lionrock_proto::{BrokerId, List, OrderId, Price, Quantity, SecurityCode, Side, Timestamp};

use super::packets::Packets;

/// Orders a snapshot: a security, or 0; the message's rank; and what tells two of that rank apart.
type Key = (SecurityCode, u8, u64);

/// The rank of a security's book among its messages.
const BOOK: u8 = 5;

/// A board lot or odd lot order.
#[derive(Clone, Copy)]
struct Order {
    price: Price,
    quantity: Quantity,
    side: BookSide,
    /// For an odd lot, its broker.
    odd_lot: Option<BrokerId>,
    /// How many messages had come with its Add Order, which gives its place in the queue.
    arrival: u64,
}

#[derive(Default)]
pub(super) struct State {
    /// The latest message of each kind, each as a packet of its own.
    latest: BTreeMap<Key, Vec<u8>>,
    orders: HashMap<(SecurityCode, OrderId), Order>,
    depths: HashMap<SecurityCode, [Depth; 2]>,
    scratch: PacketBuilder,
    /// Unlike sequence numbers, this count does not wrap.
    taken: u64,
}

fn text<const N: usize>(text: &Str<N>) -> u64 {
    text.as_bytes()
        .iter()
        .fold(0, |key, &byte| key << 8 | u64::from(byte))
}

/// Where a message goes in a snapshot, if only its latest counts (the order is an assumption).
fn key(message: &Message<'_>, arrival: u64) -> Option<Key> {
    let market = |rank, detail| (SecurityCode(0), rank, detail);
    Some(match message {
        Message::MarketDefinition(it) => market(0, text(&it.market_code)),
        Message::CurrencyRate(it) => market(1, text(&it.currency_code)),
        Message::TradingSessionStatus(it) => market(0, text(&it.market_code)),
        Message::MarketTurnover(it) => {
            market(0, text(&it.market_code) << 32 | text(&it.currency_code))
        }
        Message::News(_) => market(0, arrival),
        Message::SecurityDefinition(it) => (it.security_code, 0, 0),
        Message::LiquidityProvider(it) => (it.security_code, 1, 0),
        Message::SecurityStatus(it) => (it.security_code, 0, 0),
        Message::VcmTrigger(it) => (it.security_code, 1, 0),
        Message::ReferencePrice(it) => (it.security_code, 2, 0),
        Message::IndicativeEquilibriumPrice(it) => (it.security_code, 3, 0),
        Message::OrderImbalance(it) => (it.security_code, 4, 0),
        Message::BrokerQueue(it) => (it.security_code, BOOK + 1, it.side.0.into()),
        Message::NominalPrice(it) => (it.security_code, BOOK + 2, 0),
        Message::Statistics(it) => (it.security_code, BOOK + 3, 0),
        Message::Yield(it) => (it.security_code, BOOK + 4, 0),
        Message::ClosingPrice(it) => (it.security_code, BOOK + 5, 0),
        _ => return None,
    })
}

impl State {
    #[inline]
    pub(super) fn take(&mut self, message: &Message<'_>) {
        self.taken += 1;
        let arrival = self.taken;
        match *message {
            Message::AddOrder(it) => {
                let order = Order {
                    price: it.price,
                    quantity: it.quantity,
                    side: it.side,
                    odd_lot: None,
                    arrival,
                };
                self.orders.insert((it.security_code, it.order_id), order);
            }
            Message::AddOddLotOrder(it) => {
                let order = Order {
                    price: it.price,
                    quantity: it.quantity,
                    side: it.side,
                    odd_lot: Some(it.broker_id),
                    arrival,
                };
                self.orders.insert((it.security_code, it.order_id), order);
            }
            Message::ModifyOrder(it) => {
                _ = self
                    .orders
                    .get_mut(&(it.security_code, it.order_id))
                    .map(|order| order.quantity = it.quantity)
            }
            Message::DeleteOrder(it) => _ = self.orders.remove(&(it.security_code, it.order_id)),
            Message::DeleteOddLotOrder(it) => {
                _ = self.orders.remove(&(it.security_code, it.order_id))
            }
            Message::AggregateOrderBookUpdate(it) => {
                let sides = self.depths.entry(it.security_code).or_default();
                it.entries
                    .iter()
                    .for_each(|entry| _ = Depth::apply_to(sides, &entry));
            }
            _ => {
                let Some(key) = key(message, arrival) else {
                    return;
                };
                self.scratch.clear();
                if message.push_to(&mut self.scratch) {
                    self.scratch
                        .finish(0, Timestamp(0))
                        .clone_into(self.latest.entry(key).or_default());
                }
            }
        }
    }

    /// The whole state, and a Refresh Complete.
    pub(super) fn snapshot(&self, last_seq_num: u32) -> Vec<PacketBuilder> {
        let mut orders: Vec<_> = self
            .orders
            .iter()
            .map(|(&(security, id), &order)| (security, id, order))
            .collect();
        orders.sort_unstable_by_key(|&(security, _, it)| {
            (
                security,
                it.side.0,
                if it.side == BookSide::BID {
                    !it.price.0
                } else {
                    it.price.0
                },
                it.arrival,
            )
        });
        let mut books: Vec<_> = self
            .depths
            .keys()
            .copied()
            .chain(orders.chunk_by(|a, b| a.0 == b.0).map(|it| it[0].0))
            .collect();
        books.sort_unstable();

        let (mut packets, mut orders, mut latest) = (
            Packets::default(),
            orders.into_iter().peekable(),
            self.latest.iter().peekable(),
        );
        for security_code in books.into_iter().chain([SecurityCode(u32::MAX)]) {
            while let Some((_, bytes)) = latest.next_if(|(key, _)| **key < (security_code, BOOK, 0))
            {
                Packet::parse(bytes)
                    .iter()
                    .flat_map(Packet::messages)
                    .flatten()
                    .for_each(|it| packets.push(&it));
            }
            while let Some((_, order_id, order)) = orders.next_if(|it| it.0 == security_code) {
                packets.push(&order.message(security_code, order_id));
            }
            let mut entries = Vec::new();
            for (side, depth) in Side::BOTH
                .into_iter()
                .zip(self.depths.get(&security_code).into_iter().flatten())
            {
                Depth::default().update(side, depth.levels().iter().copied(), |entry| {
                    entries.push(entry)
                });
            }
            if !entries.is_empty() {
                packets.push(&Message::AggregateOrderBookUpdate(
                    AggregateOrderBookUpdate {
                        security_code,
                        entries: List::new(&entries),
                    },
                ));
            }
        }
        packets.push(&Message::RefreshComplete(RefreshComplete { last_seq_num }));
        packets.0
    }
}

impl Order {
    fn message(self, security_code: SecurityCode, order_id: OrderId) -> Message<'static> {
        let Self {
            price,
            quantity,
            side,
            ..
        } = self;
        match self.odd_lot {
            Some(broker_id) => Message::AddOddLotOrder(AddOddLotOrder {
                security_code,
                order_id,
                price,
                quantity,
                broker_id,
                side,
            }),
            None => Message::AddOrder(AddOrder {
                security_code,
                order_id,
                price,
                quantity,
                side,
                order_type: Str::new("2"),
                order_book_position: 0,
            }),
        }
    }
}
