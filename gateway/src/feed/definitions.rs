//! The day's reference data as OMD-C packets.

use jiff::civil::Date;
use lionrock_proto::omdc::{Body, MarketDefinition, PacketBuilder, SecurityDefinition, Str};
use lionrock_proto::{Currency, Market, Product, Security};

/// ListingDate when it is not known.
const UNKNOWN_DATE: u32 = 19_000_101;

/// Each market segment, then each security.
pub(super) fn packets(securities: &[Security]) -> Vec<PacketBuilder> {
    let mut packets = Vec::new();
    for &market in Market::ALL {
        let members = securities.iter().filter(|security| security.market == market);
        let definition = MarketDefinition {
            market_code: Str::new(market.code()),
            market_name: Str::new(name(market)),
            currency_code: Str::new(Currency::HKD.as_str()),
            number_of_securities: members.count() as u32,
        };
        append(&mut packets, &definition);
    }
    securities.iter().for_each(|security| append(&mut packets, &definition(security)));
    packets
}

fn append<'a>(packets: &mut Vec<PacketBuilder>, message: &impl Body<'a>) {
    while !packets.last_mut().is_some_and(|packet| packet.push(message)) {
        packets.push(PacketBuilder::new());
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

fn definition(security: &Security) -> SecurityDefinition<'static> {
    let (instrument_type, product_type) = security.product.feed_types();
    let mut definition = SecurityDefinition {
        security_code: security.code,
        market_code: Str::new(security.market.code()),
        isin_code: Str::new(&security.isin),
        instrument_type: Str::new(instrument_type),
        product_type,
        spread_table_code: Str::new(&format!("{:02}", security.spread.number())),
        security_short_name: Str::new(&security.name),
        currency_code: Str::new(security.currency.as_str()),
        lot_size: security.lot,
        previous_closing_price: security.previous_close.unwrap_or_default(),
        vcm_flag: security.vcm.into(),
        short_sell_flag: security.short_sell.into(),
        cas_flag: security.cas.into(),
        ccass_flag: security.ccass.into(),
        dummy_security_flag: false.into(),
        stamp_duty_flag: security.stamp_duty.into(),
        listing_date: UNKNOWN_DATE,
        pos_flag: security.pos.into(),
        efn_flag: Str::new("\0"),
        ..SecurityDefinition::default()
    };
    let expiry = security.expiry.map_or(0, digits);
    if security.product == Product::Bond {
        definition.efn_flag = false.into();
        definition.bond_maturity_date = expiry;
        definition.investor_type = Str::new(if security.professional_only { "P" } else { "R" });
    } else if instrument_type == "WRNT" {
        definition.warrant_maturity_date = expiry;
        definition.warrant_type = Str::new("0");
    }
    definition
}

fn digits(date: Date) -> u32 {
    u32::from(date.year().unsigned_abs()) * 10_000 + date.month() as u32 * 100 + date.day() as u32
}
