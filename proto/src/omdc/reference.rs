//! Reference data messages. A date is a number whose digits read YYYYMMDD.

use super::layout::layouts;
use super::{ChineseName, Str};
use crate::{BrokerId, List, Price, Quantity, SecurityCode};

layouts! {
    /// A market segment.
    MarketDefinition = 10 "Market Definition" {
        market_code: Str<4> = "MarketCode";
        market_name: Str<25> = "MarketName";
        currency_code: Str<3> = "CurrencyCode";
        number_of_securities: u32 = "NumberOfSecurities";
    }

    /// A security. The default value leaves the bond and warrant parts unused.
    SecurityDefinition<'a> = 11 "Security Definition" {
        security_code: SecurityCode = "SecurityCode";
        market_code: Str<4> = "MarketCode";
        isin_code: Str<12> = "ISINCode";
        instrument_type: Str<4> = "InstrumentType";
        product_type: u8 = "ProductType", fill 1 0;
        spread_table_code: Str<2> = "SpreadTableCode";
        security_short_name: Str<40> = "SecurityShortName";
        currency_code: Str<3> = "CurrencyCode";
        security_name_gccs: ChineseName = "SecurityNameGCCS";
        security_name_gb: ChineseName = "SecurityNameGB";
        lot_size: Quantity = "LotSize", fill 4 0;
        previous_closing_price: Price = "PreviousClosingPrice";
        vcm_flag: Str<1> = "VCMFlag";
        short_sell_flag: Str<1> = "ShortSellFlag";
        cas_flag: Str<1> = "CASFlag";
        ccass_flag: Str<1> = "CCASSFlag";
        dummy_security_flag: Str<1> = "DummySecurityFlag", fill 1 0;
        stamp_duty_flag: Str<1> = "StampDutyFlag", fill 1 0;
        listing_date: u32 = "ListingDate";
        delisting_date: u32 = "DelistingDate";
        free_text: Str<38> = "FreeText", fill 62 b' ';
        pos_flag: Str<1> = "POSFlag";
        pos_upper_limit: Price = "POSUpperLimit";
        pos_lower_limit: Price = "POSLowerLimit";
        domain_stmt_security_code: SecurityCode = "DomainStmtSecurityCode", fill 37 0;

        efn_flag: Str<1> = "EFNFlag";
        accrued_interest: u32 = "AccruedInterest";
        coupon_rate: u32 = "CouponRate", fill 1 0;
        face_value: u64 = "FaceValue";
        decimals_in_face_value: u8 = "DecimalsInFaceValue";
        face_value_currency: Str<3> = "FaceValueCurrency";
        bond_maturity_date: u32 = "BondMaturityDate";
        investor_type: Str<1> = "InvestorType", fill 44 0;

        conversion_ratio: u32 = "ConversionRatio";
        strike_price_1: Price = "StrikePrice1";
        strike_price_2: Price = "StrikePrice2";
        warrant_maturity_date: u32 = "WarrantMaturityDate";
        call_put_flag: Str<1> = "CallPutFlag";
        style: Str<1> = "Style", fill 2 0;
        warrant_type: Str<1> = "WarrantType";
        call_price: i32 = "CallPrice";
        decimals_in_call_price: u8 = "DecimalsInCallPrice";
        entitlement: i32 = "Entitlement";
        decimals_in_entitlement: u8 = "DecimalsInEntitlement";
        no_warrants_per_entitlement: u32 = "NoWarrantsPerEntitlement",
            fill 63 0, count underlyings u16 "NoUnderlyingSecurities";
        underlyings: List<'a, Underlying> = "Underlying securities";
    }

    /// The security that a warrant or contract is written on.
    Underlying {
        security_code: SecurityCode = "UnderlyingSecurityCode", fill 4 0;
    }

    /// The brokers that provide liquidity in a security.
    LiquidityProvider<'a> = 13 "Liquidity Provider" {
        security_code: SecurityCode = "SecurityCode", count brokers u16 "NoLiquidityProviders";
        brokers: List<'a, BrokerId> = "LPBrokerNumber";
    }

    /// The price of 10^factor units of a currency, in ten-thousandths of a Hong Kong dollar.
    CurrencyRate = 14 "Currency Rate" {
        currency_code: Str<3> = "CurrencyCode", fill 1 0;
        currency_factor: u16 = "CurrencyFactor", fill 2 0;
        currency_rate: u32 = "CurrencyRate";
    }
}
