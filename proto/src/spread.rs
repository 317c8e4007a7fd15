//! Spread tables (Second Schedule to the Rules of the Exchange): which prices are valid, and how
//! to step between them.

use std::hint::select_unpredictable;

use crate::{Percentage, Price, Side, Tick};

/// How the securities list and the feed name a security's spread table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum SpreadCode {
    /// Code 1. The rulebook says which edition of Part A is in force.
    PartA,
    /// Code 3: debt securities.
    PartB,
    /// Code 4: Part E up to 1.00, for inline warrants.
    InlineWarrant,
    /// Code 5: exchange traded products.
    PartD,
    /// Code 6: structured products.
    PartE,
}

impl SpreadCode {
    /// Every code.
    pub const ALL: &[Self] = &[
        Self::PartA,
        Self::PartB,
        Self::InlineWarrant,
        Self::PartD,
        Self::PartE,
    ];

    /// The table that HKEX gives this number.
    pub fn from_number(number: u8) -> Option<Self> {
        Self::ALL
            .iter()
            .copied()
            .find(|code| code.number() == number)
    }

    /// HKEX's number for the table.
    pub const fn number(self) -> u8 {
        match self {
            Self::PartA => 1,
            Self::PartB => 3,
            Self::InlineWarrant => 4,
            Self::PartD => 5,
            Self::PartE => 6,
        }
    }

    /// The table as it stands since 3 August 2026.
    pub fn table(self) -> SpreadTable {
        let (lowest, bands) = match self {
            Self::PartA => (10, PART_A_2026),
            Self::PartB => (500, PART_B),
            Self::InlineWarrant => (10, INLINE_WARRANT),
            Self::PartD => (10, PART_D),
            Self::PartE => (10, PART_E),
        };
        let bands = bands
            .iter()
            .map(|&(up_to, spread)| (Price(up_to), Price(spread)));
        SpreadTable::new(Price(lowest), bands).expect("the published tables are well formed")
    }
}

/// Bands as (upper end, spread), in thousandths.
type Bands = &'static [(u32, u32)];

#[rustfmt::skip]
const PART_A_2026: Bands = &[
    (250, 1), (10_000, 5), (20_000, 10), (50_000, 20), (100_000, 50), (200_000, 100),
    (500_000, 200), (1_000_000, 500), (2_000_000, 1000), (5_000_000, 2000), (9_995_000, 5000),
];
const PART_B: Bands = &[(9_999_950, 50)];
#[rustfmt::skip]
const PART_D: Bands = &[
    (1000, 1), (5000, 2), (10_000, 5), (20_000, 10), (100_000, 20), (200_000, 50),
    (500_000, 100), (1_000_000, 200), (2_000_000, 500), (9_999_000, 1000),
];
#[rustfmt::skip]
const PART_E: Bands = &[
    (250, 1), (500, 5), (10_000, 10), (20_000, 20), (100_000, 50), (200_000, 100),
    (500_000, 200), (1_000_000, 500), (2_000_000, 1000), (5_000_000, 2000), (9_995_000, 5000),
];
const INLINE_WARRANT: Bands = &[(250, 1), (500, 5), (1000, 10)];

const MAX_BANDS: usize = 16;

/// The valid prices of a security. A band excludes its lower end and includes its upper end.
///
/// Unused bands start at `u32::MAX`, so finding a band is four halvings of a fixed array, with
/// no branch to mispredict.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SpreadTable {
    start_prices: [u32; MAX_BANDS],
    start_ticks: [u32; MAX_BANDS],
    spreads: [u32; MAX_BANDS],
    /// Zero for an unused band.
    widths: [u32; MAX_BANDS],
    highest: Price,
    last_tick: Tick,
}

/// One of a table's bands of prices, within which the spread is the same.
#[derive(Clone, Copy, Debug, Default)]
pub struct SpreadBand(u8);

impl SpreadTable {
    /// A table from its lowest price and its bands, each an upper end and a spread.
    ///
    /// `None` unless there are 1 to 16 bands, each a whole number of spreads above the one before,
    /// and all prices are positive and fit the feed's 31 bits.
    pub fn new(lowest: Price, bands: impl IntoIterator<Item = (Price, Price)>) -> Option<Self> {
        let mut table = Self {
            start_prices: [u32::MAX; MAX_BANDS],
            start_ticks: [u32::MAX; MAX_BANDS],
            spreads: [1; MAX_BANDS],
            widths: [0; MAX_BANDS],
            highest: lowest,
            last_tick: Tick(0),
        };
        for (band, (up_to, spread)) in bands.into_iter().enumerate() {
            let width = up_to
                .0
                .checked_sub(table.highest.0)
                .filter(|&width| width > 0)?;
            if band == MAX_BANDS || width.checked_rem(spread.0)? != 0 {
                return None;
            }
            table.start_prices[band] = table.highest.0;
            table.start_ticks[band] = table.last_tick.0;
            table.spreads[band] = spread.0;
            table.widths[band] = width;
            table.highest = up_to;
            table.last_tick.0 += width / spread.0;
        }
        let fits = lowest.0 > 0 && i32::try_from(table.highest.0).is_ok();
        (fits && table.highest > lowest).then_some(table)
    }

    /// The tick of the highest price.
    pub fn last_tick(&self) -> Tick {
        self.last_tick
    }

    /// The tick of a price, if it is on the table.
    #[inline(always)]
    pub fn tick(&self, price: Price) -> Option<Tick> {
        let below = self.at_or_below(price)?;
        below.exact.then_some(below.tick)
    }

    /// The band in which to look for prices near this one.
    pub fn band_near(&self, price: Price) -> SpreadBand {
        SpreadBand(band_of(&self.start_prices, price.min(self.highest).0) as u8)
    }

    /// As [`tick`](Self::tick), without the search for a band. `None` for a price outside this
    /// one, or at its upper end.
    #[inline(always)]
    pub fn tick_in_band(&self, price: Price, band: SpreadBand) -> Option<Tick> {
        let band = usize::from(band.0) % MAX_BANDS;
        let above = price.0.wrapping_sub(self.start_prices[band]);
        let steps = above.checked_div(self.spreads[band])?;
        let is_valid = above < self.widths[band] && above.is_multiple_of(self.spreads[band]);
        is_valid.then(|| Tick(self.start_ticks[band] + steps))
    }

    /// The price at a tick; past the end of the table, the highest price.
    #[inline]
    pub fn price(&self, tick: Tick) -> Price {
        let tick = tick.min(self.last_tick).0;
        let band = band_of(&self.start_ticks, tick);
        Price(self.start_prices[band] + (tick - self.start_ticks[band]) * self.spreads[band])
    }

    /// The valid price nearest to `price` that is no more aggressive on `side`: rounded down for a
    /// buy, up for a sell. Beyond an end of the table, that end.
    #[inline]
    pub fn round(&self, price: Price, side: Side) -> Tick {
        match self.at_or_below(price) {
            None => Tick(0),
            Some(below) if side == Side::Sell && !below.exact => {
                self.keener(below.tick, 1, side.opposite())
            }
            Some(below) => below.tick,
        }
    }

    /// `spreads` steps from a tick in the direction that is more aggressive on `side` (up for a
    /// buy), stopping at the ends of the table.
    #[inline]
    pub fn keener(&self, tick: Tick, spreads: u32, side: Side) -> Tick {
        let up = Tick(tick.0.saturating_add(spreads)).min(self.last_tick);
        let down = Tick(tick.0.saturating_sub(spreads));
        select_unpredictable(side == Side::Buy, up, down)
    }

    /// As [`keener`](Self::keener), from any price. From a price off the table the first step
    /// lands on the nearest valid price in that direction (an assumption).
    #[inline]
    pub fn step(&self, from: Price, spreads: u32, side: Side) -> Tick {
        let start = self.round(from, side);
        // Only from beyond an end does rounding move in the direction of travel.
        let taken = u32::from(side.is_better(self.price(start), from));
        self.keener(start, spreads.saturating_sub(taken), side)
    }

    /// The furthest valid price within a percentage of `from`, in the direction that is more
    /// aggressive on `side`. Limits round inwards (Rules 501G, 501L and 513B).
    #[inline]
    pub fn within(&self, from: Price, percentage: Percentage, side: Side) -> Tick {
        let distance = percentage.of(from).0;
        let limit = match side {
            Side::Buy => from.0.saturating_add(distance),
            Side::Sell => from.0 - distance,
        };
        self.round(Price(limit), side)
    }

    #[inline(always)]
    fn at_or_below(&self, price: Price) -> Option<AtOrBelow> {
        if price.0 < self.start_prices[0] {
            return None;
        }
        if price > self.highest {
            return Some(AtOrBelow {
                tick: self.last_tick,
                exact: false,
            });
        }
        let band = band_of(&self.start_prices, price.0);
        let above = price.0 - self.start_prices[band];
        let spread = self.spreads[band];
        let remainder = above % spread;
        Some(AtOrBelow {
            tick: Tick(self.start_ticks[band] + above / spread),
            exact: remainder == 0,
        })
    }
}

/// The highest tick at or below a price.
struct AtOrBelow {
    tick: Tick,
    /// Whether it is that price exactly.
    exact: bool,
}

/// The last band that starts at or below `value`, which the first one does.
#[inline]
fn band_of(starts: &[u32; MAX_BANDS], value: u32) -> usize {
    let halve = |band: usize, step: usize| {
        select_unpredictable(starts[band + step] <= value, band + step, band)
    };
    halve(halve(halve(halve(0, 8), 4), 2), 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn price(text: &str) -> Price {
        text.parse().unwrap()
    }

    #[test]
    fn ticks_and_prices_are_inverse_and_nothing_lies_between() {
        for code in SpreadCode::ALL {
            let table = code.table();
            for tick in 0..table.last_tick().0 {
                let here = table.price(Tick(tick));
                let next = table.price(Tick(tick + 1));
                assert_eq!(table.tick(here), Some(Tick(tick)));
                if next.0 - here.0 > 1 {
                    assert_eq!(table.tick(Price(here.0 + 1)), None);
                    assert_eq!(table.round(Price(next.0 - 1), Side::Buy), Tick(tick));
                    assert_eq!(table.round(Price(here.0 + 1), Side::Sell), Tick(tick + 1));
                }
            }
        }
    }

    #[test]
    fn a_band_gives_the_ticks_of_its_own_prices_and_no_others() {
        for code in SpreadCode::ALL {
            let table = code.table();
            let edges = table.start_prices.into_iter().chain([0, table.highest.0]);
            let near = |edge: u32| (-60..60).map(move |by| Price(edge.wrapping_add_signed(by)));
            for price in edges.flat_map(near) {
                for band in (0..MAX_BANDS as u8).map(SpreadBand) {
                    let is_inside = band.0 == table.band_near(price).0 && price != table.highest;
                    let expected = table.tick(price).filter(|_| is_inside);
                    assert_eq!(
                        table.tick_in_band(price, band),
                        expected,
                        "{price} in {band:?}"
                    );
                }
            }
        }
    }

    #[test]
    fn each_table_has_its_published_ends() {
        let ends = SpreadCode::ALL.iter().map(|code| {
            let table = code.table();
            format!(
                "{} {}",
                table.price(Tick(0)),
                table.price(table.last_tick())
            )
        });
        assert_eq!(
            ends.collect::<Vec<_>>(),
            [
                "0.010 9995.000",
                "0.500 9999.950",
                "0.010 1.000",
                "0.010 9999.000",
                "0.010 9995.000"
            ]
        );
        let table = SpreadCode::PartA.table();
        assert_eq!(
            [0, 9, 10_000_000, u32::MAX].map(|p| table.tick(Price(p))),
            [None; 4]
        );
    }

    #[test]
    fn steps_cross_bands_and_stop_at_the_ends() {
        let table = SpreadCode::PartE.table();
        let step = |from, n, side| table.price(table.step(price(from), n, side)).to_string();
        assert_eq!(step("10.20", 24, Side::Sell), "9.860");
        assert_eq!(step("0.249", 2, Side::Buy), "0.255");
        assert_eq!(step("0.020", 24, Side::Sell), "0.010");
        assert_eq!(step("9990", 24, Side::Buy), "9995.000");
    }

    #[test]
    fn the_first_step_from_off_the_table_lands_on_it() {
        let table = SpreadCode::PartE.table();
        let step = |from, n, side| table.price(table.step(price(from), n, side)).to_string();
        assert_eq!(step("10.011", 1, Side::Buy), "10.020");
        assert_eq!(step("10.011", 1, Side::Sell), "10.000");
        assert_eq!(step("0.005", 2, Side::Buy), "0.011");
        assert_eq!(step("0.005", 2, Side::Sell), "0.010");
        assert_eq!(step("12000", 1, Side::Sell), "9995.000");
    }

    #[test]
    fn a_malformed_table_is_refused() {
        let table = |lowest, bands: &[(u32, u32)]| {
            SpreadTable::new(
                Price(lowest),
                bands.iter().map(|&(a, b)| (Price(a), Price(b))),
            )
        };
        assert!(table(10, &[(20, 5)]).is_some());
        for bands in [
            &[][..],
            &[(20, 3)],
            &[(20, 0)],
            &[(20, 5), (20, 5)],
            &[(u32::MAX, 5)],
        ] {
            assert_eq!(table(10, bands), None, "{bands:?}");
        }
    }
}
