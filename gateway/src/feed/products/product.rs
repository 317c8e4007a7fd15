//! What a product is told. Each method does nothing unless the product has something to say.

use std::time::Instant;

use lionrock_proto::omdc::Body;
use lionrock_proto::record::{BookChange, Limits, NewsPart, Period, PeriodChange, Trade};
use lionrock_proto::{Price, SecurityCode, Side, Timestamp};

use super::market::{LevelChange, SecurityIndex, SecurityRef};
use crate::feed::transport::Publisher;
use crate::journal::checkpoint::{Loader, Saver};

/// Why a security's totals have changed.
#[derive(Clone, Copy)]
pub(super) enum TotalsChange<'a> {
    Trade(&'a Trade),
    TradeCancel(&'a Trade),
    /// A session has ended, so its short sales are shown.
    ShortSales,
}

/// What has changed in a security's definition during the day.
#[derive(Clone, Copy)]
pub(super) enum Redefinition {
    /// Whether the exchange allows it, if the list does.
    ShortSelling(bool),
    NoPosLimits,
}

/// The publisher of one stream of messages.
///
/// A method that is given a [`SecurityRef`] is called once the shared market state has taken the
/// change. A product that uses those is listed in the dispatcher's `USES_MARKET_STATE`.
#[expect(unused_variables, reason = "the defaults ignore their arguments")]
pub(super) trait Product {
    // The whole market.

    /// A day begins, with empty books. The channels have been reset.
    fn start_day(&mut self, midnight: Timestamp) {}

    /// The last chance to speak in the period before `next`.
    fn end_period(&mut self, next: Period, out: &mut Publisher) {}

    fn start_period(&mut self, change: &PeriodChange, out: &mut Publisher) {}

    fn on_news(&mut self, part: &NewsPart, out: &mut Publisher) {}

    // One security's events, as the engine gives them.

    /// A security's previous close and pre-opening limits for the day.
    fn on_listing(&mut self, prices: &Limits) {}

    fn redefine(&mut self, code: SecurityCode, change: Redefinition, out: &mut Publisher) {}

    /// An order has joined a book of any kind.
    fn on_order_added(&mut self, order: &BookChange, out: &mut Publisher) {}

    /// An order has fewer shares, or has left with none.
    fn on_order_reduced(&mut self, order: &BookChange, out: &mut Publisher) {}

    /// A security's auction has been matched.
    fn on_uncross(&mut self, code: SecurityCode, out: &mut Publisher) {}

    fn on_trade(&mut self, trade: &Trade, out: &mut Publisher) {}

    fn on_trade_cancel(&mut self, trade: &Trade, out: &mut Publisher) {}

    /// A message about a suspension, price limits or an auction, which is the same on every
    /// product that has it.
    fn on_security_status<'a>(
        &mut self,
        code: SecurityCode,
        message: &impl Body<'a>,
        out: &mut Publisher,
    ) {
    }

    // Changes to the shared market state.

    /// A security's day begins, with its previous close as its nominal price.
    fn on_open(&mut self, security: SecurityRef<'_>) {}

    /// One side of a book is about to change, so what that will use may be brought into the cache.
    fn prefetch(&self, index: SecurityIndex, side: Side) {}

    /// One side of the board lot book has changed.
    fn on_book_change(&mut self, security: SecurityRef<'_>, change: LevelChange) {}

    fn on_totals_change(
        &mut self,
        security: SecurityRef<'_>,
        change: TotalsChange<'_>,
        out: &mut Publisher,
    ) {
    }

    /// One request's changes to a security are complete.
    fn on_settled(&mut self, security: SecurityRef<'_>, out: &mut Publisher) {}

    /// A conflation interval has passed since a security changed.
    fn on_conflation(&mut self, security: SecurityRef<'_>, out: &mut Publisher) {}

    /// Conflation has found one side's broker queue changed.
    fn on_broker_queue(&mut self, security: SecurityRef<'_>, side: Side, out: &mut Publisher) {}

    fn on_close(&mut self, security: SecurityRef<'_>, price: Price, out: &mut Publisher) {}

    /// Sends any trades that are held back, so that what they caused does not overtake them.
    fn flush_trades(&mut self, security: SecurityRef<'_>, out: &mut Publisher) {}

    /// Sends a security's book afresh, for receivers that cannot be known to hold the same.
    fn restate(&mut self, security: SecurityRef<'_>, out: &mut Publisher) {}

    // Checkpoints.

    /// Writes what the day's events have left in it.
    fn save(&self, out: &mut Saver) {}

    /// Reads that back, just after [`start_day`](Self::start_day).
    fn load(&mut self, input: &mut Loader<'_>, now: Instant) -> Option<()> {
        Some(())
    }

    // Time.

    /// Called at every poll of the feed. Returns whether the feed should count as busy.
    fn poll(&mut self, out: &mut Publisher) -> bool {
        false
    }

    /// Sends what is scheduled up to this market time. Called every few milliseconds.
    fn send_scheduled(&mut self, market_time: Timestamp, out: &mut Publisher) {}
}
