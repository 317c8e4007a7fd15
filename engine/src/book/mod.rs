//! An order book that knows ticks, queues and quantities, and no exchange rule.

mod keyed;
mod ladder;
mod many;
mod single;
mod store;

pub use keyed::{OrderKey, Resting};
pub use many::OrderBooks;
pub use single::OrderBook;
pub use store::Level;
pub(crate) use store::{Book, ORDERS_PER_PRICE_RUN, Slot, Store};
