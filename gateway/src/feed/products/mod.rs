//! What OMD-C says: the engine's events in, each product's messages out.
//!
//! Each product is a type behind the trait in `product`, and writes only to its own channels.
//! `dispatcher` keeps the `market` state that they share, and calls those that are switched on.
//! `snapshot` is what the archive remembers of their messages.

mod broker_queue;
mod channels;
mod conflation;
mod definitions;
mod dispatcher;
mod full_tick;
mod market;
mod news;
mod odd_lot;
mod premium;
mod price_view;
mod product;
mod reference;
mod security_status;
mod session_status;
mod short_name;
mod snapshot;
mod standard;
mod tickers;
mod trades;
mod turnover;
mod withheld;

pub(super) use channels::disaster_recovery_channel;
pub(super) use dispatcher::{PREFETCH_BATCH, Products};
pub(super) use snapshot::SnapshotState;
