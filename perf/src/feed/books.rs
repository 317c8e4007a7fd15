//! Order books, rebuilt from the feed.

use std::cmp::Reverse;

use hashbrown::HashMap;
use lionrock_proto::omdc::{AggregateOrderBookUpdate, BookSide, Depth, Message, PriceLevel};
use lionrock_proto::{OrderId, Price, Quantity, SecurityCode, Side};

use super::update::Update;

/// An order as the feed shows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RestingOrder {
    /// Its OrderId.
    pub id: OrderId,
    /// Its price.
    pub price: Price,
    /// The shares that rest.
    pub quantity: Quantity,
}

#[derive(Debug)]
struct Entry {
    order: RestingOrder,
    side: BookSide,
    /// Its rank in order of arrival.
    arrival: u64,
}

/// What one channel has said of one security. Each change returns whether it fitted the book.
#[derive(Debug, Default)]
struct Book {
    channel: u16,
    orders: HashMap<OrderId, Entry>,
    /// By [`Side`].
    depth: [Depth; 2],
}

impl Book {
    #[inline]
    fn add(&mut self, order: RestingOrder, side: BookSide, arrival: u64) -> bool {
        let replaced = self.orders.insert(
            order.id,
            Entry {
                order,
                side,
                arrival,
            },
        );
        replaced.is_none()
    }

    #[inline]
    fn modify(&mut self, id: OrderId, quantity: Quantity) -> bool {
        let Some(entry) = self.orders.get_mut(&id) else {
            return false;
        };
        entry.order.quantity = quantity;
        true
    }

    #[inline]
    fn delete(&mut self, id: OrderId) -> bool {
        self.orders.remove(&id).is_some()
    }

    /// An entry that does not fit keeps no later one from being applied.
    #[inline]
    fn update_depth(&mut self, update: &AggregateOrderBookUpdate<'_>) -> bool {
        let mut all_fit = true;
        for entry in update.entries.iter() {
            let fits = Depth::apply_to(&mut self.depth, &entry);
            all_fit &= fits;
        }
        all_fit
    }
}

/// The books of one stream: FullTick's or the odd lots' orders, or Premium's or Standard's levels.
#[derive(Debug, Default)]
pub struct Books {
    books: HashMap<SecurityCode, Book>,
    /// How many messages have come.
    arrivals: u64,
    misfits: u64,
}

impl Books {
    /// Takes an update from the channel with this ID.
    #[inline]
    pub fn apply(&mut self, channel: u16, update: &Update<'_>) {
        let Update::Message(message) = update else {
            self.books.retain(|_, book| book.channel != channel);
            return;
        };
        self.arrivals += 1;
        let arrival = self.arrivals;
        let fits = match message {
            Message::AddOrder(add) => {
                let order = RestingOrder {
                    id: add.order_id,
                    price: add.price,
                    quantity: add.quantity,
                };
                self.book(channel, add.security_code)
                    .add(order, add.side, arrival)
            }
            Message::AddOddLotOrder(add) => {
                let order = RestingOrder {
                    id: add.order_id,
                    price: add.price,
                    quantity: add.quantity,
                };
                self.book(channel, add.security_code)
                    .add(order, add.side, arrival)
            }
            Message::ModifyOrder(modify) => self
                .book(channel, modify.security_code)
                .modify(modify.order_id, modify.quantity),
            Message::DeleteOrder(delete) => self
                .book(channel, delete.security_code)
                .delete(delete.order_id),
            Message::DeleteOddLotOrder(delete) => self
                .book(channel, delete.security_code)
                .delete(delete.order_id),
            Message::AggregateOrderBookUpdate(update) => self
                .book(channel, update.security_code)
                .update_depth(update),
            _ => true,
        };
        if !fits {
            self.misfits += 1;
        }
    }

    #[inline]
    fn book(&mut self, channel: u16, security: SecurityCode) -> &mut Book {
        self.books.entry(security).or_insert_with(|| Book {
            channel,
            ..Book::default()
        })
    }

    /// How many messages named an order or a level that was not there, or added an order twice.
    pub fn misfits(&self) -> u64 {
        self.misfits
    }

    /// The securities that have had a book, in no order.
    pub fn securities(&self) -> impl Iterator<Item = SecurityCode> {
        self.books.keys().copied()
    }

    /// A side's orders, by price and then time.
    pub fn orders(&self, security: SecurityCode, side: Side) -> Vec<RestingOrder> {
        let Some(book) = self.books.get(&security) else {
            return Vec::new();
        };
        let mut entries: Vec<_> = book
            .orders
            .values()
            .filter(|entry| entry.side == side.into())
            .collect();
        match side {
            Side::Buy => entries.sort_unstable_by_key(|it| (Reverse(it.order.price), it.arrival)),
            Side::Sell => entries.sort_unstable_by_key(|it| (it.order.price, it.arrival)),
        }
        entries.into_iter().map(|entry| entry.order).collect()
    }

    /// A side's price levels, best first: as they were published, or else all that its orders make.
    pub fn levels(&self, security: SecurityCode, side: Side) -> Vec<PriceLevel> {
        let orders = self.orders(security, side);
        let summed = orders
            .chunk_by(|a, b| a.price == b.price)
            .map(|queue| PriceLevel {
                price: queue[0].price,
                quantity: queue.iter().map(|order| u64::from(order.quantity.0)).sum(),
                orders: queue.len() as u32,
            });
        let published = self
            .books
            .get(&security)
            .map_or(&[][..], |book| book.depth[side as usize].levels());
        published.iter().copied().chain(summed).collect()
    }
}
