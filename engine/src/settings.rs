//! How much the engine holds.

/// The engine's sizes. Up to the warm sizes it neither allocates nor touches a new page of memory;
/// beyond them a table doubles, until its limit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// Resting orders for which memory is in place from the start.
    pub warm_orders: u32,
    /// Consecutive Client Order IDs for which memory is in place from the start.
    pub warm_ids: u32,
    /// Beyond this many resting orders, new ones are rejected.
    pub max_orders: u32,
    /// Beyond this many Client Order IDs in a day, requests are rejected. IDs count in aligned
    /// blocks of 128, so scattered ones reach the limit sooner.
    pub max_ids: u32,
}

impl Default for Settings {
    fn default() -> Self {
        Self { warm_orders: 1 << 17, warm_ids: 1 << 23, max_orders: 10_000_000, max_ids: 1 << 30 }
    }
}
