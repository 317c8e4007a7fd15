//! An invented list with the size and shape of HKEX's in July 2026, for benchmarks.

use jiff::civil::date;
use lionrock_proto::{Market, Price, Product, Quantity, Security, SecurityCode};

use super::category;

/// A run of consecutive codes of one kind.
struct Group {
    first_code: u32,
    count: u32,
    product: Product,
    market: Market,
}

const fn group(first_code: u32, count: u32, product: Product, market: Market) -> Group {
    Group {
        first_code,
        count,
        product,
        market,
    }
}

const GROUPS: [Group; 7] = [
    group(1, 2516, Product::Equity, Market::Main),
    group(2800, 372, Product::Etf, Market::Main),
    group(4000, 1337, Product::Bond, Market::Main),
    group(7200, 40, Product::LeveragedInverse, Market::Main),
    group(8001, 309, Product::Equity, Market::Gem),
    group(13_000, 7420, Product::DerivativeWarrant, Market::Main),
    group(53_000, 5595, Product::Cbbc, Market::Main),
];

/// The first so many shares are under volatility control, may be sold short, and have a close.
const WITH_VCM: u32 = 557;
const WITH_SHORT_SELLING: u32 = 812;
const WITH_CLOSE: u32 = 1767;
/// Shares take these in turn, in thousandths and with their board lots.
const CLOSES: [(u32, u32); 11] = [
    (64_300, 500),
    (461_200, 100),
    (8125, 1000),
    (26_820, 500),
    (3630, 2000),
    (1610, 2000),
    (100_000, 400),
    (840, 4000),
    (470, 5000),
    (295, 10_000),
    (180, 10_000),
];

pub(super) fn securities() -> Vec<Security> {
    let mut securities = Vec::new();
    for group in &GROUPS {
        for code in group.first_code..group.first_code + group.count {
            securities.push(security(group, code));
        }
    }
    securities
}

fn security(
    &Group {
        product, market, ..
    }: &Group,
    code: u32,
) -> Security {
    let (close, lot) = CLOSES[code as usize % CLOSES.len()];
    let mut security = Security::new(SecurityCode(code), format!("MADE UP {code}"), Quantity(lot));
    security.product = product;
    security.market = market;
    security.spread = category::usual_spread(product);
    security.cas = category::usually_in_auctions(product);
    security.pos = security.cas;
    security.ccass = true;
    security.stamp_duty = category::usually_pays_stamp_duty(product);
    security.vcm = code <= WITH_VCM;
    security.short_sell = code <= WITH_SHORT_SELLING || product == Product::Etf;
    security.previous_close = (code <= WITH_CLOSE).then_some(Price(close));
    security.expiry = (!security.cas).then_some(date(2046, 12, 28));
    security
}
