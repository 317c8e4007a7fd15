//! What is remembered of a fill, so that the exchange can cancel it.

use lionrock_proto::omdc::TradeType;
use lionrock_proto::record::{ExecutionId, Role, Trade};
use serde::{Deserialize, Serialize};

use crate::checkpoint::record_bytes;
use crate::order::Order;

/// One order's part in a trade.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Execution {
    /// The order just after the fill, or after the latest cancelling of one of its trades.
    pub(crate) order: Order,
    pub(crate) id: ExecutionId,
    #[serde(with = "record_bytes")]
    pub(crate) trade: Trade,
    pub(crate) same_firm: bool,
}

impl Execution {
    pub(crate) fn match_id(&self) -> u64 {
        self.trade.trade_id.match_id(self.trade.security)
    }
}

/// How the feed shows an automatically matched trade.
#[inline]
pub(crate) fn matched_trade_type(role: Role, same_firm: bool) -> TradeType {
    match (role, same_firm) {
        (Role::Auction, _) => TradeType::AUCTION,
        (_, true) => TradeType::AUTOMATIC_INTERNAL,
        (_, false) => TradeType::AUTOMATIC,
    }
}
