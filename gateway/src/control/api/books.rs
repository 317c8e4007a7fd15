//! A security's book, its prices, and the state of its auction and volatility control.

use lionrock_engine::{AuctionSummary, Engine, Summary};
use lionrock_proto::omdc::PriceLevel;
use lionrock_proto::{Currency, Price, Quantity, Security, SecurityCode, Side, Timestamp};
use serde::Serialize;

use super::format;
use super::refusal::Refusal;
use super::securities::Securities;
use crate::matching::Matcher;
use crate::runtime::mailbox::Address;

/// The engine's thread copies at most this many levels of a side.
const MAX_DEPTH: usize = 1000;

pub(crate) struct Books {
    matcher: Address<Matcher>,
    securities: Securities,
}

impl Books {
    pub(super) fn new(matcher: Address<Matcher>, securities: Securities) -> Self {
        Self {
            matcher,
            securities,
        }
    }

    /// A book with its best `depth` levels on each side, up to 1,000.
    pub(crate) fn get(&self, code: SecurityCode, depth: usize) -> Result<Book, Refusal> {
        let security = self.securities.get(code)?;
        let depth = depth.min(MAX_DEPTH);
        self.matcher
            .ask(move |matcher| Book::read(matcher.engine(), security, depth))?
            .ok_or_else(|| Refusal::NotFound("the engine has no such security".into()))
    }
}

/// One security, between two of the engine's commands.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Book {
    pub(crate) code: SecurityCode,
    pub(crate) name: String,
    /// The board lot.
    pub(crate) lot: Quantity,
    pub(crate) currency: Currency,
    pub(crate) state: TradingState,
    #[serde(serialize_with = "format::price")]
    pub(crate) previous_close: Option<Price>,
    #[serde(serialize_with = "format::price")]
    pub(crate) nominal: Option<Price>,
    #[serde(serialize_with = "format::price")]
    pub(crate) high: Option<Price>,
    #[serde(serialize_with = "format::price")]
    pub(crate) low: Option<Price>,
    /// Today's closing price, once there is one.
    #[serde(serialize_with = "format::price")]
    pub(crate) close: Option<Price>,
    /// How many trades it has had today.
    pub(crate) trades: u32,
    pub(crate) auction: Option<Auction>,
    pub(crate) volatility: Option<VolatilityBand>,
    /// The best first.
    pub(crate) bids: Vec<Level>,
    /// The best first.
    pub(crate) asks: Vec<Level>,
}

impl Book {
    fn read(engine: &Engine, security: Security, depth: usize) -> Option<Self> {
        let code = security.code;
        let summary = engine.summary(code)?;
        let levels = |side| engine.levels(code, side).take(depth).map(Level::new);
        Some(Self {
            code,
            name: security.name,
            lot: security.lot,
            currency: security.currency,
            state: TradingState::of(&summary),
            previous_close: summary.previous_close,
            nominal: summary.nominal,
            high: summary.range.map(|[_, high]| high),
            low: summary.range.map(|[low, _]| low),
            close: summary.close,
            trades: summary.trades,
            auction: summary.auction.map(Auction::new),
            volatility: VolatilityBand::of(&summary),
            bids: levels(Side::Buy).collect(),
            asks: levels(Side::Sell).collect(),
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum TradingState {
    Trading,
    Suspended,
    /// A callable bull or bear contract whose underlying has reached its call price.
    Called,
}

impl TradingState {
    fn of(summary: &Summary) -> Self {
        if summary.called {
            Self::Called
        } else if summary.suspended {
            Self::Suspended
        } else {
            Self::Trading
        }
    }
}

/// The orders at one price.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Level {
    #[serde(serialize_with = "format::price")]
    pub(crate) price: Price,
    /// In shares.
    pub(crate) quantity: u64,
    pub(crate) orders: u32,
}

impl Level {
    fn new(level: PriceLevel) -> Self {
        Self {
            price: level.price,
            quantity: level.quantity,
            orders: level.orders,
        }
    }
}

/// An auction that is under way. Its quantities are in shares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Auction {
    #[serde(serialize_with = "format::price")]
    pub(crate) reference: Option<Price>,
    /// The indicative equilibrium price, at which it would match now.
    #[serde(serialize_with = "format::price")]
    pub(crate) iep: Option<Price>,
    /// What would trade at that price.
    pub(crate) volume: u64,
    /// What would be left over: to buy if positive, to sell if negative.
    pub(crate) imbalance: i64,
    #[serde(serialize_with = "format::price")]
    pub(crate) lower: Option<Price>,
    #[serde(serialize_with = "format::price")]
    pub(crate) upper: Option<Price>,
    /// At-auction orders to buy.
    pub(crate) unpriced_buys: u64,
    /// At-auction orders to sell.
    pub(crate) unpriced_sells: u64,
}

impl Auction {
    fn new(auction: AuctionSummary) -> Self {
        let equilibrium = auction.equilibrium.unwrap_or_default();
        let [unpriced_buys, unpriced_sells] = auction.unpriced;
        Self {
            reference: auction.limits.reference.non_zero(),
            iep: equilibrium.price.non_zero(),
            volume: equilibrium.buys.min(equilibrium.sells),
            imbalance: equilibrium.buys as i64 - equilibrium.sells as i64,
            lower: auction.limits.lower.non_zero(),
            upper: auction.limits.upper.non_zero(),
            unpriced_buys,
            unpriced_sells,
        }
    }
}

/// The prices within which volatility control lets a security trade.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct VolatilityBand {
    #[serde(serialize_with = "format::price")]
    pub(crate) reference: Price,
    #[serde(serialize_with = "format::price")]
    pub(crate) lower: Price,
    #[serde(serialize_with = "format::price")]
    pub(crate) upper: Price,
    /// `None` while it only monitors.
    #[serde(serialize_with = "format::market_time")]
    pub(crate) cooling_off_until: Option<Timestamp>,
}

impl VolatilityBand {
    fn of(summary: &Summary) -> Option<Self> {
        let band = summary.volatility?;
        Some(Self {
            reference: band.reference,
            lower: band.lower,
            upper: band.upper,
            cooling_off_until: summary.cooling_off_until,
        })
    }
}
