//! How the public books name an order, and how they show one.

use lionrock_proto::{Quantity, Side, Tick};

use super::store::Slot;

/// Names an order in the book that returned it. Once the order has gone it names nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct OrderKey {
    pub(super) slot: Slot,
    pub(super) serial: u64,
}

/// A copy of an order in the book.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Resting<T> {
    /// Its side.
    pub side: Side,
    /// Its price.
    pub tick: Tick,
    /// The shares that rest.
    pub quantity: Quantity,
    /// What the caller attached.
    pub data: T,
}
