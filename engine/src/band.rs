//! A range of prices.

use lionrock_proto::record::Limits;
use lionrock_proto::{Percentage, Price, Side, SpreadTable};
use serde::{Deserialize, Serialize};

/// Both ends are inside.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Band {
    pub(crate) low: Price,
    pub(crate) high: Price,
}

impl Band {
    /// So many percent around a price, rounded inwards.
    #[inline]
    pub(crate) fn around(centre: Price, percentage: Percentage, table: &SpreadTable) -> Self {
        Self::exactly_around(centre, percentage).rounded(table)
    }

    /// So many percent around a price, to the thousandth.
    #[inline]
    pub(crate) fn exactly_around(centre: Price, percentage: Percentage) -> Self {
        let distance = percentage.of(centre).0;
        Self {
            low: Price(centre.0 - distance),
            high: Price(centre.0.saturating_add(distance)),
        }
    }

    /// Rounded inwards, to prices on the table (Rules 501G, 501L and 513B).
    pub(crate) fn rounded(self, table: &SpreadTable) -> Self {
        Self {
            low: table.price(table.round(self.low, Side::Sell)),
            high: table.price(table.round(self.high, Side::Buy)),
        }
    }

    pub(crate) fn between(a: Price, b: Price) -> Self {
        Self {
            low: a.min(b),
            high: a.max(b),
        }
    }

    /// The limits that an event states.
    pub(crate) fn of_limits(limits: &Limits) -> Self {
        Self {
            low: limits.lower,
            high: limits.upper,
        }
    }

    /// The low and the high end, as records and summaries take them.
    pub(crate) fn ends(self) -> [Price; 2] {
        [self.low, self.high]
    }

    #[inline]
    pub(crate) fn contains(self, price: Price) -> bool {
        (self.low..=self.high).contains(&price)
    }

    /// Whether a price is past the aggressive end for `side`: above the band for a buy.
    #[inline]
    pub(crate) fn is_passed(self, price: Price, side: Side) -> bool {
        let end = match side {
            Side::Buy => self.high,
            Side::Sell => self.low,
        };
        side.is_better(price, end)
    }

    /// The side on which a price would be too aggressive, if it is outside.
    #[inline]
    pub(crate) fn breach(self, price: Price) -> Option<Side> {
        Side::BOTH
            .into_iter()
            .find(|&side| self.is_passed(price, side))
    }

    #[inline]
    pub(crate) fn widened_to(band: Option<Self>, price: Price) -> Self {
        match band {
            Some(band) => Self {
                low: band.low.min(price),
                high: band.high.max(price),
            },
            None => Self {
                low: price,
                high: price,
            },
        }
    }
}
