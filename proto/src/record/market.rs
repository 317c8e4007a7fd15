//! What the engine tells the feed.

use super::records;
use crate::omdc::TradeType;
use crate::{BrokerId, OrderId, Price, Quantity, SecurityCode, Side, Timestamp, TradeId};

records! {
    /// A resting order, just after a change.
    pub struct BookChange {
        /// The order's number.
        pub order_id: OrderId,
        /// Its security.
        pub security: SecurityCode,
        /// Its price.
        pub price: Price,
        /// The shares that now rest.
        pub quantity: Quantity,
        /// Its broker.
        pub broker: BrokerId,
        /// Its side.
        pub side: Side,
        reserved: u8,
    }

    /// A trade, without its parties.
    pub struct Trade {
        /// The market time.
        pub time: Timestamp,
        /// What was traded.
        pub security: SecurityCode,
        /// Its number among that security's trades.
        pub trade_id: TradeId,
        /// The price.
        pub price: Price,
        /// The shares.
        pub quantity: Quantity,
        /// How it came about.
        pub trade_type: TradeType,
        reserved: [u8; 6],
    }
}
