//! Prices, quantities and identifiers, each a type of its own so that a mix-up fails to compile.

use std::fmt;
use std::hint::select_unpredictable;
use std::ops::{Add, AddAssign, Sub, SubAssign};
use std::str::FromStr;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, TryFromBytes};

/// Declares an integer newtype that may sit in a fixed-layout record.
macro_rules! unit {
    ($(#[$doc:meta])* $name:ident($inner:ty)) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
        #[derive(serde::Serialize, serde::Deserialize)]
        #[repr(transparent)]
        pub struct $name(pub $inner);
    };
}
pub(crate) use unit;

/// Declares units that print as their plain number.
macro_rules! numbers {
    ($($(#[$doc:meta])* $name:ident($inner:ty);)*) => {$(
        unit!($(#[$doc])* $name($inner));

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    )*};
}

numbers! {
    /// A number of shares.
    Quantity(u32);
    /// A stock code, such as 700.
    SecurityCode(u32);
    /// A broker number.
    BrokerId(u16);
    /// The number that a broker gives to a request, unique for that broker all day.
    ClientOrderId(u32);
    /// The number that the exchange gives to an order, the same in reports and on the feed.
    OrderId(u64);
    /// Counts one security's trades of the day from 1.
    TradeId(u32);
    /// A price's position on its spread table; the lowest price is tick 0.
    Tick(u32);
}

unit! {
    /// A price in thousandths of the trading currency. On the wire, 0 stands for no price.
    Price(u32)
}

unit! {
    /// OCG-C's number: a signed count of 10^-8 units, for prices and quantities alike.
    Decimal(i64)
}

impl Price {
    /// The highest price that the feed can carry.
    pub const MAX: Self = Self(i32::MAX as u32);

    /// `None` for the 0 that stands for no price.
    pub fn non_zero(self) -> Option<Self> {
        (self.0 != 0).then_some(self)
    }
}

impl SecurityCode {
    /// The highest stock code.
    pub const MAX: Self = Self(99_999);
}

impl ClientOrderId {
    /// The highest Client Order ID.
    pub const MAX: Self = Self(99_999_999);
}

impl TradeId {
    /// The Trade Match ID that both sides' reports carry: the stock code, then this number in ten
    /// digits. So a fill can be found on the feed.
    pub fn match_id(self, security: SecurityCode) -> u64 {
        u64::from(security.0)
            .wrapping_mul(10_000_000_000)
            .wrapping_add(self.0.into())
    }
}

impl Quantity {
    /// No shares.
    pub const ZERO: Self = Self(0);
}

impl Add for Quantity {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Quantity {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl AddAssign for Quantity {
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl SubAssign for Quantity {
    fn sub_assign(&mut self, other: Self) {
        self.0 -= other.0;
    }
}

impl fmt::Display for Price {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}.{:03}", self.0 / 1000, self.0 % 1000))
    }
}

/// Text that is not a price.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is not a price: write digits with at most three decimals, such as 461.20")]
pub struct ParsePriceError(String);

impl FromStr for Price {
    type Err = ParsePriceError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let well_formed = !whole.is_empty()
            && fraction.len() <= 3
            && whole
                .bytes()
                .chain(fraction.bytes())
                .all(|b| b.is_ascii_digit());
        let error = || ParsePriceError(text.to_owned());
        if !well_formed {
            return Err(error());
        }
        let thousandths = format!("{whole}{fraction:0<3}");
        thousandths.parse().map(Self).map_err(|_| error())
    }
}

impl Decimal {
    const ONE: i64 = 100_000_000;
    const THOUSANDTH: i64 = Self::ONE / 1000;

    /// The value as a number of shares, if it is whole and not negative.
    #[inline]
    pub fn shares(self) -> Option<u64> {
        self.exact_count_of(Self::ONE)
    }

    /// The value as a quantity, if it is one exactly.
    #[inline]
    pub fn quantity(self) -> Option<Quantity> {
        self.shares()?.try_into().ok().map(Quantity)
    }

    /// The value as a price, if it is one exactly.
    #[inline]
    pub fn price(self) -> Option<Price> {
        let thousandths = self.exact_count_of(Self::THOUSANDTH)?;
        thousandths.try_into().ok().map(Price)
    }

    #[inline(always)]
    fn exact_count_of(self, unit: i64) -> Option<u64> {
        let value = u64::try_from(self.0).ok()?;
        let count = value / unit as u64;
        (count * unit as u64 == value).then_some(count)
    }
}

impl From<Price> for Decimal {
    fn from(price: Price) -> Self {
        Self(i64::from(price.0) * Self::THOUSANDTH)
    }
}

impl From<Quantity> for Decimal {
    fn from(quantity: Quantity) -> Self {
        Self(i64::from(quantity.0) * Self::ONE)
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        let size = self.0.unsigned_abs();
        let one = Self::ONE.unsigned_abs();
        let text = format!("{sign}{}.{:08}", size / one, size % one);
        f.pad(text.trim_end_matches('0').trim_end_matches('.'))
    }
}

/// A distance from a price, above 0% and up to 100%, in hundredths of a percent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Percentage(u16);

impl Percentage {
    /// The distance in thousandths, rounded down.
    #[inline]
    pub fn of(self, price: Price) -> Price {
        Price((u64::from(price.0) * u64::from(self.0) / 10_000) as u32)
    }
}

/// Reads `10`, `3.5` or `3.5%`.
impl FromStr for Percentage {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim_end_matches(['%', ' ']).parse() {
            Ok(Price(thousandths @ 10..=100_000)) if thousandths % 10 == 0 => {
                Ok(Self((thousandths / 10) as u16))
            }
            _ => Err(format!(
                "{text:?} is not a percentage: write a number from 0.01 to 100, such as 10 or 3.5"
            )),
        }
    }
}

impl TryFrom<String> for Percentage {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Percentage> for String {
    fn from(percentage: Percentage) -> Self {
        percentage.to_string()
    }
}

impl fmt::Display for Percentage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Decimal::from(Price(10 * u32::from(self.0))).fmt(f)
    }
}

/// A side of the book.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Hash,
    TryFromBytes,
    IntoBytes,
    Immutable,
    KnownLayout,
    serde::Serialize,
    serde::Deserialize,
)]
#[serde(rename_all = "kebab-case")]
#[repr(u8)]
#[expect(clippy::exhaustive_enums, reason = "a book has two sides")]
pub enum Side {
    /// Bids.
    #[default]
    Buy,
    /// Asks, short sales included.
    Sell,
}

impl Side {
    /// Bids, then asks.
    pub const BOTH: [Self; 2] = [Self::Buy, Self::Sell];

    /// The side that this one trades with.
    #[must_use]
    pub const fn opposite(self) -> Self {
        match self {
            Self::Buy => Self::Sell,
            Self::Sell => Self::Buy,
        }
    }

    /// Whether `a` is the more aggressive price on this side: higher for a buy, lower for a sell.
    #[inline]
    pub fn is_better<P: Ord>(self, a: P, b: P) -> bool {
        // The next order's side is a toss-up, so a branch on it would often be mispredicted.
        select_unpredictable(self == Self::Buy, a > b, a < b)
    }

    /// The less aggressive of two prices on this side.
    #[inline]
    pub fn worse<P: Ord + Copy>(self, a: P, b: P) -> P {
        select_unpredictable(self.is_better(a, b), b, a)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prices_parse_and_print_with_three_decimals() {
        for (text, printed) in [
            ("461.2", "461.200"),
            ("0.01", "0.010"),
            ("9995", "9995.000"),
        ] {
            assert_eq!(text.parse::<Price>().unwrap().to_string(), printed);
        }
        for text in [
            "",
            ".5",
            "1.2345",
            "-1",
            "+1",
            "1e3",
            "4294967.296",
            "1.2.3",
        ] {
            assert!(text.parse::<Price>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_decimal_converts_only_when_exact() {
        assert_eq!(Decimal(25_000_000).price(), Some(Price(250)));
        assert_eq!(Decimal(10_000_000_000).quantity(), Some(Quantity(100)));
        for odd in [1, -100_000_000, i64::MAX, i64::MIN, 500_000_000_000_000_000] {
            assert_eq!(
                (Decimal(odd).price(), Decimal(odd).quantity()),
                (None, None)
            );
        }
    }

    #[test]
    fn a_decimal_prints_without_trailing_zeros() {
        let printed = [38_020_000_000, 0, -1, 10_000_000_000].map(|n| Decimal(n).to_string());
        assert_eq!(printed, ["380.2", "0", "-0.00000001", "100"]);
    }
}
