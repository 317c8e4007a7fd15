//! Standard's trade tickers: a security's consecutive trades of one price and type within one
//! conflation interval, added together under the first one's time (an assumption).

use std::time::Duration;

use lionrock_proto::omdc::{Stream, TradeTicker, TradeType};
use lionrock_proto::record::Trade;
use lionrock_proto::{Price, SecurityCode, Timestamp, TradeId};

use crate::feed::outlet::Outlet;

#[derive(Clone, Copy)]
struct Ticker {
    last_trade: TradeId,
    price: Price,
    quantity: u64,
}

/// The day's tickers are kept, because any of their trades may be cancelled.
#[derive(Default)]
pub(super) struct Tickers {
    all: Vec<Ticker>,
    /// The time and type of the last ticker, while it has not been sent.
    open: Option<(Timestamp, TradeType)>,
}

impl Tickers {
    pub(super) fn add(&mut self, trade: &Trade, out: &mut Outlet) {
        let same_type = self
            .open
            .is_some_and(|(_, trade_type)| trade_type == trade.trade_type);
        if let Some(last) = self
            .all
            .last_mut()
            .filter(|last| same_type && last.price == trade.price)
        {
            (last.last_trade, last.quantity) =
                (trade.trade_id, last.quantity + u64::from(trade.quantity.0));
            return;
        }
        self.flush(trade.security, out);
        self.all.push(Ticker {
            last_trade: trade.trade_id,
            price: trade.price,
            quantity: trade.quantity.0.into(),
        });
        self.open = Some((
            trade.time.truncated(Duration::from_micros(1)),
            trade.trade_type,
        ));
    }

    /// The ticker that held the trade is sent again, with what is left of it.
    pub(super) fn cancel(&mut self, trade: &Trade, out: &mut Outlet) {
        self.flush(trade.security, out);
        let at = self
            .all
            .partition_point(|ticker| ticker.last_trade < trade.trade_id);
        if let Some(ticker) = self.all.get_mut(at) {
            ticker.quantity = ticker.quantity.saturating_sub(trade.quantity.0.into());
            self.send(trade.security, at, None, out);
        }
    }

    pub(super) fn flush(&mut self, security: SecurityCode, out: &mut Outlet) {
        if let Some(open) = self.open.take() {
            self.send(security, self.all.len() - 1, Some(open), out);
        }
    }

    fn send(
        &self,
        security_code: SecurityCode,
        at: usize,
        new: Option<(Timestamp, TradeType)>,
        out: &mut Outlet,
    ) {
        let (
            Ticker {
                price,
                quantity: aggregate_quantity,
                ..
            },
            (trade_time, trade_type),
        ) = (self.all[at], new.unwrap_or_default());
        let (ticker_id, cancel_flag) = (at as u32 + 1, new.is_none().into());
        let ticker = TradeTicker {
            security_code,
            ticker_id,
            price,
            aggregate_quantity,
            trade_time,
            trade_type,
            cancel_flag,
        };
        out.push(Stream::Standard, security_code, &ticker);
    }
}
