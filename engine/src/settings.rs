//! What an engine is made with, beside its securities.

use crate::{Participants, Rulebook};

/// The rules, the participants and the sizes. Up to the warm sizes, board lot orders neither
/// allocate nor touch a new page of memory; beyond them a table doubles, until its limit. The
/// tables of quotes, odd lots and manual trades start small.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The edition of the rules.
    pub rulebook: Rulebook,
    /// Who is registered for what.
    pub participants: Participants,
    /// With the date, decides when each auction ends.
    pub seed: u64,
    /// In place of that, the seconds after 09:20 and after 16:08 at which they end, up to 120.
    pub auction_ends: Option<[u8; 2]>,
    /// Resting orders for which memory is in place from the start. With it comes a sixteenth as
    /// many runs of 64 prices, of which each occupied side of a book takes at least one.
    pub warm_orders: u32,
    /// Consecutive Client Order IDs for which memory is in place from the start.
    pub warm_ids: u32,
    /// Beyond this many resting orders, new ones are rejected.
    pub max_orders: u32,
    /// Beyond this many Client Order IDs in a day, requests are rejected. IDs count in aligned
    /// blocks of 128, so scattered ones reach the limit sooner.
    pub max_ids: u32,
    /// How many of the latest matched trades it remembers, so that they can be cancelled. An older
    /// one must be handed back first: see [`TradeSearch`](crate::TradeSearch).
    pub kept_trades: u32,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            rulebook: Rulebook::default(),
            participants: Participants::default(),
            seed: 1,
            auction_ends: None,
            warm_orders: 1 << 17,
            warm_ids: 1 << 23,
            max_orders: 10_000_000,
            max_ids: 1 << 30,
            kept_trades: 1 << 15,
        }
    }
}
