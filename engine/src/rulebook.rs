//! The numbers in the rules.

use lionrock_proto::{Price, Side, SpreadTable, Tick};

/// The figures that differ between editions of the rules.
#[derive(Clone, Debug)]
pub(crate) struct Rulebook {
    /// Price queues that an enhanced or special limit order may trade with (Rule 506A).
    pub(crate) queues: u32,
    /// How many spreads from the anchor a quotation may lie (Rule 506A).
    pub(crate) quotation_spreads: u32,
    /// How far it may lie instead, if that is further.
    pub(crate) quotation_range: Percentage,
    /// The same for exchange traded products.
    pub(crate) etp_quotation_range: Percentage,
    /// The largest order, in board lots (Rule 517(6)).
    pub(crate) max_lots: u32,
    /// The most orders in one queue (Rule 511).
    pub(crate) max_queue: u32,
}

impl Rulebook {
    pub(crate) const OF_2026: Self = Self {
        queues: 10,
        quotation_spreads: 24,
        quotation_range: Percentage { basis_points: 500 },
        etp_quotation_range: Percentage { basis_points: 350 },
        max_lots: 3000,
        max_queue: 40_000,
    };
}

/// A distance from a price.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Percentage {
    basis_points: u16,
}

impl Percentage {
    /// The furthest valid price within this distance of `from`, in the direction that is keener
    /// on `side`. Limits round inwards (Rules 501G, 501L, 513B).
    pub(crate) fn step(self, table: &SpreadTable, from: Price, side: Side) -> Tick {
        let distance = (u64::from(from.0) * u64::from(self.basis_points) / 10_000) as u32;
        let limit = match side {
            Side::Buy => from.0.saturating_add(distance),
            Side::Sell => from.0.saturating_sub(distance),
        };
        table.round(Price(limit), side)
    }
}
