//! The list that needs no file. Its names are invented; its codes follow HKEX's ranges.

use jiff::civil::{Date, date};
use lionrock_proto::Market::{Extended, Gem, Main, Nasdaq};
use lionrock_proto::Product::{
    Bond, Cbbc, DepositaryReceipt, DerivativeWarrant, Equity, EquityWarrant, Etf, InlineWarrant,
    LeveragedInverse, Reit, UnitTrust,
};
use lionrock_proto::{Market, Price, Product, Quantity, Security, SecurityCode};

use super::category;

// The flags of an entry.
const SHORT: u8 = 1;
const VCM: u8 = 2;
const PROFESSIONAL: u8 = 4;

/// Far enough off that nothing expires on a simulated day.
const EXPIRY: Date = date(2046, 12, 28);

/// Every bond pays 3.5%.
const COUPON: Price = Price(3500);

/// Code, name, product, market, board lot, previous close in thousandths, and flags.
type Entry = (u32, &'static str, Product, Market, u32, Option<u32>, u8);

#[rustfmt::skip]
const ENTRIES: &[Entry] = &[
    (1,     "KITE HOLDINGS",   Equity,            Main,     500,    Some(64_300),  SHORT | VCM),
    (5,     "JUNK BAY BANK",   Equity,            Main,     400,    Some(100_000), SHORT),
    (66,    "DING DING RAIL",  Equity,            Main,     500,    Some(27_460),  SHORT | VCM),
    (388,   "ABACUS MARKETS",  Equity,            Main,     100,    Some(380_200), SHORT | VCM),
    (700,   "LANTERN TECH",    Equity,            Main,     100,    Some(461_200), SHORT | VCM),
    (823,   "ARCADE REIT",     Reit,              Main,     100,    Some(38_500),  SHORT | VCM),
    (939,   "SAMPAN SAVINGS",  Equity,            Main,     1000,   Some(8125),    SHORT | VCM),
    (1234,  "PENNYWORT MINES", Equity,            Main,     10_000, Some(85),      0),
    (1999,  "EGG TART W4612",  EquityWarrant,     Main,     2000,   Some(120),     0),
    (2500,  "FIRST DAY FOODS", Equity,            Main,     200,    None,          0),
    (2800,  "HARBOUR 50 ETF",  Etf,               Main,     500,    Some(24_000),  SHORT),
    (2830,  "BANYAN TRUST",    UnitTrust,         Main,     100,    Some(15_500),  0),
    (3100,  "LONG LUNCH ETF",  Etf,               Extended, 100,    Some(52_040),  SHORT),
    (4200,  "TYPHOON N4612",   Bond,              Main,     100,    Some(99_850),  0),
    (4335,  "FARAWAY CHIPS-T", Equity,            Nasdaq,   20,     Some(250_000), SHORT),
    (5100,  "PIER NINE B4612", Bond,              Main,     2000,   Some(101_250), PROFESSIONAL),
    (6288,  "PAPER CRANE-DRS", DepositaryReceipt, Main,     300,    Some(31_200),  0),
    (7200,  "HARBOUR 2X LONG", LeveragedInverse,  Main,     100,    Some(4862),    SHORT),
    (8001,  "SEEDLING LABS",   Equity,            Gem,      2000,   Some(500),     0),
    (9100,  "HARBOUR 50-U",    Etf,               Main,     500,    Some(3076),    SHORT),
    (15000, "LR-LANT@EC4612A", DerivativeWarrant, Main,     10_000, Some(188),     0),
    (47000, "LR-HARB@IW4612A", InlineWarrant,     Main,     10_000, Some(650),     0),
    (55000, "LR#HARB RC4612A", Cbbc,              Main,     10_000, Some(72),      0),
    (80700, "LANTERN TECH-R",  Equity,            Main,     100,    Some(420_400), SHORT),
];

pub(super) fn securities() -> Vec<Security> {
    ENTRIES.iter().map(security).collect()
}

fn security(&(code, name, product, market, lot, close, flags): &Entry) -> Security {
    let mut security = Security::new(SecurityCode(code), name, Quantity(lot));
    security.product = product;
    security.market = market;
    security.spread = category::usual_spread(product);
    security.currency = category::usual_currency(product, security.code, "");
    security.previous_close = close.map(Price);
    security.short_sell = flags & SHORT != 0;
    security.cas = category::usually_in_auctions(product);
    security.pos = security.cas;
    security.vcm = flags & VCM != 0;
    security.ccass = true;
    security.stamp_duty = category::usually_pays_stamp_duty(product);
    security.professional_only = flags & PROFESSIONAL != 0;
    let expires = matches!(
        product,
        Bond | EquityWarrant | DerivativeWarrant | InlineWarrant | Cbbc
    );
    security.expiry = expires.then_some(EXPIRY);
    security.coupon = (product == Bond).then_some(COUPON);
    security
}
