//! Order books, rebuilt from the feed.

use hashbrown::HashMap;
use lionrock_proto::omdc::{BookSide, Depth, Message, PriceLevel};
use lionrock_proto::{OrderId, Price, Quantity, SecurityCode, Side};

use super::Update;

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

/// What one channel has said of one security.
#[derive(Debug, Default)]
struct Book {
    /// Each with its side, and its rank in order of arrival.
    orders: HashMap<OrderId, (RestingOrder, BookSide, u64)>,
    depth: [Depth; 2],
}

/// The books of one stream: FullTick's or the odd lots' orders, or Premium's or Standard's levels.
#[derive(Debug, Default)]
pub struct Books {
    /// Each with the ID of its channel.
    books: HashMap<SecurityCode, (u16, Book)>,
    arrivals: u64,
    misfits: u64,
}

impl Books {
    /// Takes an update from the channel with this ID.
    #[inline]
    pub fn apply(&mut self, channel: u16, update: &Update<'_>) {
        let Update::Message(message) = update else {
            return self.books.retain(|_, (own, _)| *own != channel);
        };
        self.arrivals += 1;
        let (books, arrival) = (&mut self.books, self.arrivals);
        let book = move |code| {
            &mut { books }
                .entry(code)
                .or_insert_with(|| (channel, Book::default()))
                .1
        };
        let add = |book: &mut Book, id, price, quantity, side| {
            book.orders
                .insert(
                    id,
                    (
                        RestingOrder {
                            id,
                            price,
                            quantity,
                        },
                        side,
                        arrival,
                    ),
                )
                .is_none()
        };
        let fits = match message {
            Message::AddOrder(it) => add(
                book(it.security_code),
                it.order_id,
                it.price,
                it.quantity,
                it.side,
            ),
            Message::AddOddLotOrder(it) => add(
                book(it.security_code),
                it.order_id,
                it.price,
                it.quantity,
                it.side,
            ),
            Message::ModifyOrder(it) => {
                let order = book(it.security_code).orders.get_mut(&it.order_id);
                order
                    .map(|(order, ..)| order.quantity = it.quantity)
                    .is_some()
            }
            Message::DeleteOrder(it) => {
                book(it.security_code).orders.remove(&it.order_id).is_some()
            }
            Message::DeleteOddLotOrder(it) => {
                book(it.security_code).orders.remove(&it.order_id).is_some()
            }
            Message::AggregateOrderBookUpdate(it) => {
                let depth = &mut book(it.security_code).depth;
                it.entries
                    .iter()
                    .filter(|entry| !Depth::apply_to(depth, entry))
                    .count()
                    == 0
            }
            _ => true,
        };
        self.misfits += u64::from(!fits);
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
        let all = self
            .books
            .get(&security)
            .into_iter()
            .flat_map(|(_, book)| book.orders.values());
        let mut orders: Vec<_> = all.filter(|it| it.1 == side.into()).collect();
        orders.sort_unstable_by_key(|(it, _, arrival)| {
            (
                if side == Side::Buy {
                    !it.price.0
                } else {
                    it.price.0
                },
                *arrival,
            )
        });
        orders.into_iter().map(|it| it.0).collect()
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
            .map_or(&[][..], |(_, book)| book.depth[side as usize].levels());
        published.iter().copied().chain(summed).collect()
    }
}
