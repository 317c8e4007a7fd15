//! Trade capture: manual trades and the taking of odd lots.

use super::layout::layouts;
use super::{
    ExchangeTradeType, ExecType, OrderCapacity, PositionEffect, Side, Str, TradeKind,
    TransactionTime, Var,
};
use crate::Decimal;

layouts! {
    /// Reports, confirms or cancels a trade that was not matched automatically.
    TradeCaptureReport<'a> = 21 "Trade Capture Report" {
        0 optional trade_report_id: Str<21> = "Trade Report ID",
        1 optional trade_report_trans_type: u8 = "Trade Report Trans Type",
        2 required trade_report_type: u8 = "Trade Report Type",
        3 optional trade_handling_instructions: u8 = "Trade Handling Instructions",
        4 required submitting_broker_id: Str<12> = "Submitting Broker ID",
        5 optional counterparty_broker_id: Str<12> = "Counterparty Broker ID",
        6 optional broker_location_id: Str<11> = "Broker Location ID",
        7 required security_id: Str<21> = "Security ID",
        8 required security_id_source: u8 = "Security ID Source",
        9 optional security_exchange: Str<5> = "Security Exchange",
        10 required side: Side = "Side",
        11 required transaction_time: TransactionTime = "Transaction Time",
        12 optional trade_id: Str<25> = "Trade ID",
        13 optional trade_type: TradeKind = "Trade Type",
        14 required execution_quantity: Decimal = "Execution Quantity",
        15 required execution_price: Decimal = "Execution Price",
        16 optional clearing_instruction: u8 = "Clearing Instruction",
        17 optional position_effect: PositionEffect = "Position Effect",
        19 optional order_capacity: OrderCapacity = "Order Capacity",
        20 optional order_category: u8 = "Order Category",
        21 optional text: Var<'a, 50> = "Text",
        22 optional execution_instructions: Str<21> = "Execution Instructions",
        23 optional exec_type: ExecType = "Exec Type",
        24 optional trade_report_status: u8 = "Trade Report Status",
        25 optional exchange_trade_type: ExchangeTradeType = "Exchange Trade Type",
        27 optional order_id: Str<21> = "Order ID",
        29 optional submitting_bcan: Str<21> = "Submitting BCAN Field",
        31 optional counterparty_bcan: Str<21> = "Counterparty BCAN Field",
    }

    /// Refuses a Trade Capture Report, or accepts a buyer's BCAN.
    TradeCaptureReportAck<'a> = 22 "Trade Capture Report Ack" {
        0 required trade_report_id: Str<21> = "Trade Report ID",
        1 optional trade_report_trans_type: u8 = "Trade Report Trans Type",
        2 required trade_report_type: u8 = "Trade Report Type",
        3 optional trade_handling_instructions: u8 = "Trade Handling Instructions",
        4 required submitting_broker_id: Str<12> = "Submitting Broker ID",
        5 optional counterparty_broker_id: Str<12> = "Counterparty Broker ID",
        6 optional broker_location_id: Str<11> = "Broker Location ID",
        7 required security_id: Str<21> = "Security ID",
        8 required security_id_source: u8 = "Security ID Source",
        9 optional security_exchange: Str<5> = "Security Exchange",
        10 required side: Side = "Side",
        11 required transaction_time: TransactionTime = "Transaction Time",
        12 optional trade_id: Str<25> = "Trade ID",
        13 optional trade_report_status: u8 = "Trade Report Status",
        14 optional trade_report_reject_code: u16 = "Trade Report Reject Code",
        15 optional reason: Var<'a, 75> = "Reason",
    }
}
