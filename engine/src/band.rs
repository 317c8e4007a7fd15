//! A range of prices.

use lionrock_proto::{Percentage, Price, Side, SpreadTable};

/// Both ends are inside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Band {
    pub(crate) low: Price,
    pub(crate) high: Price,
}

impl Band {
    /// So many percent around a price, rounded inwards.
    #[inline]
    pub(crate) fn around(centre: Price, percentage: Percentage, table: &SpreadTable) -> Self {
        let [high, low] =
            Side::BOTH.map(|side| table.price(table.within(centre, percentage, side)));
        Self { low, high }
    }

    pub(crate) fn between(a: Price, b: Price) -> Self {
        Self {
            low: a.min(b),
            high: a.max(b),
        }
    }

    pub(crate) fn ends(self) -> [Price; 2] {
        [self.low, self.high]
    }

    #[inline]
    pub(crate) fn contains(self, price: Price) -> bool {
        (self.low..=self.high).contains(&price)
    }

    /// Whether a price is past the end that is keener on `side`: above the band for a buy.
    #[inline]
    pub(crate) fn is_passed(self, price: Price, side: Side) -> bool {
        side.is_better(
            price,
            if side == Side::Buy {
                self.high
            } else {
                self.low
            },
        )
    }

    /// The side on which a price would be too keen, if it is outside.
    #[inline]
    pub(crate) fn breach(self, price: Price) -> Option<Side> {
        Side::BOTH
            .into_iter()
            .find(|&side| self.is_passed(price, side))
    }

    #[inline]
    pub(crate) fn widened_to(band: Option<Self>, price: Price) -> Self {
        band.map_or(
            Self {
                low: price,
                high: price,
            },
            |it| Self {
                low: it.low.min(price),
                high: it.high.max(price),
            },
        )
    }
}

/// Rule 505A: whether one price is nine times the other or more.
#[inline]
pub(crate) fn is_nine_times_apart(a: Price, b: Price) -> bool {
    u64::from(a.max(b).0) >= 9 * u64::from(a.min(b).0)
}
