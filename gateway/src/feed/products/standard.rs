//! Standard: price levels, broker queues and trade tickers, once in each conflation interval.

use std::time::Instant;

use lionrock_proto::omdc::{Body, ClosingPrice, TradeTicker};
use lionrock_proto::{Price, Security, SecurityCode, Side, Timestamp};

use super::market::{LevelChange, PerSecurity, SecurityIndex, SecurityRef};
use super::price_view::{PriceView, ViewUpdater, Vwap};
use super::product::{Product, TotalsChange};
use super::tickers::Tickers;
use crate::feed::transport::{ChannelGroup, Publisher};
use crate::journal::checkpoint::{Loader, Saver};

#[derive(Default)]
struct SecurityDay {
    view: PriceView,
    tickers: Tickers,
}

pub(super) struct Standard {
    channels: ChannelGroup,
    /// `None` until the security's day has opened.
    days: PerSecurity<Option<SecurityDay>>,
    updater: ViewUpdater,
    /// Whether only events close a ticker, so that a restart finds the same ones.
    has_journalled_tickers: bool,
}

impl Standard {
    pub(super) fn new(channels: ChannelGroup, securities: &[Security]) -> Self {
        Self {
            channels,
            days: PerSecurity::with_defaults(securities),
            updater: ViewUpdater::new(channels, Vwap::Zero),
            has_journalled_tickers: false,
        }
    }

    pub(super) fn has_journalled_tickers(&self) -> bool {
        self.has_journalled_tickers
    }

    pub(super) fn note_journalled_tickers(&mut self) {
        self.has_journalled_tickers = true;
    }

    pub(super) fn has_open_ticker(&self, index: SecurityIndex) -> bool {
        self.days[index]
            .as_ref()
            .is_some_and(|day| day.tickers.is_open())
    }

    /// Brings receivers up to date on a security's trades and prices.
    fn update(&mut self, security: SecurityRef<'_>, out: &mut Publisher) {
        if !self.has_journalled_tickers {
            self.flush_trades(security, out);
        }
        if let Some(day) = &mut self.days[security.index()] {
            self.updater.update(&mut day.view, security, out);
        }
    }
}

impl Product for Standard {
    fn start_day(&mut self, _: Timestamp) {
        self.days.reset();
    }

    fn on_security_status<'a>(
        &mut self,
        code: SecurityCode,
        message: &impl Body<'a>,
        out: &mut Publisher,
    ) {
        out.push(self.channels, code.0, message);
    }

    fn on_open(&mut self, security: SecurityRef<'_>) {
        let day = self.days[security.index()].insert(SecurityDay::default());
        day.view.open_at(security.nominal_price());
    }

    #[inline]
    fn on_book_change(&mut self, security: SecurityRef<'_>, change: LevelChange) {
        if let Some(day) = &mut self.days[security.index()] {
            day.view.note_book_change(change);
        }
    }

    fn on_totals_change(
        &mut self,
        security: SecurityRef<'_>,
        change: TotalsChange<'_>,
        out: &mut Publisher,
    ) {
        let Some(day) = &mut self.days[security.index()] else {
            return;
        };
        day.view.note_totals_change();
        match change {
            TotalsChange::Trade(trade) => send_ticker(self.channels, day.tickers.add(trade), out),
            TotalsChange::TradeCancel(trade) => {
                send_ticker(self.channels, day.tickers.close(trade.security), out);
                send_ticker(self.channels, day.tickers.cancel(trade), out);
            }
            TotalsChange::ShortSales => {}
        }
    }

    fn on_conflation(&mut self, security: SecurityRef<'_>, out: &mut Publisher) {
        self.update(security, out);
    }

    fn on_broker_queue(&mut self, security: SecurityRef<'_>, side: Side, out: &mut Publisher) {
        let message = security.broker_queue(side);
        out.push(self.channels, security.code().0, &message);
    }

    fn on_close(&mut self, security: SecurityRef<'_>, price: Price, out: &mut Publisher) {
        self.flush_trades(security, out);
        self.update(security, out);
        let message = ClosingPrice {
            security_code: security.code(),
            closing_price: price,
            number_of_trades: 0,
        };
        out.push(self.channels, security.code().0, &message);
    }

    fn flush_trades(&mut self, security: SecurityRef<'_>, out: &mut Publisher) {
        if let Some(day) = &mut self.days[security.index()] {
            send_ticker(self.channels, day.tickers.close(security.code()), out);
        }
    }

    fn restate(&mut self, security: SecurityRef<'_>, out: &mut Publisher) {
        for side in Side::BOTH {
            self.on_broker_queue(security, side, out);
        }
        if let Some(day) = &mut self.days[security.index()] {
            self.updater.clear(&mut day.view, security, out);
        }
        self.update(security, out);
    }

    fn save(&self, out: &mut Saver) {
        out.put(&self.has_journalled_tickers);
        for day in self.days.iter() {
            out.put(&day.is_some());
            if let Some(day) = day {
                day.view.save(out);
                day.tickers.save(out);
            }
        }
    }

    fn load(&mut self, input: &mut Loader<'_>, _: Instant) -> Option<()> {
        self.has_journalled_tickers = input.take()?;
        for day in self.days.iter_mut() {
            if input.take()? {
                *day = Some(SecurityDay {
                    view: PriceView::load(input)?,
                    tickers: Tickers::load(input)?,
                });
            }
        }
        Some(())
    }
}

fn send_ticker(channels: ChannelGroup, ticker: Option<TradeTicker>, out: &mut Publisher) {
    if let Some(ticker) = ticker {
        out.push(channels, ticker.security_code.0, &ticker);
    }
}
