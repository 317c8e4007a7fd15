//! The reference data as OMD-C messages.

use std::collections::BTreeMap;

use jiff::civil::Date;
use lionrock_engine::Rulebook;
use lionrock_proto::omdc::{ChineseName, MarketDefinition, SecurityDefinition, Str};
use lionrock_proto::{Currency, Market, Price, Product, Security, SecurityCode, SpreadCode};

use super::short_name::ShortName;

/// ListingDate when it is not known.
const UNKNOWN_DATE: u32 = 19_000_101;
/// The values of ProductType that the list's categories do not tell apart.
const PREFERENCE_SHARE: u8 = 2;
const RIGHTS: u8 = 6;
const PREFERENCE_RECEIPT: u8 = 12;
const FIXED_INCOME_ETF: u8 = 17;
const COMMODITY_ETF: u8 = 18;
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

/// For each further counter of a security, the one in which it settles. Counters share an ISIN, and
/// the domain is the one in Hong Kong dollars (an assumption).
pub(super) fn domain_counters(securities: &[Security]) -> BTreeMap<SecurityCode, SecurityCode> {
    let mut by_isin = BTreeMap::<&str, Vec<&Security>>::new();
    for security in securities
        .iter()
        .filter(|security| !security.isin.is_empty())
    {
        by_isin.entry(&security.isin).or_default().push(security);
    }
    let mut domains = BTreeMap::new();
    for counters in by_isin.values() {
        let in_hkd = counters
            .iter()
            .find(|counter| counter.currency == Currency::HKD);
        let domain = in_hkd.unwrap_or(&counters[0]);
        for counter in counters
            .iter()
            .filter(|counter| counter.currency != domain.currency)
        {
            domains.insert(counter.code, domain.code);
        }
    }
    domains
}

/// All but the prices, which change each day, and what depends on other securities.
pub(super) fn security(security: &Security, rules: &Rulebook) -> SecurityDefinition<'static> {
    let (instrument_type, _) = security.product.feed_types();
    let name = ShortName::new(&security.name);
    let mut definition = SecurityDefinition {
        security_code: security.code,
        market_code: Str::new(security.market.code()),
        isin_code: Str::new(&security.isin),
        instrument_type: Str::new(instrument_type),
        product_type: product_type(security, name),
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
        definition.security_name_gccs = ChineseName::new(&security.name);
        definition.security_name_gb = definition.security_name_gccs;
    }
    let expiry = security.expiry.map_or(0, yyyymmdd);
    if security.product == Product::Bond {
        definition.efn_flag = name.is_exchange_fund_note().into();
        definition.coupon_rate = security.coupon.or(name.coupon()).unwrap_or_default().0;
        definition.bond_maturity_date = expiry;
        definition.investor_type = Str::new(if security.professional_only { "P" } else { "R" });
    } else if instrument_type == "WRNT" {
        definition.warrant_maturity_date = expiry;
        describe_warrant(&mut definition, security.product, name);
    }
    if let Some(call) = security.call {
        definition.call_put_flag = Str::new(if call.bull { "C" } else { "P" });
        definition.call_price = call.price.min(Price::MAX).0 as i32;
        definition.decimals_in_call_price = 3;
    }
    definition
}

fn product_type(security: &Security, name: ShortName<'_>) -> u8 {
    let (instrument_type, usual) = security.product.feed_types();
    match security.product {
        _ if security.spac && instrument_type == "WRNT" => SPAC_WARRANT,
        _ if security.spac => SPAC_SHARE,
        Product::EquityWarrant if name.is_spac() => SPAC_WARRANT,
        Product::Equity if name.is_spac() => SPAC_SHARE,
        Product::Equity if name.is_rights() => RIGHTS,
        Product::Equity if name.is_preference() => PREFERENCE_SHARE,
        Product::DepositaryReceipt if name.is_preference() => PREFERENCE_RECEIPT,
        // Only bond and money market funds trade on Part B.
        Product::Etf if security.spread == SpreadCode::PartB => FIXED_INCOME_ETF,
        Product::Etf if name.is_fixed_income_fund() => FIXED_INCOME_ETF,
        Product::Etf if name.is_commodity_fund() => COMMODITY_ETF,
        _ => usual,
    }
}

fn describe_warrant(
    definition: &mut SecurityDefinition<'_>,
    product: Product,
    name: ShortName<'_>,
) {
    let letters = name.warrant_letters();
    definition.call_put_flag = Str::new(match (product, name.is_call()) {
        // A company's own warrant is a right to buy its shares.
        (Product::EquityWarrant, _) => "C",
        (Product::InlineWarrant, _) | (_, None) => "O",
        (_, Some(true)) => "C",
        (_, Some(false)) => "P",
    });
    let kind = letters
        .filter(|_| product == Product::DerivativeWarrant)
        .map(|letters| letters.kind);
    let (style, warrant_type) = match kind {
        Some(b'E') => ("E", "N"),
        Some(b'X') => (" ", "X"),
        _ => (" ", "0"),
    };
    definition.style = Str::new(style);
    definition.warrant_type = Str::new(warrant_type);
}

fn yyyymmdd(date: Date) -> u32 {
    u32::from(date.year().unsigned_abs()) * 10_000 + date.month() as u32 * 100 + date.day() as u32
}

#[cfg(test)]
mod tests {
    use lionrock_proto::Quantity;

    use super::*;

    fn listed(code: u32, product: Product, name: &str) -> Security {
        let mut security = Security::new(SecurityCode(code), name, Quantity(100));
        security.product = product;
        security
    }

    fn defined(product: Product, name: &str) -> SecurityDefinition<'static> {
        security(&listed(1, product, name), &Rulebook::default())
    }

    #[test]
    fn a_warrant_or_contract_says_whether_it_is_a_call() {
        for (product, name, flag, style) in [
            (Product::DerivativeWarrant, "AA-BANK@EC2701A", "C", "E"),
            (Product::DerivativeWarrant, "AAPC100@RP2701A$", "P", " "),
            (Product::DerivativeWarrant, "SOME WARRANT", "O", " "),
            (Product::InlineWarrant, "AA-BANK@LC2701A", "O", " "),
            (Product::Cbbc, "AA#IDX  RC27013", "C", " "),
            (Product::Cbbc, "AA#IDX  RP2701B", "P", " "),
            (Product::Equity, "PC2000 HOLDINGS", " ", " "),
        ] {
            let definition = defined(product, name);
            assert_eq!(
                (definition.call_put_flag, definition.style),
                (Str::new(flag), Str::new(style)),
                "{name}"
            );
            assert_eq!(definition.security_short_name, Str::new(name));
        }
    }

    #[test]
    fn a_chinese_name_says_so_too() {
        for (product, name, flag) in [
            (Product::Cbbc, "指數某行八九熊O", "P"),
            (Product::Cbbc, "指數某行八九牛A", "C"),
            (Product::DerivativeWarrant, "某牛某行八九沽A", "P"),
            (Product::DerivativeWarrant, "某股某行八九購A", "C"),
        ] {
            assert_eq!(defined(product, name).call_put_flag, Str::new(flag));
        }
    }

    #[test]
    fn product_types_that_the_list_does_not_give_follow_the_name_or_the_spread_table() {
        for (product, name, product_type) in [
            (Product::Equity, "SOME SPORTS", 1),
            (Product::Equity, "SOME CO RTS", 6),
            (Product::Equity, "SOME 21USDPREF", 2),
            (Product::Equity, "SOME ACQ-Z", 24),
            (Product::EquityWarrant, "SOME ACQ Z29", 21),
            (Product::Etf, "SOME GOLD ETF-R", 18),
            (Product::Etf, "SOME GOLD MI", 16),
            (Product::Etf, "SOME CN BOND", 17),
            (Product::Etf, "SOME UST20-U", 17),
            (Product::Etf, "SOME USTECH", 16),
        ] {
            assert_eq!(defined(product, name).product_type, product_type, "{name}");
        }
        let mut bond_fund = listed(1, Product::Etf, "SOME BONDS");
        bond_fund.spread = SpreadCode::PartB;
        assert_eq!(security(&bond_fund, &Rulebook::default()).product_type, 17);
    }

    #[test]
    fn an_exchange_fund_note_has_its_flag_and_its_coupon() {
        let note = defined(Product::Bond, "EFN 1.25 3001");
        assert_eq!((note.efn_flag, note.coupon_rate), (Str::new("Y"), 1250));
        assert_eq!(defined(Product::Bond, "SOME N3001").efn_flag, Str::new("N"));
    }

    #[test]
    fn further_counters_name_the_one_in_hong_kong_dollars() {
        let counters = [
            (1, "A", "USD"),
            (2, "A", "HKD"),
            (3, "A", "RMB"),
            (4, "", "HKD"),
            (5, "", "RMB"),
        ];
        let securities = counters.map(|(code, isin, currency)| {
            let mut security = listed(code, Product::Etf, "");
            security.isin = isin.into();
            security.currency = Currency::new(currency).unwrap();
            security
        });
        let domains = domain_counters(&securities)
            .into_iter()
            .map(|(code, domain)| (code.0, domain.0));
        assert_eq!(Vec::from_iter(domains), [(1, 2), (3, 2)]);
    }
}
