//! The vocabulary that every part of Lionrock shares: units, spread tables, the wire
//! protocols, and the records that pass between threads. Nothing here does I/O.

pub mod fix;
pub mod ocgc;
pub mod omdc;
pub mod record;
mod security;
mod show;
mod spread;
mod time;
mod units;
mod wire;

pub use security::{Call, Currency, Market, Product, Security};
pub use show::{Shown, Value};
pub use spread::{SpreadBand, SpreadCode, SpreadTable};
pub use time::Timestamp;
pub use units::{
    BrokerId, ClientOrderId, Decimal, OrderId, ParsePriceError, Percentage, Price, Quantity,
    SecurityCode, Side, Tick, TradeId,
};
pub use wire::List;
