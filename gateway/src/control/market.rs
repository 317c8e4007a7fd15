//! Queries about securities, books and trades.

use lionrock_proto::omdc::PriceLevel;
use lionrock_proto::{SecurityCode, Side};
use serde_json::{Value, json};

use super::{Answer, Control, Refusal, clock, price};

/// The engine's thread copies at most this many levels of a side, or trades.
const MAX_ROWS: usize = 1000;

impl Control {
    /// The security with this code first, and then those whose code or name has the text in it.
    pub(super) fn search(&self, text: &str, limit: usize) -> Value {
        let (text, exact) = (
            text.trim().to_lowercase(),
            text.trim().parse().ok().map(SecurityCode),
        );
        let others = self.securities.iter().filter(|it| Some(it.code) != exact);
        let others = others.filter(|it| {
            it.code.to_string().contains(&text) || it.name.to_lowercase().contains(&text)
        });
        let found = exact
            .and_then(|code| self.security(code).ok())
            .into_iter()
            .chain(others)
            .take(limit);
        let row = |it: &lionrock_proto::Security| json!({ "code": it.code, "name": it.name, "lot": it.lot, "currency": it.currency.as_str(), "close": price(it.previous_close) });
        found.map(row).collect()
    }

    pub(super) fn book(&self, code: SecurityCode, depth: usize) -> Answer {
        let security = self.security(code)?;
        let (summary, [bids, asks]) = self.matcher.ask(move |it| {
            let levels =
                |side| Vec::from_iter(it.engine().levels(code, side).take(depth.min(MAX_ROWS)));
            (it.engine().summary(code), Side::BOTH.map(levels))
        })?;
        let it = summary.ok_or_else(|| Refusal::unknown("the engine has no such security"))?;
        let level = |it: &PriceLevel| json!({ "price": price(it.price), "quantity": it.quantity, "orders": it.orders });
        let auction = it.auction.map(|auction| {
            let (limits, now) = (auction.limits, auction.equilibrium.unwrap_or_default());
            json!({
                "reference": price(limits.reference),
                "iep": price(now.price),
                "volume": now.buys.min(now.sells),
                "imbalance": now.buys as i64 - now.sells as i64,
                "lower": price(limits.lower),
                "upper": price(limits.upper),
                "unpriced_buys": auction.unpriced[0],
                "unpriced_sells": auction.unpriced[1],
            })
        });
        let volatility = it.volatility.map(|band| {
            json!({
                "reference": price(band.reference),
                "lower": price(band.lower),
                "upper": price(band.upper),
                "cooling_off_until": it.cooling_off_until.map(clock),
            })
        });
        Ok(json!({
            "code": code,
            "name": security.name,
            "lot": security.lot,
            "currency": security.currency.as_str(),
            "state": if it.called { "called" } else if it.suspended { "suspended" } else { "trading" },
            "previous_close": price(it.previous_close),
            "nominal": price(it.nominal),
            "high": price(it.range.map(|[_, high]| high)),
            "low": price(it.range.map(|[low, _]| low)),
            "close": price(it.close),
            "trades": it.trades,
            "auction": auction,
            "volatility": volatility,
            "bids": Vec::from_iter(bids.iter().map(level)),
            "asks": Vec::from_iter(asks.iter().map(level)),
        }))
    }

    pub(super) fn trades(&self, code: Option<SecurityCode>, limit: usize) -> Answer {
        code.map(|code| self.security(code)).transpose()?;
        let trades = self.matcher.ask(move |it| {
            let wanted = it
                .engine()
                .latest_trades()
                .filter(|(trade, _)| code.is_none_or(|code| trade.security == code));
            Vec::from_iter(wanted.take(limit.min(MAX_ROWS)))
        })?;
        let rows = trades.into_iter().map(|(it, cancelled)| {
            json!({
                "time": format!("{:.3}", it.time.hong_kong().time()),
                "security": it.security,
                "trade_id": it.trade_id,
                "price": price(it.price),
                "quantity": it.quantity,
                "type": it.trade_type.meaning(),
                "cancelled": cancelled,
            })
        });
        Ok(rows.collect())
    }
}
