//! Standard's trade tickers: a security's consecutive trades of one price and type within one
//! conflation interval, added together under the first one's time (an assumption).

use lionrock_proto::omdc::{TradeTicker, TradeType};
use lionrock_proto::record::Trade;
use lionrock_proto::{Price, SecurityCode, Timestamp, TradeId};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::trades::TIME_RESOLUTION;
use crate::journal::checkpoint::{Loader, Saver};

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Ticker {
    last_trade: TradeId,
    price: Price,
    quantity: u64,
}

/// What else is known of the last ticker, while trades may still join it.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C, packed)]
struct OpenTicker {
    time: Timestamp,
    trade_type: TradeType,
}

/// One security's tickers. The whole day's are kept, because any of their trades may be cancelled.
#[derive(Default)]
pub(super) struct Tickers {
    /// A ticker's ID is its position, counted from 1.
    all: Vec<Ticker>,
    open: Option<OpenTicker>,
}

impl Tickers {
    pub(super) fn is_open(&self) -> bool {
        self.open.is_some()
    }

    pub(super) fn save(&self, out: &mut Saver) {
        out.put_list(&self.all);
        out.put_list(self.open.as_slice());
    }

    pub(super) fn load(input: &mut Loader<'_>) -> Option<Self> {
        Some(Self {
            all: input.take_list()?,
            open: input.take_list()?.pop(),
        })
    }
    /// Adds a trade to the open ticker, or else closes that one and returns it to be sent.
    #[must_use]
    pub(super) fn add(&mut self, trade: &Trade) -> Option<TradeTicker> {
        let quantity = u64::from(trade.quantity.0);
        if let Some(open) = &self.open
            && let Some(last) = self.all.last_mut()
            && { open.trade_type } == trade.trade_type
            && last.price == trade.price
        {
            last.last_trade = trade.trade_id;
            last.quantity += quantity;
            return None;
        }
        let closed = self.close(trade.security);
        self.all.push(Ticker {
            last_trade: trade.trade_id,
            price: trade.price,
            quantity,
        });
        self.open = Some(OpenTicker {
            time: trade.time.truncated(TIME_RESOLUTION),
            trade_type: trade.trade_type,
        });
        closed
    }

    /// Closes the open ticker, if there is one, and returns it to be sent.
    #[must_use]
    pub(super) fn close(&mut self, security_code: SecurityCode) -> Option<TradeTicker> {
        let open = self.open.take()?;
        let ticker = self.all.last()?;
        Some(TradeTicker {
            security_code,
            ticker_id: self.all.len() as u32,
            price: ticker.price,
            aggregate_quantity: ticker.quantity,
            trade_time: open.time,
            trade_type: open.trade_type,
            cancel_flag: false.into(),
        })
    }

    /// Takes a trade out of its closed ticker, and returns what is left of that to be sent again.
    #[must_use]
    pub(super) fn cancel(&mut self, trade: &Trade) -> Option<TradeTicker> {
        let position = self
            .all
            .partition_point(|ticker| ticker.last_trade < trade.trade_id);
        let ticker = self.all.get_mut(position)?;
        ticker.quantity = ticker.quantity.saturating_sub(trade.quantity.0.into());
        Some(TradeTicker {
            security_code: trade.security,
            ticker_id: position as u32 + 1,
            price: ticker.price,
            aggregate_quantity: ticker.quantity,
            trade_time: Timestamp::default(),
            trade_type: TradeType::default(),
            cancel_flag: true.into(),
        })
    }
}
