//! The market's latest trades.

use lionrock_proto::omdc::TradeType;
use lionrock_proto::{Price, Quantity, SecurityCode, Timestamp, TradeId};
use serde::Serialize;

use super::format;
use super::refusal::Refusal;
use super::securities::Securities;
use crate::matching::Matcher;
use crate::runtime::mailbox::Address;

/// The engine's thread copies at most this many trades.
const MAX_TRADES: usize = 1000;

pub(crate) struct Trades {
    matcher: Address<Matcher>,
    securities: Securities,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Trade {
    #[serde(serialize_with = "format::market_time_ms")]
    pub(crate) time: Timestamp,
    pub(crate) security: SecurityCode,
    pub(crate) trade_id: TradeId,
    #[serde(serialize_with = "format::price")]
    pub(crate) price: Price,
    pub(crate) quantity: Quantity,
    #[serde(rename = "type", serialize_with = "format::trade_type")]
    pub(crate) trade_type: TradeType,
    pub(crate) cancelled: bool,
}

impl Trades {
    pub(super) fn new(matcher: Address<Matcher>, securities: Securities) -> Self {
        Self {
            matcher,
            securities,
        }
    }

    /// Those of one security or of all, newest first, up to 1,000.
    pub(crate) fn latest(
        &self,
        security: Option<SecurityCode>,
        limit: usize,
    ) -> Result<Vec<Trade>, Refusal> {
        if let Some(code) = security {
            self.securities.get(code)?;
        }
        Ok(self.matcher.ask(move |matcher| {
            matcher
                .engine()
                .latest_trades()
                .filter(|(trade, _)| security.is_none_or(|code| trade.security == code))
                .take(limit.min(MAX_TRADES))
                .map(|(trade, cancelled)| Trade {
                    time: trade.time,
                    security: trade.security,
                    trade_id: trade.trade_id,
                    price: trade.price,
                    quantity: trade.quantity,
                    trade_type: trade.trade_type,
                    cancelled,
                })
                .collect()
        })?)
    }
}
