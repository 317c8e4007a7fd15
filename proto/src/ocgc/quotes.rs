//! Market makers' two-sided quotes.

use super::layout::layouts;
use super::{PositionEffect, Side, Str, TransactionTime, Var};
use crate::Decimal;

layouts! {
    /// Enters or updates a bid and an offer together. The BCAN is required, but a frame from the
    /// older OCG has none and must still decode.
    Quote<'a> = 16 "Quote" {
        0 required submitting_broker_id: Str<12> = "Submitting Broker ID",
        1 optional broker_location_id: Str<11> = "Broker Location ID",
        2 required security_id: Str<21> = "Security ID",
        3 required security_id_source: u8 = "Security ID Source",
        4 optional security_exchange: Str<5> = "Security Exchange",
        5 required quote_bid_id: Str<21> = "Quote Bid ID",
        6 required quote_offer_id: Str<21> = "Quote Offer ID",
        7 optional quote_type: u8 = "Quote Type",
        8 optional side: Side = "Side",
        9 required bid_size: Decimal = "Bid Size",
        10 required offer_size: Decimal = "Offer Size",
        11 required bid_price: Decimal = "Bid Price",
        12 required offer_price: Decimal = "Offer Price",
        13 required transaction_time: TransactionTime = "Transaction Time",
        14 optional position_effect: PositionEffect = "Position Effect",
        15 optional order_restrictions: Str<21> = "Order Restrictions",
        16 optional text: Var<'a, 50> = "Text",
        17 optional execution_instructions: Str<21> = "Execution Instructions",
        18 optional submitting_bcan: Str<21> = "Submitting BCAN Field",
    }

    /// Withdraws the quote in one security.
    QuoteCancel = 17 "Quote Cancel" {
        0 required submitting_broker_id: Str<12> = "Submitting Broker ID",
        1 optional broker_location_id: Str<11> = "Broker Location ID",
        2 optional security_id: Str<21> = "Security ID",
        3 optional security_id_source: u8 = "Security ID Source",
        4 optional security_exchange: Str<5> = "Security Exchange",
        5 required quote_message_id: Str<21> = "Quote Message ID",
        6 required quote_cancel_type: u8 = "Quote Cancel Type",
    }

    /// Refuses a Quote or a Quote Cancel.
    QuoteStatusReport<'a> = 18 "Quote Status Report" {
        0 required submitting_broker_id: Str<12> = "Submitting Broker ID",
        1 optional broker_location_id: Str<11> = "Broker Location ID",
        2 optional security_id: Str<21> = "Security ID",
        3 optional security_id_source: u8 = "Security ID Source",
        4 optional security_exchange: Str<5> = "Security Exchange",
        5 optional quote_bid_id: Str<21> = "Quote Bid ID",
        6 optional quote_offer_id: Str<21> = "Quote Offer ID",
        7 optional quote_type: u8 = "Quote Type",
        8 required transaction_time: TransactionTime = "Transaction Time",
        9 optional quote_message_id: Str<21> = "Quote Message ID",
        10 optional quote_cancel_type: u8 = "Quote Cancel Type",
        11 optional quote_status: u8 = "Quote Status",
        12 optional quote_reject_code: u16 = "Quote Reject Code",
        13 optional reason: Var<'a, 75> = "Reason",
    }
}
