//! The running totals of one security's trades today.

use lionrock_proto::omdc::Statistics;
use lionrock_proto::record::Trade;
use lionrock_proto::{Price, SecurityCode};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::journal::checkpoint::{Loader, Saver};

/// Price times shares, in thousandths.
#[inline]
pub(crate) fn turnover_of(trade: &Trade) -> i128 {
    i128::from(trade.quantity.0) * i128::from(trade.price.0)
}

/// The sums are wide enough never to overflow.
#[derive(Clone, Copy, Default, PartialEq, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Volume {
    shares: i128,
    turnover: i128,
}

impl Volume {
    #[inline]
    fn add(&mut self, trade: &Trade) {
        self.shares += i128::from(trade.quantity.0);
        self.turnover += turnover_of(trade);
    }

    fn subtract(&mut self, trade: &Trade) {
        self.shares -= i128::from(trade.quantity.0);
        self.turnover -= turnover_of(trade);
    }

    /// To the nearest thousandth, or 0 with no shares.
    #[inline]
    fn average_price(self) -> Price {
        let rounded = (self.turnover + self.shares / 2).checked_div(self.shares);
        Price(rounded.unwrap_or(0) as u32)
    }
}

#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct PriceRange {
    high: Price,
    low: Price,
    last: Price,
}

#[derive(Default)]
pub(crate) struct Totals {
    trades: u32,
    all: Volume,
    short_sales: Volume,
    published_short_sales: Volume,
    /// Only matched trades move it, and a cancel does not (an assumption).
    prices: Option<PriceRange>,
}

impl Totals {
    pub(super) fn save(&self, out: &mut Saver) {
        let volumes = [self.all, self.short_sales, self.published_short_sales];
        let has_traded =
            self.trades > 0 || self.prices.is_some() || volumes != [Volume::default(); 3];
        out.put(&has_traded);
        if has_traded {
            out.put(&self.trades);
            out.put(&volumes);
            out.put_list(self.prices.as_slice());
        }
    }

    pub(super) fn load(input: &mut Loader<'_>) -> Option<Self> {
        let has_traded: bool = input.take()?;
        if !has_traded {
            return Some(Self::default());
        }
        Some(Self {
            trades: input.take()?,
            all: input.take()?,
            short_sales: input.take()?,
            published_short_sales: input.take()?,
            prices: input.take_list()?.pop(),
        })
    }
    pub(crate) fn trades(&self) -> u32 {
        self.trades
    }

    #[inline]
    pub(crate) fn add(&mut self, trade: &Trade) {
        self.trades = self.trades.saturating_add(1);
        self.all.add(trade);
        if trade.short_sale {
            self.short_sales.add(trade);
        }
        if trade.trade_type.is_matched() {
            let last = trade.price;
            self.prices = Some(PriceRange {
                high: self.prices.map_or(last, |range| range.high.max(last)),
                low: self.prices.map_or(last, |range| range.low.min(last)),
                last,
            });
        }
    }

    pub(crate) fn cancel(&mut self, trade: &Trade) {
        self.trades = self.trades.saturating_sub(1);
        self.all.subtract(trade);
        if trade.short_sale {
            self.short_sales.subtract(trade);
        }
    }

    /// Short sales are shown only as of the end of a session. Returns whether they have changed.
    pub(crate) fn publish_short_sales(&mut self) -> bool {
        let has_changed = self.published_short_sales != self.short_sales;
        self.published_short_sales = self.short_sales;
        has_changed
    }

    #[inline]
    pub(crate) fn statistics(&self, security_code: SecurityCode) -> Statistics {
        let prices = self.prices.unwrap_or_default();
        let short_sales = self.published_short_sales;
        Statistics {
            security_code,
            shares_traded: self.all.shares.try_into().unwrap_or(u64::MAX),
            turnover: self.all.turnover.try_into().unwrap_or(i64::MAX),
            high_price: prices.high,
            low_price: prices.low,
            last_price: prices.last,
            vwap: self.all.average_price(),
            short_sell_shares_traded: short_sales.shares.try_into().unwrap_or(u32::MAX),
            short_sell_turnover: short_sales.turnover.try_into().unwrap_or(i64::MAX),
        }
    }
}
