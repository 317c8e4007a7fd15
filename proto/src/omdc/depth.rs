//! The ten price levels of one side, as a receiver keeps them and as a publisher must follow them.

use super::{LevelUpdate, UpdateAction};
use crate::{Price, Side};

const LEVELS: usize = 10;

/// The totals at one price.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PriceLevel {
    /// The price.
    pub price: Price,
    /// The shares.
    pub quantity: u64,
    /// The number of orders.
    pub orders: u32,
}

/// One side's visible price levels, best first.
#[derive(Clone, Copy, Debug, Default)]
pub struct Depth {
    levels: [PriceLevel; LEVELS],
    len: usize,
}

impl Depth {
    /// Visible are the occupied prices within this many ticks, the best one included.
    pub const TICKS: u32 = LEVELS as u32;

    /// The levels.
    pub fn levels(&self) -> &[PriceLevel] {
        &self.levels[..self.len]
    }

    /// Applies an entry for this side, or a Clear. Returns false, and changes nothing, if the
    /// entry names a level that is not there.
    #[inline]
    pub fn apply(&mut self, entry: &LevelUpdate) -> bool {
        let at = usize::from(entry.price_level).wrapping_sub(1);
        let level = PriceLevel {
            price: entry.price,
            quantity: entry.aggregate_quantity,
            orders: entry.number_of_orders,
        };
        match entry.update_action {
            UpdateAction::NEW if at <= self.len && at < LEVELS => {
                self.len = LEVELS.min(self.len + 1);
                self.levels.copy_within(at..self.len - 1, at + 1);
                self.levels[at] = level;
            }
            UpdateAction::CHANGE if at < self.len => self.levels[at] = level,
            UpdateAction::DELETE if at < self.len => {
                self.levels.copy_within(at + 1..self.len, at);
                self.len -= 1;
            }
            UpdateAction::CLEAR => self.len = 0,
            _ => return false,
        }
        true
    }

    /// Becomes `visible`, and emits the entries that take a receiver there: from the best price to
    /// the worst, and nothing for a level that New entries have pushed off the end.
    #[inline]
    pub fn update(
        &mut self,
        side: Side,
        visible: impl IntoIterator<Item = PriceLevel>,
        mut emit: impl FnMut(LevelUpdate),
    ) {
        let mut apply_and_emit = |depth: &mut Self, at: usize, level: PriceLevel, update_action| {
            let entry = LevelUpdate {
                aggregate_quantity: level.quantity,
                price: level.price,
                number_of_orders: level.orders,
                side: side.into(),
                price_level: at as u8 + 1,
                update_action,
            };
            depth.apply(&entry);
            emit(entry);
        };
        let mut at = 0;
        for level in visible.into_iter().take(LEVELS) {
            while let Some(&old) = self
                .levels()
                .get(at)
                .filter(|old| side.is_better(old.price, level.price))
            {
                apply_and_emit(self, at, old, UpdateAction::DELETE);
            }
            match self.levels().get(at) {
                Some(&old) if old == level => {}
                Some(old) if old.price == level.price => {
                    apply_and_emit(self, at, level, UpdateAction::CHANGE)
                }
                _ => apply_and_emit(self, at, level, UpdateAction::NEW),
            }
            at += 1;
        }
        while let Some(&old) = self.levels().get(at) {
            apply_and_emit(self, at, old, UpdateAction::DELETE);
        }
    }

    /// Applies an entry to whichever of the bids and the asks it is for; a Clear is for both.
    #[inline]
    pub fn apply_to(sides: &mut [Self; 2], entry: &LevelUpdate) -> bool {
        match entry.update_action {
            UpdateAction::CLEAR => {
                for side in sides {
                    side.len = 0;
                }
                true
            }
            _ => sides
                .get_mut(usize::from(entry.side.0))
                .is_some_and(|side| side.apply(entry)),
        }
    }
}
