//! What the engine tells a broker.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, TryFromBytes};

use super::{OrderTerms, Reason, records};
use crate::ocgc::{ExecType, OrderStatus};
use crate::units::unit;
use crate::{BrokerId, ClientOrderId, OrderId, Price, Quantity, Timestamp, TradeId};

unit! {
    /// Counts the day's execution reports from 1.
    ExecutionId(u64)
}

records! {
    /// All that an execution report says, so that order entry need remember nothing about orders.
    pub struct Report {
        /// The order, under the Client Order ID and for the session that this report is for.
        pub terms: OrderTerms,
        /// The market time.
        pub time: Timestamp,
        /// This report's number.
        pub execution_id: ExecutionId,
        /// The order's number, or 0 if there is no such order.
        pub order_id: OrderId,
        /// In answer to an amend or cancel, the Client Order ID that it named; else 0.
        pub original: ClientOrderId,
        /// Shares filled so far.
        pub filled: Quantity,
        /// Shares still open.
        pub leaves: Quantity,
        /// The trade, if this announces one.
        pub fill: Fill,
        /// What is announced.
        pub exec_type: ExecType,
        /// The order's state afterwards.
        pub status: OrderStatus,
        /// The cause of a rejection, a cancellation or an expiry.
        pub reason: Reason,
        reserved: u8,
    }

    /// One side's view of a trade.
    pub struct Fill {
        /// The trade's number on the feed.
        pub trade_id: TradeId,
        /// The price.
        pub price: Price,
        /// The shares.
        pub quantity: Quantity,
        /// The broker on the other side.
        pub counterparty: BrokerId,
        /// How this side came to trade.
        pub role: Role,
        /// Whether one firm is on both sides.
        pub same_firm: bool,
    }
}

/// How an order came to trade.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[derive(TryFromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(u8)]
#[non_exhaustive]
pub enum Role {
    /// It was resting in continuous trading.
    #[default]
    Passive,
    /// It arrived and met a resting order.
    Aggressor,
}
