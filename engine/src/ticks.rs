//! How the prices of a spread table, and those below it, fit into a book's ticks.

use lionrock_proto::Price;

use crate::book::OrderBook;

/// The lowest price of the spread tables.
pub(crate) const ONE_CENT: Price = Price(10);
/// An odd lot may be priced at these thousandths, which lie below every spread table.
pub(crate) const BELOW_TABLE: u32 = ONE_CENT.0 - 1;
/// The most prices that a spread table may have.
pub(crate) const MAX_TICKS: u32 = OrderBook::<()>::LAST_TICK.0 - BELOW_TABLE;
