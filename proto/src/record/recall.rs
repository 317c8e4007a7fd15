//! A trade that is handed back to the engine, which has forgotten it, so that it can be cancelled.

use super::macros::records;
use super::{ExecutionId, OrderTerms, Trade};
use crate::{ClientOrderId, OrderId, Quantity, TradeId};

records! {
    /// An automatically matched trade of today. Its two [`RecalledFill`]s follow it.
    pub struct RecalledTrade {
        /// The trade, as the feed was told.
        pub trade: Trade,
        /// Whether one firm is on both sides.
        pub same_firm: bool,
        reserved: [u8; 7],
    }

    /// One side of it, with its order as of that order's latest fill or cancelled fill.
    pub struct RecalledFill {
        /// The order's terms.
        pub terms: OrderTerms,
        /// The order's number.
        pub order_id: OrderId,
        /// The number of the report that announced this side of the trade.
        pub execution_id: ExecutionId,
        /// The trade.
        pub trade_id: TradeId,
        /// The Client Order ID of the order's New Order, which no amend changes.
        pub first_id: ClientOrderId,
        /// The order's filled shares, cancelled ones included.
        pub filled: Quantity,
        /// Those whose trades have been cancelled.
        pub cancelled: Quantity,
    }
}
