//! The trade messages that FullTick and Premium share.

use std::time::Duration;

use lionrock_proto::omdc;
use lionrock_proto::record::Trade;

/// The resolution of a trade's time on the feed.
pub(super) const TIME_RESOLUTION: Duration = Duration::from_micros(1);

#[inline]
pub(super) fn trade_message(trade: &Trade) -> omdc::Trade {
    omdc::Trade {
        security_code: trade.security,
        trade_id: trade.trade_id,
        price: trade.price,
        quantity: trade.quantity,
        trade_type: trade.trade_type,
        trade_time: trade.time.truncated(TIME_RESOLUTION),
    }
}

pub(super) fn trade_cancel_message(trade: &Trade) -> omdc::TradeCancel {
    omdc::TradeCancel {
        security_code: trade.security,
        trade_id: trade.trade_id,
    }
}
