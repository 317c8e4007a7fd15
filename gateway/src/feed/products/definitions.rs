//! The reference data as OMD-C messages.

use jiff::civil::Date;
use lionrock_engine::Rulebook;
use lionrock_proto::omdc::{ChineseName, MarketDefinition, SecurityDefinition, Str};
use lionrock_proto::{Currency, Market, Price, Product, Security};

/// ListingDate when it is not known.
const UNKNOWN_DATE: u32 = 19_000_101;
/// ProductType for a special purpose acquisition company's shares, and for its warrants.
const SPAC_SHARE: u8 = 24;
const SPAC_WARRANT: u8 = 21;
/// The first of Unicode's blocks of Chinese characters starts here.
const FIRST_CJK: char = '\u{2e80}';

pub(super) fn market(market: Market, securities: &[Security]) -> MarketDefinition {
    let listed = securities
        .iter()
        .filter(|security| security.market == market);
    MarketDefinition {
        market_code: Str::new(market.code()),
        market_name: Str::new(name(market)),
        currency_code: Str::new(Currency::HKD.as_str()),
        number_of_securities: listed.count() as u32,
    }
}

fn name(market: Market) -> &'static str {
    match market {
        Market::Main => "MAIN BOARD",
        Market::Nasdaq => "NASDAQ",
        Market::Extended => "EXTENDED TRADING",
        other => other.code(),
    }
}

/// All but the prices, which change each day, and the underlying.
pub(super) fn security(security: &Security, rules: &Rulebook) -> SecurityDefinition<'static> {
    let (instrument_type, product_type) = security.product.feed_types();
    let mut definition = SecurityDefinition {
        security_code: security.code,
        market_code: Str::new(security.market.code()),
        isin_code: Str::new(&security.isin),
        instrument_type: Str::new(instrument_type),
        product_type: match (security.spac, instrument_type) {
            (false, _) => product_type,
            (true, "WRNT") => SPAC_WARRANT,
            (true, _) => SPAC_SHARE,
        },
        spread_table_code: Str::new(&format!("{:02}", security.spread.number())),
        security_short_name: Str::new(&security.name),
        currency_code: Str::new(security.currency.as_str()),
        lot_size: security.lot,
        vcm_flag: rules.has_vcm(security).into(),
        short_sell_flag: security.short_sell.into(),
        cas_flag: rules.has_cas(security).into(),
        ccass_flag: security.ccass.into(),
        dummy_security_flag: false.into(),
        stamp_duty_flag: security.stamp_duty.into(),
        listing_date: UNKNOWN_DATE,
        pos_flag: rules.has_pos(security).into(),
        efn_flag: Str::new("\0"),
        ..SecurityDefinition::default()
    };
    // The short name is ASCII, and would have a question mark for each Chinese character.
    if security.name.chars().any(|letter| letter >= FIRST_CJK) {
        definition.security_short_name = Str::new(&format!("{:05}", security.code.0));
        let name = ChineseName::new(&security.name);
        definition.security_name_gccs = name;
        definition.security_name_gb = name;
    }
    let expiry = security.expiry.map_or(0, yyyymmdd);
    if security.product == Product::Bond {
        definition.efn_flag = false.into();
        definition.coupon_rate = security.coupon.unwrap_or_default().0;
        definition.bond_maturity_date = expiry;
        definition.investor_type = Str::new(if security.professional_only { "P" } else { "R" });
    } else if instrument_type == "WRNT" {
        definition.warrant_maturity_date = expiry;
        definition.warrant_type = Str::new("0");
    }
    if let Some(call) = security.call {
        definition.call_put_flag = Str::new(if call.bull { "C" } else { "P" });
        definition.call_price = call.price.min(Price::MAX).0 as i32;
        definition.decimals_in_call_price = 3;
    }
    definition
}

fn yyyymmdd(date: Date) -> u32 {
    u32::from(date.year().unsigned_abs()) * 10_000 + date.month() as u32 * 100 + date.day() as u32
}
