//! Trades, and the prices and totals that follow from them. Turnover is in thousandths.

use super::layout::layouts;
use super::{Str, TradeType};
use crate::{Price, Quantity, SecurityCode, Timestamp, TradeId};

layouts! {
    /// One trade.
    Trade = 50 "Trade" {
        security_code: SecurityCode = "SecurityCode";
        trade_id: TradeId = "TradeID";
        price: Price = "Price";
        quantity: Quantity = "Quantity";
        trade_type: TradeType = "TrdType", fill 2 0;
        trade_time: Timestamp = "TradeTime";
    }

    /// A published trade is cancelled.
    TradeCancel = 51 "Trade Cancel" {
        security_code: SecurityCode = "SecurityCode";
        trade_id: TradeId = "TradeID";
    }

    /// Consecutive trades at one price, added together.
    TradeTicker = 52 "Trade Ticker" {
        security_code: SecurityCode = "SecurityCode";
        ticker_id: u32 = "TickerID";
        price: Price = "Price";
        aggregate_quantity: u64 = "AggregateQuantity";
        trade_time: Timestamp = "TradeTime";
        trade_type: TradeType = "TrdType";
        cancel_flag: Str<1> = "TrdCancelFlag", fill 1 0;
    }

    /// A security's nominal price has changed.
    NominalPrice = 40 "Nominal Price" {
        security_code: SecurityCode = "SecurityCode";
        nominal_price: Price = "NominalPrice";
    }

    /// A security's closing price.
    ClosingPrice = 62 "Closing Price" {
        security_code: SecurityCode = "SecurityCode";
        closing_price: Price = "ClosingPrice";
        number_of_trades: u32 = "NumberOfTrades";
    }

    /// The price and volume at which an auction would match now.
    IndicativeEquilibriumPrice = 41 "Indicative Equilibrium Price" {
        security_code: SecurityCode = "SecurityCode";
        price: Price = "Price";
        aggregate_quantity: u64 = "AggregateQuantity";
    }

    /// The surplus at the equilibrium price: `B` to buy, `S` to sell, `N` none, blank with no IEP.
    OrderImbalance = 56 "Order Imbalance" {
        security_code: SecurityCode = "SecurityCode";
        direction: Str<1> = "OrderImbalanceDirection", fill 1 0;
        quantity: u64 = "OrderImbalanceQuantity", fill 2 0;
    }

    /// An auction's reference price and limits.
    ReferencePrice = 43 "Reference Price" {
        security_code: SecurityCode = "SecurityCode";
        reference_price: Price = "ReferencePrice";
        lower_price: Price = "LowerPrice";
        upper_price: Price = "UpperPrice";
    }

    /// Volatility control has started a cooling-off period.
    VcmTrigger = 23 "VCM Trigger" {
        security_code: SecurityCode = "SecurityCode";
        cooling_off_start_time: Timestamp = "CoolingOffStartTime";
        cooling_off_end_time: Timestamp = "CoolingOffEndTime";
        reference_price: Price = "VCMReferencePrice";
        lower_price: Price = "VCMLowerPrice";
        upper_price: Price = "VCMUpperPrice";
    }

    /// A security's running totals for the day.
    Statistics = 60 "Statistics" {
        security_code: SecurityCode = "SecurityCode";
        shares_traded: u64 = "SharesTraded";
        turnover: i64 = "Turnover";
        high_price: Price = "HighPrice";
        low_price: Price = "LowPrice";
        last_price: Price = "LastPrice";
        vwap: Price = "VWAP";
        short_sell_shares_traded: u32 = "ShortSellSharesTraded";
        short_sell_turnover: i64 = "ShortSellTurnover";
    }

    /// A segment's turnover in one currency, or with a blank currency its total in HKD.
    MarketTurnover = 61 "Market Turnover" {
        market_code: Str<4> = "MarketCode";
        currency_code: Str<3> = "CurrencyCode", fill 1 b' ';
        turnover: i64 = "Turnover";
    }

    /// A bond's yield, in thousandths of a percent.
    Yield = 44 "Yield" {
        security_code: SecurityCode = "SecurityCode";
        bond_yield: i32 = "Yield";
    }
}
