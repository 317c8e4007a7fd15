//! Premium: the price levels after each request, and every trade.

use std::time::Instant;

use lionrock_proto::omdc::{Body, ClosingPrice};
use lionrock_proto::record::Trade;
use lionrock_proto::{Price, Security, SecurityCode, Side, Timestamp};

use super::market::{LevelChange, PerSecurity, SecurityIndex, SecurityRef};
use super::price_view::{PriceView, ViewUpdater, Vwap};
use super::product::{Product, TotalsChange};
use super::trades::{trade_cancel_message, trade_message};
use crate::feed::transport::{ChannelGroup, Publisher};
use crate::journal::checkpoint::{Loader, Saver};

pub(super) struct Premium {
    channels: ChannelGroup,
    views: PerSecurity<PriceView>,
    updater: ViewUpdater,
}

impl Premium {
    pub(super) fn new(channels: ChannelGroup, securities: &[Security]) -> Self {
        Self {
            channels,
            views: PerSecurity::with_defaults(securities),
            updater: ViewUpdater::new(channels, Vwap::Shown),
        }
    }

    pub(super) fn channels(&self) -> ChannelGroup {
        self.channels
    }
}

impl Product for Premium {
    fn start_day(&mut self, _: Timestamp) {
        self.views.reset();
    }

    #[inline]
    fn on_trade(&mut self, trade: &Trade, out: &mut Publisher) {
        out.push(self.channels, trade.security.0, &trade_message(trade));
    }

    fn on_trade_cancel(&mut self, trade: &Trade, out: &mut Publisher) {
        let message = trade_cancel_message(trade);
        out.push(self.channels, trade.security.0, &message);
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
        self.views[security.index()].open_at(security.nominal_price());
    }

    #[inline]
    fn prefetch(&self, index: SecurityIndex, side: Side) {
        self.views[index].prefetch(side);
    }

    #[inline]
    fn on_book_change(&mut self, security: SecurityRef<'_>, change: LevelChange) {
        self.views[security.index()].note_book_change(change);
    }

    #[inline]
    fn on_totals_change(
        &mut self,
        security: SecurityRef<'_>,
        _: TotalsChange<'_>,
        _: &mut Publisher,
    ) {
        self.views[security.index()].note_totals_change();
    }

    #[inline]
    fn on_settled(&mut self, security: SecurityRef<'_>, out: &mut Publisher) {
        let view = &mut self.views[security.index()];
        self.updater.update(view, security, out);
    }

    fn on_close(&mut self, security: SecurityRef<'_>, price: Price, out: &mut Publisher) {
        let message = ClosingPrice {
            security_code: security.code(),
            closing_price: price,
            number_of_trades: security.totals().trades(),
        };
        out.push(self.channels, security.code().0, &message);
    }

    fn restate(&mut self, security: SecurityRef<'_>, out: &mut Publisher) {
        let view = &mut self.views[security.index()];
        self.updater.clear(view, security, out);
        self.updater.update(view, security, out);
    }

    fn save(&self, out: &mut Saver) {
        for view in self.views.iter() {
            view.save(out);
        }
    }

    fn load(&mut self, input: &mut Loader<'_>, _: Instant) -> Option<()> {
        for view in self.views.iter_mut() {
            *view = PriceView::load(input)?;
        }
        Some(())
    }
}
