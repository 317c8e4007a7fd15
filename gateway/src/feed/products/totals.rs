//! Running totals of trades. Overseas trades count for nothing.

use std::collections::BTreeMap;

use lionrock_proto::omdc::{MarketTurnover, Statistics, Str, Stream};
use lionrock_proto::record::Trade;
use lionrock_proto::{Currency, Market, Price, Security, SecurityCode};

use crate::config::FeedConfig;
use crate::feed::outlet::Outlet;

/// One security's day. Turnover is in thousandths; sums are wide enough never to overflow.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Totals {
    pub(super) trades: u32,
    /// Shares and turnover: of all trades, of short sales, and of short sales as last published.
    all: [i128; 2],
    short: [i128; 2],
    short_published: [i128; 2],
    /// High, low and last. Only matched trades move them (an assumption).
    prices: Option<[Price; 3]>,
}

impl Totals {
    /// Counts a trade, or with `sign` -1 takes it back. Returns the change in turnover.
    #[inline]
    pub(super) fn count(&mut self, trade: &Trade, sign: i32) -> i128 {
        let shares = i128::from(sign) * i128::from(trade.quantity.0);
        let change = [shares, shares * i128::from(trade.price.0)];
        self.trades = self.trades.saturating_add_signed(sign);
        self.all = [0, 1].map(|at| self.all[at] + change[at]);
        if trade.short_sale {
            self.short = [0, 1].map(|at| self.short[at] + change[at]);
        }
        if sign > 0 && trade.trade_type.is_matched() {
            let [high, low, _] = self.prices.unwrap_or([trade.price; 3]);
            self.prices = Some([high.max(trade.price), low.min(trade.price), trade.price]);
        }
        change[1]
    }

    /// Short sales are published only when a session ends. Returns whether they have changed.
    pub(super) fn end_session(&mut self) -> bool {
        std::mem::replace(&mut self.short_published, self.short) != self.short
    }

    #[inline]
    pub(super) fn statistics(&self, security_code: SecurityCode) -> Statistics {
        let ([shares, turnover], [high_price, low_price, last_price]) =
            (self.all, self.prices.unwrap_or_default());
        Statistics {
            security_code,
            shares_traded: shares.try_into().unwrap_or(u64::MAX),
            turnover: turnover.try_into().unwrap_or(i64::MAX),
            high_price,
            low_price,
            last_price,
            vwap: Price((turnover + shares / 2).checked_div(shares).unwrap_or(0) as u32),
            short_sell_shares_traded: self.short_published[0].try_into().unwrap_or(u32::MAX),
            short_sell_turnover: self.short_published[1].try_into().unwrap_or(i64::MAX),
        }
    }
}

/// The turnover of each market segment in each currency that it has.
pub(super) struct Turnover(Vec<Bucket>);

struct Bucket {
    market: Market,
    currency: Currency,
    rate: Option<(u16, u32)>,
    turnover: i128,
}

impl Turnover {
    /// Also returns each security's bucket.
    pub(super) fn new(securities: &[Security], config: &FeedConfig) -> (Self, Vec<usize>) {
        let (mut buckets, mut places) = (Vec::new(), BTreeMap::new());
        let place = |&Security {
                         market, currency, ..
                     }: &Security| {
            *places.entry((market.code(), currency)).or_insert_with(|| {
                buckets.push(Bucket {
                    market,
                    currency,
                    rate: config.rate(currency),
                    turnover: 0,
                });
                buckets.len() - 1
            })
        };
        let places = securities.iter().map(place).collect();
        (Self(buckets), places)
    }

    pub(super) fn clear(&mut self) {
        self.0.iter_mut().for_each(|bucket| bucket.turnover = 0);
    }

    #[inline]
    pub(super) fn add(&mut self, bucket: usize, change: i128) {
        self.0[bucket].turnover += change;
    }

    /// For each segment: each currency, then all of them in Hong Kong dollars.
    pub(super) fn send(&self, out: &mut Outlet) {
        for &market in Market::ALL {
            let mut send = |currency, turnover: i128| {
                let turnover = turnover.try_into().unwrap_or(i64::MAX);
                out.announce(
                    Stream::Turnover,
                    &MarketTurnover {
                        market_code: Str::new(market.code()),
                        currency_code: Str::new(currency),
                        turnover,
                    },
                );
            };
            let mut total = 0_i128;
            for bucket in self.0.iter().filter(|bucket| bucket.market == market) {
                send(bucket.currency.as_str(), bucket.turnover);
                let (factor, rate) = bucket.rate.unwrap_or_default();
                total = total.saturating_add(
                    bucket.turnover.saturating_mul(rate.into())
                        / 10_i128.pow(4 + u32::from(factor)),
                );
            }
            send("", total);
        }
    }
}
