//! What enters and leaves the engine. Each variant holds one fixed-layout record with no padding
//! and no pointers, so it crosses a ring by value and its bytes can be stored as they are.

mod bulk;
mod bulletin;
mod day;
mod market;
mod operation;
mod order;
mod reason;
mod report;
mod trade;

pub use bulk::{MassCancel, QuoteRequest};
pub use bulletin::{FaultKind, Injection, NewsPart};
pub use day::{Period, PeriodChange};
pub use market::{BookChange, BookKind, CoolingOff, Equilibrium, Limits, PriceOf, Trade};
pub use operation::{Action, Operation};
pub use order::{FirmId, OrderKind, OrderRequest, OrderTerms, Restrictions, SessionId, ShortText};
pub use reason::Reason;
pub use report::{ExecutionId, Fill, Report, Role};
pub use trade::{Party, TradeAction, TradeCapture, TradeOutcome};

use crate::{SecurityCode, Timestamp};

/// Declares an enum of records. The numbers name the variants in a journal, and never change.
macro_rules! tagged {
    ($($(#[$doc:meta])* pub enum $name:ident {
        $($(#[$variant_doc:meta])* $variant:ident($record:ty) = $tag:literal,)*
    })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_doc])* $variant($record),)*
        }

        impl $name {
            /// The variant's number, and its record's bytes.
            #[inline]
            pub fn to_bytes(&self) -> (u8, &[u8]) {
                match self {
                    $(Self::$variant(record) => ($tag, zerocopy::IntoBytes::as_bytes(record)),)*
                }
            }

            /// Whether a variant has this number.
            pub fn has_tag(tag: u8) -> bool {
                [$($tag),*].contains(&tag)
            }

            /// The inverse of [`to_bytes`](Self::to_bytes), if the number and the bytes are valid.
            pub fn from_bytes(tag: u8, bytes: &[u8]) -> Option<Self> {
                match tag {
                    $($tag => zerocopy::TryFromBytes::try_read_from_bytes(bytes).ok().map(Self::$variant),)*
                    _ => None,
                }
            }
        }

        // With the eight bytes that a ring adds to each slot, a record stays within two cache lines.
        const _: () = assert!(size_of::<$name>() <= 120);
    )*};
}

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
        /// A trade has been annulled.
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
    }
}

impl Command {
    /// The market time at which it was given. A barrier has none, and gives zero.
    #[inline]
    pub fn time(&self) -> Timestamp {
        match self {
            Self::New(request) | Self::Amend(request) | Self::Cancel(request) => request.time,
            Self::Barrier(_) => Timestamp(0),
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
            Self::Added(it) | Self::Reduced(it) | Self::Deleted(it) => it.security,
            Self::Traded(it) | Self::TradeCancelled(it) => it.security,
            Self::Settled(it) | Self::Closed(it) => it.security,
            Self::Listed(it) | Self::Limits(it) | Self::CoolingOff(CoolingOff { band: it, .. }) => {
                it.security
            }
            Self::Equilibrium(it) => it.security,
            Self::Suspended(it) | Self::Resumed(it) | Self::Uncrossed(it) | Self::Called(it) => it,
            Self::NewDay(_)
            | Self::Period(_)
            | Self::Sampled(_)
            | Self::Injected(_)
            | Self::News(_) => return None,
        })
    }
}

/// Declares fixed-layout records. `IntoBytes` refuses to compile one that has padding.
macro_rules! records {
    ($($(#[$doc:meta])* pub struct $name:ident { $($fields:tt)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[derive(zerocopy::TryFromBytes, zerocopy::IntoBytes)]
        #[derive(zerocopy::Immutable, zerocopy::KnownLayout)]
        #[repr(C)]
        #[non_exhaustive]
        pub struct $name { $($fields)* }
    )*};
}
use records;

/// Declares one-byte enums for use in records. The first variant is the default, and a new one
/// goes at the end, because a journal holds their numbers.
macro_rules! choices {
    ($($(#[$doc:meta])* pub enum $name:ident { $($variants:tt)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[derive(zerocopy::TryFromBytes, zerocopy::IntoBytes)]
        #[derive(zerocopy::Immutable, zerocopy::KnownLayout)]
        #[repr(u8)]
        #[non_exhaustive]
        pub enum $name { #[default] $($variants)* }
    )*};
}
use choices;
