//! What is known about a listed security before the day begins.

use std::fmt;

use jiff::civil::Date;

use crate::{Percentage, Price, Quantity, SecurityCode, SpreadCode};

/// One line of the securities list.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Security {
    /// The stock code.
    pub code: SecurityCode,
    /// The short name.
    pub name: String,
    /// The ISIN, or empty.
    pub isin: String,
    /// The market segment.
    pub market: Market,
    /// The kind of product.
    pub product: Product,
    /// Shares in a board lot; never zero.
    pub lot: Quantity,
    /// Which spread table applies.
    pub spread: SpreadCode,
    /// The trading currency.
    pub currency: Currency,
    /// The previous closing price, which need not be on the spread table.
    pub previous_close: Option<Price>,
    /// Designated for short selling.
    pub short_sell: bool,
    /// Takes part in the pre-opening auction.
    pub pos: bool,
    /// Takes part in the closing auction.
    pub cas: bool,
    /// Covered by volatility control.
    pub vcm: bool,
    /// Admitted to CCASS.
    pub ccass: bool,
    /// Subject to stamp duty.
    pub stamp_duty: bool,
    /// For a bond: offered to professional investors only.
    pub professional_only: bool,
    /// When a bond, warrant or contract expires.
    pub expiry: Option<Date>,
    /// The width of its volatility band, if that is not the rulebook's.
    pub vcm_percent: Option<Percentage>,
    /// Has no pre-opening limits today: a first day, an ex-date or a resumption (Rule 501G(3A)).
    pub free_open: bool,
    /// Its first bid and first ask of today may be any distance from the close (Rule 504).
    pub free_quote: bool,
    /// Trades on through lunch (Rule 501A), as all of [`Market::Extended`] does.
    pub extended_trading: bool,
    /// Exempt from the tick rule for short sales, as every exchange traded product is anyway.
    pub tick_exempt: bool,
    /// Takes that exemption away from an exchange traded product.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub tick_exemption_withdrawn: bool,
    /// A share or warrant of a special purpose acquisition company (Rule 593).
    pub spac: bool,
    /// What calls a callable bull/bear contract.
    pub call: Option<Call>,
    /// What a bond pays in a year on 100 of face value.
    pub coupon: Option<Price>,
}

impl Security {
    /// A Main Board equity in Hong Kong dollars on Part A, with every flag off and no close.
    pub fn new(code: SecurityCode, name: impl Into<String>, lot: Quantity) -> Self {
        Self {
            code,
            name: name.into(),
            isin: String::new(),
            market: Market::Main,
            product: Product::Equity,
            lot,
            spread: SpreadCode::PartA,
            currency: Currency::HKD,
            previous_close: None,
            short_sell: false,
            pos: false,
            cas: false,
            vcm: false,
            ccass: false,
            stamp_duty: false,
            professional_only: false,
            expiry: None,
            vcm_percent: None,
            free_open: false,
            free_quote: false,
            extended_trading: false,
            tick_exempt: false,
            tick_exemption_withdrawn: false,
            spac: false,
            call: None,
            coupon: None,
        }
    }

    /// Whether short sales are free of the tick rule (Rule 563D).
    pub fn is_tick_exempt(&self) -> bool {
        self.tick_exempt || (self.product.is_etp() && !self.tick_exemption_withdrawn)
    }

    /// Grants that exemption or withdraws it, whatever the product.
    pub fn set_tick_exempt(&mut self, is_exempt: bool) {
        self.tick_exempt = is_exempt;
        self.tick_exemption_withdrawn = !is_exempt && self.product.is_etp();
    }
}

/// A contract is called when its underlying trades at or through a price (Rule 583A).
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Call {
    /// The underlying security.
    pub underlying: SecurityCode,
    /// The call price.
    pub price: Price,
    /// A bull contract is called by a fall, and a bear contract by a rise.
    pub bull: bool,
}

impl Call {
    /// The call of a bull contract, or else of a bear contract.
    pub fn new(underlying: SecurityCode, price: Price, bull: bool) -> Self {
        Self {
            underlying,
            price,
            bull,
        }
    }
}

/// A market segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Market {
    /// The Main Board.
    Main,
    /// GEM.
    Gem,
    /// Nasdaq securities admitted for trading only.
    Nasdaq,
    /// Extended trading securities.
    Extended,
}

impl Market {
    /// Every segment.
    pub const ALL: &[Self] = &[Self::Main, Self::Gem, Self::Nasdaq, Self::Extended];

    /// The segment's code in both protocols.
    pub const fn code(self) -> &'static str {
        match self {
            Self::Main => "MAIN",
            Self::Gem => "GEM",
            Self::Nasdaq => "NASD",
            Self::Extended => "ETS",
        }
    }
}

/// A kind of product.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Product {
    /// An ordinary share.
    Equity,
    /// A depositary receipt on ordinary shares.
    DepositaryReceipt,
    /// A real estate investment trust.
    Reit,
    /// An exchange traded fund.
    Etf,
    /// A leveraged or inverse product.
    LeveragedInverse,
    /// Any other unit trust or mutual fund, which HKEX lists among exchange traded products.
    UnitTrust,
    /// A debt security.
    Bond,
    /// A warrant issued by the company itself.
    EquityWarrant,
    /// A derivative warrant.
    DerivativeWarrant,
    /// An inline warrant.
    InlineWarrant,
    /// A callable bull/bear contract.
    Cbbc,
}

impl Product {
    /// Whether this is an exchange traded product (ETP).
    pub const fn is_etp(self) -> bool {
        matches!(self, Self::Etf | Self::LeveragedInverse | Self::UnitTrust)
    }

    /// Whether this is a structured product.
    pub const fn is_structured(self) -> bool {
        matches!(
            self,
            Self::DerivativeWarrant | Self::InlineWarrant | Self::Cbbc
        )
    }

    /// OMD-C's InstrumentType and ProductType.
    pub const fn feed_types(self) -> (&'static str, u8) {
        match self {
            Self::Equity => ("EQTY", 1),
            Self::DepositaryReceipt => ("EQTY", 7),
            Self::Reit => ("TRST", 8),
            Self::Etf => ("TRST", 16),
            Self::LeveragedInverse => ("TRST", 10),
            Self::UnitTrust => ("TRST", 9),
            Self::Bond => ("BOND", 4),
            Self::EquityWarrant => ("WRNT", 13),
            Self::DerivativeWarrant => ("WRNT", 3),
            Self::InlineWarrant => ("WRNT", 15),
            Self::Cbbc => ("WRNT", 11),
        }
    }
}

impl fmt::Display for Product {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Equity => "equity",
            Self::DepositaryReceipt => "depositary-receipt",
            Self::Reit => "reit",
            Self::Etf => "etf",
            Self::LeveragedInverse => "leveraged-inverse",
            Self::UnitTrust => "unit-trust",
            Self::Bond => "bond",
            Self::EquityWarrant => "equity-warrant",
            Self::DerivativeWarrant => "derivative-warrant",
            Self::InlineWarrant => "inline-warrant",
            Self::Cbbc => "cbbc",
        })
    }
}

/// A three-letter ISO 4217 currency code.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
#[serde(into = "String", try_from = "String")]
pub struct Currency([u8; 3]);

impl Currency {
    /// The Hong Kong dollar.
    pub const HKD: Self = Self(*b"HKD");

    /// Reads three letters in either case. HKEX's list writes `RMB` where ISO has `CNY`.
    pub fn new(code: &str) -> Option<Self> {
        let mut letters: [u8; 3] = code.as_bytes().try_into().ok()?;
        letters.make_ascii_uppercase();
        if &letters == b"RMB" {
            letters = *b"CNY";
        }
        letters
            .iter()
            .all(u8::is_ascii_uppercase)
            .then_some(Self(letters))
    }

    /// The code.
    pub fn as_str(&self) -> &str {
        std::str::from_utf8(&self.0).expect("three ASCII letters")
    }
}

impl TryFrom<String> for Currency {
    type Error = &'static str;

    fn try_from(code: String) -> Result<Self, Self::Error> {
        Self::new(&code).ok_or("a currency is three letters")
    }
}

impl From<Currency> for String {
    fn from(currency: Currency) -> Self {
        currency.as_str().into()
    }
}
