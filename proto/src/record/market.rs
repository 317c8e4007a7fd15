//! What the engine tells the feed about a security. A price of 0 stands for none.

use super::macros::{choices, records};
use crate::omdc::TradeType;
use crate::{BrokerId, OrderId, Price, Quantity, SecurityCode, Side, Timestamp, TradeId};

records! {
    /// A resting order with a price, just after a change.
    #[derive(serde::Serialize, serde::Deserialize)]
    pub struct BookChange {
        /// The order's number. Within a queue, a lower number is ahead.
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
        /// Its book.
        pub book: BookKind,
    }

    /// A trade, without its parties.
    #[derive(serde::Serialize, serde::Deserialize)]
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
        #[serde(with = "TradeTypeNumber")]
        pub trade_type: TradeType,
        /// Whether the seller sold short.
        pub short_sale: bool,
        #[serde(skip)]
        reserved: [u8; 5],
    }

    /// One price of one security.
    #[derive(serde::Serialize, serde::Deserialize)]
    pub struct PriceOf {
        /// The security.
        pub security: SecurityCode,
        /// The price.
        pub price: Price,
    }

    /// A reference price, and the limits around it.
    #[derive(serde::Serialize, serde::Deserialize)]
    pub struct Limits {
        /// The security.
        pub security: SecurityCode,
        /// The reference price.
        pub reference: Price,
        /// The lowest price allowed; late in the pre-opening auction, to a sell.
        pub lower: Price,
        /// The highest price allowed; late in the pre-opening auction, to a buy.
        pub upper: Price,
    }

    /// Where an auction would match now.
    #[derive(serde::Serialize, serde::Deserialize)]
    pub struct Equilibrium {
        /// The shares to buy at that price or better.
        pub buys: u64,
        /// The shares to sell.
        pub sells: u64,
        /// The security.
        pub security: SecurityCode,
        /// The indicative equilibrium price.
        pub price: Price,
    }

    /// A cooling-off period.
    #[derive(serde::Serialize, serde::Deserialize)]
    pub struct CoolingOff {
        /// When it began.
        pub start: Timestamp,
        /// When it ends.
        pub end: Timestamp,
        /// The band that holds until then.
        pub band: Limits,
    }
}

choices! {
    /// Which of a security's books an order is in.
    #[derive(serde::Serialize, serde::Deserialize)]
    #[serde(rename_all = "kebab-case")]
    pub enum BookKind {
        /// The board lot book.
        Board,
        /// The board lot book while an auction keeps it from the order-by-order feed.
        Withheld,
        /// The odd and special lot book.
        OddLot,
    }
}

/// A trade type is serialised as its number on the feed.
#[derive(serde::Serialize, serde::Deserialize)]
#[serde(remote = "TradeType")]
struct TradeTypeNumber(i16);

impl PriceOf {
    /// A security's price, or its lack of one.
    #[inline]
    pub fn new(security: SecurityCode, price: Option<Price>) -> Self {
        Self {
            security,
            price: price.unwrap_or_default(),
        }
    }
}

impl Limits {
    /// `range` is the lower and the upper limit.
    pub fn new(
        security: SecurityCode,
        reference: Option<Price>,
        range: Option<[Price; 2]>,
    ) -> Self {
        let [lower, upper] = range.unwrap_or_default();
        Self {
            security,
            reference: reference.unwrap_or_default(),
            lower,
            upper,
        }
    }
}
