//! The vocabulary that every part of Lionrock shares. Nothing here does I/O.

mod security;
mod spread;
mod time;
mod units;

pub use security::{Currency, Market, Product, Security};
pub use spread::{SpreadCode, SpreadTable};
pub use time::Timestamp;
pub use units::{
    BrokerId, ClientOrderId, Decimal, OrderId, ParsePriceError, Price, Quantity, SecurityCode,
    Side, Tick, TradeId,
};
