//! What enters and leaves the engine. Each variant holds one fixed-layout record with no padding
//! and no pointers, so it crosses a ring by value and its bytes can be stored as they are.

mod market;
mod order;
mod reason;
mod report;

pub use market::{BookChange, Trade};
pub use order::{FirmId, OrderKind, OrderRequest, OrderTerms, Restrictions, SessionId, ShortText};
pub use reason::Reason;
pub use report::{ExecutionId, Fill, Report, Role};

/// An input to the engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// Enters an order.
    New(OrderRequest),
    /// Changes the order named by [`OrderRequest::original`].
    Amend(OrderRequest),
    /// Cancels the order named by [`OrderRequest::original`].
    Cancel(OrderRequest),
    /// Changes nothing, and comes back as [`ClientEvent::Barrier`].
    Barrier(SessionId),
}

/// An output of the engine for one session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ClientEvent {
    /// What became of an order or a request.
    Report(Report),
    /// Every event of the commands before this session's [`Command::Barrier`] has been given.
    Barrier(SessionId),
}

/// An output of the engine for the feed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MarketEvent {
    /// An order has joined the back of its queue.
    Added(BookChange),
    /// A resting order has fewer shares.
    Reduced(BookChange),
    /// An order has left the book.
    Deleted(BookChange),
    /// Shares have changed hands.
    Traded(Trade),
}

// With the eight bytes that a ring adds to each slot, a record stays within two cache lines.
const _: () = assert!(size_of::<Command>() <= 120 && size_of::<ClientEvent>() <= 120);
const _: () = assert!(size_of::<MarketEvent>() <= 56);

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
