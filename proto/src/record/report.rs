//! What the engine tells a broker.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::macros::{choices, records};
use super::{OrderTerms, Reason};
use crate::ocgc::{ExchangeTradeType, ExecType, OrderStatus};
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
        /// Shares filled so far, less any whose trade has been cancelled.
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
        /// The broker on the other side; in the refusal of a cancel on behalf, the owner.
        pub counterparty: BrokerId,
        /// How this side came to trade.
        pub role: Role,
        /// Whether one firm is on both sides.
        pub same_firm: bool,
    }
}

choices! {
    /// How an order came to trade.
    pub enum Role {
        /// It was resting in continuous trading.
        Passive,
        /// It arrived and met a resting order.
        Aggressor,
        /// It was matched in an auction.
        Auction,
        /// It was for less than a board lot, and a broker took it.
        OddLot,
        /// It was for more, and a broker took it.
        SpecialLot,
    }
}

impl Report {
    /// A report on an order with these terms, with all else zero.
    #[inline(always)]
    pub fn new(terms: &OrderTerms) -> Self {
        Self {
            terms: *terms,
            ..Self::default()
        }
    }
}

impl Role {
    /// The Exchange Trade Type of an order that a broker took.
    pub fn exchange_type(self) -> Option<ExchangeTradeType> {
        match self {
            Self::OddLot => Some(ExchangeTradeType::SEMI_AUTOMATIC_ODD_LOT),
            Self::SpecialLot => Some(ExchangeTradeType::SEMI_AUTOMATIC_SPECIAL_LOT),
            Self::Passive | Self::Aggressor | Self::Auction => None,
        }
    }
}

impl Fill {
    /// The report of a cancelled fill has no price or quantity. In their place this keeps the
    /// Execution ID under which the fill was reported.
    pub fn set_cancelled(&mut self, id: ExecutionId) {
        self.price = Price((id.0 >> 32) as u32);
        self.quantity = Quantity(id.0 as u32);
    }

    /// What [`set_cancelled`](Self::set_cancelled) was given.
    pub fn cancelled(&self) -> ExecutionId {
        ExecutionId(u64::from(self.price.0) << 32 | u64::from(self.quantity.0))
    }
}
