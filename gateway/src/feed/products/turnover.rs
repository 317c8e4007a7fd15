//! The turnover of each market segment, in each currency that it has.

use std::time::{Duration, Instant};

use lionrock_proto::omdc::{MarketTurnover, Str};
use lionrock_proto::record::Period;
use lionrock_proto::{Currency, Market, Security, Timestamp};

use super::market::{PerSecurity, SecurityRef, turnover_of};
use super::product::{Product, TotalsChange};
use crate::config::FeedConfig;
use crate::feed::transport::{ChannelGroup, Publisher};
use crate::journal::checkpoint::{Loader, Saver};

/// How often it is sent in trading hours.
const REPEAT_INTERVAL: Duration = Duration::from_secs(2);
/// The CurrencyCode of a segment's total in Hong Kong dollars.
const ALL_CURRENCIES: &str = "";

/// The trades of one segment in one currency.
struct Bucket {
    market: Market,
    currency: Currency,
    /// So many units of the currency cost `hkd` Hong Kong dollars.
    units: i128,
    hkd: i128,
    /// In thousandths.
    turnover: i128,
}

impl Bucket {
    /// A currency with no rate counts as no Hong Kong dollars.
    fn new(market: Market, currency: Currency, config: &FeedConfig) -> Self {
        let (factor, rate) = config.rate(currency).unwrap_or_default();
        Self {
            market,
            currency,
            units: 10_i128.pow(4 + u32::from(factor)),
            hkd: rate.into(),
            turnover: 0,
        }
    }

    fn turnover_in_hkd(&self) -> i128 {
        self.turnover.saturating_mul(self.hkd) / self.units
    }
}

pub(super) struct Turnover {
    channels: ChannelGroup,
    buckets: Vec<Bucket>,
    /// Each security's position in `buckets`.
    bucket_of: PerSecurity<usize>,
    is_trading_hours: bool,
    /// When it is sent next: repeatedly in trading hours, and else after a change.
    due: Option<Instant>,
}

impl Turnover {
    pub(super) fn new(
        channels: ChannelGroup,
        securities: &[Security],
        config: &FeedConfig,
    ) -> Self {
        let mut buckets = Vec::<Bucket>::new();
        let bucket_of = PerSecurity::new(securities, |security| {
            let existing = buckets.iter().position(|bucket| {
                bucket.market == security.market && bucket.currency == security.currency
            });
            existing.unwrap_or_else(|| {
                buckets.push(Bucket::new(security.market, security.currency, config));
                buckets.len() - 1
            })
        });
        Self {
            channels,
            buckets,
            bucket_of,
            is_trading_hours: false,
            due: None,
        }
    }

    /// For each segment: each currency, then all of them in Hong Kong dollars.
    fn send(&self, out: &mut Publisher) {
        for &market in Market::ALL {
            let mut send = |currency, turnover: i128| {
                let message = MarketTurnover {
                    market_code: Str::new(market.code()),
                    currency_code: Str::new(currency),
                    turnover: turnover.try_into().unwrap_or(i64::MAX),
                };
                out.announce(self.channels, &message);
            };
            let mut total = 0_i128;
            for bucket in self.buckets.iter().filter(|bucket| bucket.market == market) {
                send(bucket.currency.as_str(), bucket.turnover);
                total = total.saturating_add(bucket.turnover_in_hkd());
            }
            send(ALL_CURRENCIES, total);
        }
    }
}

impl Product for Turnover {
    fn start_day(&mut self, _: Timestamp) {
        for bucket in &mut self.buckets {
            bucket.turnover = 0;
        }
    }

    fn end_period(&mut self, next: Period, out: &mut Publisher) {
        if next == Period::Closed {
            self.send(out);
        }
        self.is_trading_hours = !matches!(next, Period::NotOpen | Period::Closed);
        if self.is_trading_hours {
            self.due.get_or_insert(out.now());
        } else {
            self.due = None;
        }
    }

    #[inline]
    fn on_totals_change(
        &mut self,
        security: SecurityRef<'_>,
        change: TotalsChange<'_>,
        out: &mut Publisher,
    ) {
        let difference = match change {
            TotalsChange::Trade(trade) => turnover_of(trade),
            TotalsChange::TradeCancel(trade) => -turnover_of(trade),
            TotalsChange::ShortSales => return,
        };
        self.buckets[self.bucket_of[security.index()]].turnover += difference;
        self.due.get_or_insert(out.now());
    }

    #[inline]
    fn poll(&mut self, out: &mut Publisher) -> bool {
        let now = out.now();
        if self.due.is_some_and(|due| due <= now) {
            self.due = self.is_trading_hours.then_some(now + REPEAT_INTERVAL);
            self.send(out);
        }
        false
    }

    fn save(&self, out: &mut Saver) {
        out.put(&self.is_trading_hours);
        for bucket in &self.buckets {
            out.put(&bucket.turnover);
        }
    }

    fn load(&mut self, input: &mut Loader<'_>, now: Instant) -> Option<()> {
        self.is_trading_hours = input.take()?;
        self.due = self.is_trading_hours.then_some(now);
        for bucket in &mut self.buckets {
            bucket.turnover = input.take()?;
        }
        Some(())
    }
}
