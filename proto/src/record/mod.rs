//! What enters and leaves the engine. Each variant holds one fixed-layout record with no padding
//! and no pointers, so it crosses a ring by value and its bytes can be stored as they are.

mod bulk;
mod day;
mod limits;
mod macros;
mod market;
mod operation;
mod order;
mod party;
mod pass_through;
mod reason;
mod recall;
mod report;
mod short_text;
mod trade;

pub use bulk::{MassCancel, QuoteRequest};
pub use day::{Period, PeriodChange};
pub use limits::{LimitChecks, OrderLimits};
pub use market::{BookChange, BookKind, CoolingOff, Equilibrium, Limits, PriceOf, Trade};
pub use operation::{Action, Operation};
pub use order::{OrderKind, OrderRequest, OrderTerms, Restrictions};
pub use party::{FirmId, Party, SessionId};
pub use pass_through::{FaultKind, Injection, NewsPart};
pub use reason::Reason;
pub use recall::{RecalledFill, RecalledTrade};
pub use report::{ExecutionId, Fill, Report, Role};
pub use short_text::ShortText;
pub use trade::{TradeAction, TradeCapture, TradeOutcome};

use crate::{SecurityCode, Timestamp};
use macros::tagged;

tagged! {
    /// An input to the engine. Whatever is due by a command's time happens before the command.
    pub enum Command {
        /// Enters an order.
        New(OrderRequest) = 1,
        /// Changes the order named by [`OrderRequest::original`].
        Amend(OrderRequest) = 2,
        /// Cancels the order named by [`OrderRequest::original`], or one of another broker's.
        Cancel(OrderRequest) = 3,
        /// Changes nothing, and comes back as [`ClientEvent::Barrier`].
        Barrier(SessionId) = 4,
        /// The market's clock has reached this time.
        Clock(Timestamp) = 5,
        /// An act of the exchange's operators.
        Operate(Operation) = 6,
        /// Reports, rejects or completes a manual trade, or takes an odd lot.
        Trade(TradeCapture) = 7,
        /// Cancels many of a broker's orders.
        MassCancel(MassCancel) = 8,
        /// Enters or updates a market maker's bid and offer.
        Quote(QuoteRequest) = 9,
        /// Cancels them.
        QuoteCancel(QuoteRequest) = 10,
        /// Injects a fault. It changes nothing in the market, and comes back to both outputs.
        Inject(Injection) = 11,
        /// Passes some news on to the feed.
        News(NewsPart) = 12,
        /// Hands back a trade that the engine has forgotten, for [`Action::CancelTrade`]. It gives
        /// no event.
        RecallTrade(RecalledTrade) = 13,
        /// Hands back one side of that trade. It gives no event.
        RecallFill(RecalledFill) = 14,
        /// Sets a session's limits for the rest of the day. It gives no event.
        SetLimits(OrderLimits) = 15,
        /// Passes [`MarketEvent::TickersClosed`] on to the feed.
        CloseTickers(SecurityCode) = 16,
    }

    /// An output of the engine for whoever gives it commands.
    pub enum ClientEvent {
        /// What became of an order or a request.
        Report(Report) = 32,
        /// Every event of the commands before this session's [`Command::Barrier`] has been given.
        Barrier(SessionId) = 33,
        /// An operation was carried out, or refused for its [`Operation::reason`].
        Operated(Operation) = 34,
        /// What became of a manual or odd lot trade, for one of its sides.
        Trade(TradeCapture) = 35,
        /// A mass cancel was accepted, or refused for its [`MassCancel::reason`].
        MassCancel(MassCancel) = 36,
        /// A quote was refused as a whole.
        QuoteRefused(QuoteRequest) = 37,
        /// A quote cancel was refused.
        QuoteCancelRefused(QuoteRequest) = 38,
        /// A fault has been injected.
        Injected(Injection) = 39,
    }

    /// An output of the engine for the feed.
    pub enum MarketEvent {
        /// An order has joined the back of its queue.
        Added(BookChange) = 64,
        /// A resting order has fewer shares.
        Reduced(BookChange) = 65,
        /// An order has left the book.
        Deleted(BookChange) = 66,
        /// Shares have changed hands.
        Traded(Trade) = 67,
        /// A trade has been cancelled.
        TradeCancelled(Trade) = 68,
        /// One request's or moment's changes to a security are complete. With its nominal price.
        Settled(PriceOf) = 69,
        /// A trading day begins at this time, with empty books.
        NewDay(Timestamp) = 70,
        /// A security's previous close and pre-opening limits, for the day that has just begun.
        Listed(Limits) = 71,
        /// The market has entered a period.
        Period(PeriodChange) = 72,
        /// A security has stopped trading.
        Suspended(SecurityCode) = 73,
        /// It trades again.
        Resumed(SecurityCode) = 74,
        /// An auction's reference price or limits have been set, or cleared.
        Limits(Limits) = 75,
        /// An auction's equilibrium price, volume or imbalance has changed.
        Equilibrium(Equilibrium) = 76,
        /// A security's auction has been matched, so its withheld book may be shown.
        Uncrossed(SecurityCode) = 77,
        /// Volatility control has been triggered.
        CoolingOff(CoolingOff) = 78,
        /// Every nominal price has been noted for the closing reference price.
        Sampled(Timestamp) = 79,
        /// A security's closing price. Its orders lapse without further events.
        Closed(PriceOf) = 80,
        /// A bull/bear contract has been called, and stops trading for good.
        Called(SecurityCode) = 81,
        /// A fault has been injected.
        Injected(Injection) = 82,
        /// Some news.
        News(NewsPart) = 83,
        /// The exchange has stopped short selling in a security.
        ShortSellingStopped(SecurityCode) = 84,
        /// It has lifted that stop.
        ShortSellingResumed(SecurityCode) = 85,
        /// A security has no limits in today's pre-opening auction after all.
        FreedToOpen(SecurityCode) = 86,
        /// No later trade joins this security's open trade ticker. Code 0 stands for every one.
        TickersClosed(SecurityCode) = 87,
    }
}

impl Command {
    /// The market time at which it was given. One that has none gives zero.
    #[inline]
    pub fn time(&self) -> Timestamp {
        match self {
            Self::New(request) | Self::Amend(request) | Self::Cancel(request) => request.time,
            Self::Barrier(_)
            | Self::RecallTrade(_)
            | Self::RecallFill(_)
            | Self::SetLimits(_)
            | Self::CloseTickers(_) => Timestamp(0),
            Self::Clock(time) => *time,
            Self::Operate(operation) => operation.time,
            Self::Trade(capture) => capture.time,
            Self::MassCancel(request) => request.time,
            Self::Quote(request) | Self::QuoteCancel(request) => request.time,
            Self::Inject(fault) => fault.time,
            Self::News(part) => part.time,
        }
    }
}

impl MarketEvent {
    /// The security that it is about, unless it is about the whole market.
    #[inline]
    pub fn security(&self) -> Option<SecurityCode> {
        Some(match *self {
            Self::Added(change) | Self::Reduced(change) | Self::Deleted(change) => change.security,
            Self::Traded(trade) | Self::TradeCancelled(trade) => trade.security,
            Self::Settled(price) | Self::Closed(price) => price.security,
            Self::Listed(limits) | Self::Limits(limits) => limits.security,
            Self::CoolingOff(cooling_off) => cooling_off.band.security,
            Self::Equilibrium(equilibrium) => equilibrium.security,
            Self::Suspended(code)
            | Self::Resumed(code)
            | Self::Uncrossed(code)
            | Self::ShortSellingStopped(code)
            | Self::ShortSellingResumed(code)
            | Self::FreedToOpen(code)
            | Self::Called(code) => code,
            Self::NewDay(_)
            | Self::Period(_)
            | Self::Sampled(_)
            | Self::Injected(_)
            | Self::TickersClosed(_)
            | Self::News(_) => return None,
        })
    }
}
