//! Order requests and their reports.

use super::layout::layouts;
use super::{
    AmendRejectCode, CancelRejectCode, ExchangeTradeType, ExecType, LotType, MassCancelScope,
    MatchType, OrderCapacity, OrderRejectCode, OrderStatus, OrderType, PositionEffect,
    RestatementReason, Side, Str, TimeInForce, TransactionTime, Var,
};
use crate::Decimal;

layouts! {
    /// Tells a broker what became of an order, an amend or a cancel.
    ExecutionReport<'a> = 10 "Execution Report" {
        0 required client_order_id: Str<21> = "Client Order ID",
        1 required submitting_broker_id: Str<12> = "Submitting Broker ID",
        2 required security_id: Str<21> = "Security ID",
        3 required security_id_source: u8 = "Security ID Source",
        4 optional security_exchange: Str<5> = "Security Exchange",
        5 optional broker_location_id: Str<11> = "Broker Location ID",
        6 required transaction_time: TransactionTime = "Transaction Time",
        7 required side: Side = "Side",
        8 optional original_client_order_id: Str<21> = "Original Client Order ID",
        9 required order_id: Str<21> = "Order ID",
        10 optional owning_broker_id: Str<12> = "Owning Broker ID",
        11 optional order_type: OrderType = "Order Type",
        12 optional price: Decimal = "Price",
        13 optional order_quantity: Decimal = "Order Quantity",
        14 optional time_in_force: TimeInForce = "TIF",
        15 optional position_effect: PositionEffect = "Position Effect",
        16 optional order_restrictions: Str<21> = "Order Restrictions",
        17 optional max_price_levels: u8 = "Max Price Levels",
        18 optional order_capacity: OrderCapacity = "Order Capacity",
        19 optional text: Var<'a, 50> = "Text",
        20 optional reason: Var<'a, 75> = "Reason",
        21 required execution_id: Str<21> = "Execution ID",
        22 required order_status: OrderStatus = "Order Status",
        23 required exec_type: ExecType = "Exec Type",
        24 required cumulative_quantity: Decimal = "Cumulative Quantity",
        25 required leaves_quantity: Decimal = "Leaves Quantity",
        26 optional order_reject_code: OrderRejectCode = "Order Reject Code",
        27 optional lot_type: LotType = "Lot Type",
        28 optional exec_restatement_reason: RestatementReason = "Exec Restatement Reason",
        29 optional cancel_reject_code: CancelRejectCode = "Cancel Reject Code",
        30 optional match_type: MatchType = "Match Type",
        31 optional counterparty_broker_id: Str<12> = "Counterparty Broker ID",
        32 optional execution_quantity: Decimal = "Execution Quantity",
        33 optional execution_price: Decimal = "Execution Price",
        34 optional reference_execution_id: Str<21> = "Reference Execution ID",
        35 optional order_category: u8 = "Order Category",
        36 optional amend_reject_code: AmendRejectCode = "Amend Reject Code",
        38 optional trade_match_id: Str<25> = "Trade Match ID",
        39 optional exchange_trade_type: ExchangeTradeType = "Exchange Trade Type",
        42 optional aggressor_indicator: u8 = "Aggressor Indicator",
        43 optional smp_id: Str<10> = "SMP ID",
    }

    /// Enters an order.
    NewOrder<'a> = 11 "New Order" {
        0 required client_order_id: Str<21> = "Client Order ID",
        1 required submitting_broker_id: Str<12> = "Submitting Broker ID",
        2 required security_id: Str<21> = "Security ID",
        3 required security_id_source: u8 = "Security ID Source",
        4 optional security_exchange: Str<5> = "Security Exchange",
        5 optional broker_location_id: Str<11> = "Broker Location ID",
        6 required transaction_time: TransactionTime = "Transaction Time",
        7 required side: Side = "Side",
        8 required order_type: OrderType = "Order Type",
        9 optional price: Decimal = "Price",
        10 required order_quantity: Decimal = "Order Quantity",
        11 optional time_in_force: TimeInForce = "TIF",
        12 optional position_effect: PositionEffect = "Position Effect",
        13 optional order_restrictions: Str<21> = "Order Restrictions",
        14 optional max_price_levels: u8 = "Max Price Levels",
        15 optional order_capacity: OrderCapacity = "Order Capacity",
        16 optional text: Var<'a, 50> = "Text",
        17 optional execution_instructions: Str<21> = "Execution Instructions",
        18 required disclosure_instructions: u16 = "Disclosure Instructions",
        19 optional lot_type: LotType = "Lot Type",
        22 optional submitting_bcan: Str<21> = "Submitting BCAN Field",
        23 optional smp_id: Str<10> = "SMP ID",
    }

    /// Changes an order. The quantity is the new total, filled part included.
    AmendRequest<'a> = 12 "Amend Request" {
        0 required client_order_id: Str<21> = "Client Order ID",
        1 required submitting_broker_id: Str<12> = "Submitting Broker ID",
        2 required security_id: Str<21> = "Security ID",
        3 required security_id_source: u8 = "Security ID Source",
        4 optional security_exchange: Str<5> = "Security Exchange",
        5 optional broker_location_id: Str<11> = "Broker Location ID",
        6 required transaction_time: TransactionTime = "Transaction Time",
        7 required side: Side = "Side",
        8 required original_client_order_id: Str<21> = "Original Client Order ID",
        9 optional order_id: Str<21> = "Order ID",
        10 required order_type: OrderType = "Order Type",
        11 optional price: Decimal = "Price",
        12 required order_quantity: Decimal = "Order Quantity",
        13 optional time_in_force: TimeInForce = "TIF",
        14 optional position_effect: PositionEffect = "Position Effect",
        15 optional order_restrictions: Str<21> = "Order Restrictions",
        16 optional max_price_levels: u8 = "Max Price Levels",
        17 optional order_capacity: OrderCapacity = "Order Capacity",
        18 optional text: Var<'a, 50> = "Text",
        19 optional execution_instructions: Str<21> = "Execution Instructions",
        20 optional disclosure_instructions: u16 = "Disclosure Instructions",
    }

    /// Cancels an order.
    CancelRequest<'a> = 13 "Cancel Request" {
        0 required client_order_id: Str<21> = "Client Order ID",
        1 required submitting_broker_id: Str<12> = "Submitting Broker ID",
        2 required security_id: Str<21> = "Security ID",
        3 required security_id_source: u8 = "Security ID Source",
        4 optional security_exchange: Str<5> = "Security Exchange",
        5 optional broker_location_id: Str<11> = "Broker Location ID",
        6 required transaction_time: TransactionTime = "Transaction Time",
        7 required side: Side = "Side",
        8 required original_client_order_id: Str<21> = "Original Client Order ID",
        9 optional order_id: Str<21> = "Order ID",
        10 optional text: Var<'a, 50> = "Text",
    }

    /// Cancels many of a broker's orders.
    MassCancelRequest = 14 "Mass Cancel Request" {
        0 required client_order_id: Str<21> = "Client Order ID",
        1 required submitting_broker_id: Str<12> = "Submitting Broker ID",
        2 optional security_id: Str<21> = "Security ID",
        3 optional security_id_source: u8 = "Security ID Source",
        4 optional security_exchange: Str<5> = "Security Exchange",
        5 optional broker_location_id: Str<11> = "Broker Location ID",
        6 required transaction_time: TransactionTime = "Transaction Time",
        7 optional side: Side = "Side",
        8 required mass_cancel_request_type: MassCancelScope = "Mass Cancel Request Type",
        9 optional market_segment_id: Str<20> = "Market Segment ID",
    }

    /// Answers either kind of mass cancel.
    OrderMassCancelReport<'a> = 15 "Order Mass Cancel Report" {
        0 optional client_order_id: Str<21> = "Client Order ID",
        1 optional submitting_broker_id: Str<12> = "Submitting Broker ID",
        2 optional security_id: Str<21> = "Security ID",
        3 optional security_id_source: u8 = "Security ID Source",
        4 optional security_exchange: Str<5> = "Security Exchange",
        5 optional broker_location_id: Str<11> = "Broker Location ID",
        6 required transaction_time: TransactionTime = "Transaction Time",
        7 required mass_cancel_request_type: MassCancelScope = "Mass Cancel Request Type",
        8 optional owning_broker_id: Str<12> = "Owning Broker ID",
        9 required mass_action_report_id: Str<21> = "Mass Action Report ID",
        10 required mass_cancel_response: u8 = "Mass Cancel Response",
        11 optional mass_cancel_reject_code: u16 = "Mass Cancel Reject Code",
        12 optional reason: Var<'a, 75> = "Reason",
    }

    /// Cancels an order on behalf of another broker of the firm.
    OboCancelRequest<'a> = 23 "OBO Cancel Request" {
        0 required client_order_id: Str<21> = "Client Order ID",
        1 required submitting_broker_id: Str<12> = "Submitting Broker ID",
        2 required security_id: Str<21> = "Security ID",
        3 required security_id_source: u8 = "Security ID Source",
        4 optional security_exchange: Str<5> = "Security Exchange",
        5 optional broker_location_id: Str<11> = "Broker Location ID",
        6 required transaction_time: TransactionTime = "Transaction Time",
        7 required side: Side = "Side",
        8 optional original_client_order_id: Str<21> = "Original Client Order ID",
        9 required order_id: Str<21> = "Order ID",
        10 required owning_broker_id: Str<12> = "Owning Broker ID",
        11 optional text: Var<'a, 50> = "Text",
    }

    /// Cancels many orders on behalf of another broker of the firm.
    OboMassCancelRequest = 24 "OBO Mass Cancel Request" {
        0 required client_order_id: Str<21> = "Client Order ID",
        1 required submitting_broker_id: Str<12> = "Submitting Broker ID",
        2 optional security_id: Str<21> = "Security ID",
        3 optional security_id_source: u8 = "Security ID Source",
        4 optional security_exchange: Str<5> = "Security Exchange",
        5 optional broker_location_id: Str<11> = "Broker Location ID",
        6 required transaction_time: TransactionTime = "Transaction Time",
        7 optional side: Side = "Side",
        8 required mass_cancel_request_type: MassCancelScope = "Mass Cancel Request Type",
        9 optional market_segment_id: Str<20> = "Market Segment ID",
        10 required owning_broker_id: Str<12> = "Owning Broker ID",
    }
}

/// The Security ID Source of a stock code, the only one there is.
pub const EXCHANGE_SYMBOL: u8 = 8;

/// The Security Exchange that goes with a stock code.
pub const XHKG: &str = "XHKG";
