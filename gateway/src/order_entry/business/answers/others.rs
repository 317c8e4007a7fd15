//! The answers to trade reports, mass cancels and quotes.

use lionrock_proto::ocgc::{
    self, EXCHANGE_SYMBOL, ExecType, OrderMassCancelReport, QuoteStatusReport, Str,
    TradeCaptureReport, TradeCaptureReportAck, TransactionTime, Var, XHKG,
};
use lionrock_proto::record::{
    MassCancel, QuoteRequest, Reason, TradeAction, TradeCapture, TradeOutcome,
};

use super::optional::if_set;
use crate::order_entry::business::codes::{
    ORDER_CATEGORY_SAME_FIRM, QUOTE_CANCEL_BY_SECURITY, QUOTE_TYPE_TRADABLE, trade_report_status,
    trade_report_trans_type, trade_report_type,
};

/// Reject codes. Each of the three messages has its own list, and all have this one.
const OTHER: u16 = 99;
const TRADE_PRICE_OUTSIDE_BAND: u16 = 5;
const TRADE_NO_REFERENCE_PRICE: u16 = 6;
const TRADE_NOTIONAL: u16 = 7;
const MASS_CANCEL_UNKNOWN_SEGMENT: u16 = 8;
const QUOTE_INVALID_PRICE: u16 = 8;
const QUOTE_PRICE_OUTSIDE_BAND: u16 = 10;
const QUOTE_NOTIONAL: u16 = 14;
const QUOTE_NO_REFERENCE_PRICE: u16 = 16;

const MASS_CANCEL_REJECTED: u8 = 0;
const QUOTE_REJECTED: u8 = 5;

fn explanation(reason: Reason) -> Option<Var<'static, 75>> {
    if_set(reason).map(|reason| Var::new(reason.text()))
}

pub(super) fn trade_report(
    capture: &TradeCapture,
    time: TransactionTime,
) -> TradeCaptureReport<'_> {
    let exec_type = match capture.outcome {
        TradeOutcome::CancelledByExchange => ExecType::TRADE_CANCELLED_BY_EXCHANGE,
        TradeOutcome::RejectedByBuyer => ExecType::TRADE_CANCELLED,
        _ => ExecType::TRADE,
    };
    // Only the side that asked has a report ID.
    let trans_type = match if_set(capture.report_id) {
        _ if capture.outcome == TradeOutcome::CancelledByExchange => {
            trade_report_trans_type::BACKED_OUT
        }
        Some(_) => trade_report_trans_type::REPLACE,
        None => trade_report_trans_type::NEW,
    };
    let stands = exec_type == ExecType::TRADE;
    let has_report_id = stands || capture.action != TradeAction::TakeOddLot;
    let message = TradeCaptureReport {
        trade_report_id: if_set(capture.report_id.0)
            .filter(|_| has_report_id)
            .map(Str::from_number),
        trade_report_trans_type: Some(trans_type),
        trade_report_type: if stands {
            trade_report_type::NEW
        } else {
            trade_report_type::CANCEL
        },
        trade_handling_instructions: Some(0),
        submitting_broker_id: Str::from_number(capture.own.broker.0),
        broker_location_id: if_set(capture.location).map(Str::from_number),
        security_id: Str::from_number(capture.security.0),
        security_id_source: EXCHANGE_SYMBOL,
        security_exchange: Some(Str::new(XHKG)),
        side: ocgc::Side::of(capture.side, capture.short_sale && stands),
        transaction_time: time,
        trade_id: Some(Str::from_number(capture.match_id)),
        execution_quantity: capture.quantity,
        execution_price: capture.price,
        exec_type: Some(exec_type),
        ..TradeCaptureReport::default()
    };
    if !stands {
        return message;
    }
    TradeCaptureReport {
        counterparty_broker_id: counterparty(capture),
        trade_type: Some(capture.kind),
        clearing_instruction: Some(capture.clearing),
        position_effect: if_set(capture.position_effect),
        order_capacity: if_set(capture.capacity),
        order_category: capture.is_within_firm().then_some(ORDER_CATEGORY_SAME_FIRM),
        text: capture.text.get().map(Var::new),
        trade_report_status: Some(trade_report_status::ACCEPTED),
        exchange_trade_type: Some(capture.exchange_type),
        ..message
    }
}

fn counterparty(capture: &TradeCapture) -> Option<Str<12>> {
    if_set(capture.other.broker)
        .filter(|&other| other != capture.own.broker)
        .map(|other| Str::from_number(other.0))
}

pub(super) fn trade_ack(
    capture: &TradeCapture,
    time: TransactionTime,
) -> TradeCaptureReportAck<'_> {
    TradeCaptureReportAck {
        trade_report_id: Str::from_number(capture.report_id.0),
        trade_report_trans_type: Some(trade_report_trans_type::NEW),
        trade_report_type: match capture.action {
            TradeAction::SupplyBcan => trade_report_type::ADDENDUM,
            TradeAction::Reject => trade_report_type::CANCEL,
            _ => trade_report_type::NEW,
        },
        trade_handling_instructions: Some(capture.handling_instructions()),
        submitting_broker_id: Str::from_number(capture.own.broker.0),
        counterparty_broker_id: counterparty(capture),
        broker_location_id: if_set(capture.location).map(Str::from_number),
        security_id: Str::from_number(capture.security.0),
        security_id_source: EXCHANGE_SYMBOL,
        security_exchange: Some(Str::new(XHKG)),
        side: ocgc::Side::of(capture.side, capture.short_sale),
        transaction_time: time,
        trade_id: if_set(capture.match_id).map(Str::from_number),
        trade_report_status: Some(match capture.outcome {
            TradeOutcome::Refused => trade_report_status::REJECTED,
            _ => trade_report_status::ACCEPTED,
        }),
        trade_report_reject_code: match capture.reason {
            Reason::None => None,
            Reason::TradePrice | Reason::PriceCheck => Some(TRADE_PRICE_OUTSIDE_BAND),
            Reason::NoNominalPrice => Some(TRADE_NO_REFERENCE_PRICE),
            Reason::Notional => Some(TRADE_NOTIONAL),
            _ => Some(OTHER),
        },
        reason: explanation(capture.reason),
    }
}

pub(super) fn mass_cancel_report(
    request: &MassCancel,
    time: TransactionTime,
) -> OrderMassCancelReport<'_> {
    let security = if_set(request.security.0);
    OrderMassCancelReport {
        client_order_id: Some(Str::from_number(request.client_order_id.0)),
        submitting_broker_id: Some(Str::from_number(request.sender.broker.0)),
        security_id: security.map(Str::from_number),
        security_id_source: security.map(|_| EXCHANGE_SYMBOL),
        security_exchange: security.map(|_| Str::new(XHKG)),
        broker_location_id: if_set(request.location).map(Str::from_number),
        transaction_time: time,
        mass_cancel_request_type: request.scope,
        owning_broker_id: if_set(request.owner.0).map(Str::from_number),
        mass_action_report_id: Str::from_number(request.report_id.0),
        mass_cancel_response: match request.reason {
            Reason::None => request.scope.0,
            _ => MASS_CANCEL_REJECTED,
        },
        mass_cancel_reject_code: match request.reason {
            Reason::None => None,
            Reason::UnknownSegment => Some(MASS_CANCEL_UNKNOWN_SEGMENT),
            _ => Some(OTHER),
        },
        reason: explanation(request.reason),
    }
}

pub(super) fn quote_refusal(
    request: &QuoteRequest,
    time: TransactionTime,
) -> QuoteStatusReport<'_> {
    QuoteStatusReport {
        quote_bid_id: Some(Str::from_number(request.bid.client_order_id.0)),
        quote_offer_id: Some(Str::from_number(request.offer_id.0)),
        quote_type: Some(QUOTE_TYPE_TRADABLE),
        ..quote_status(request, time)
    }
}

pub(super) fn quote_cancel_refusal(
    request: &QuoteRequest,
    time: TransactionTime,
) -> QuoteStatusReport<'_> {
    QuoteStatusReport {
        quote_message_id: Some(Str::from_number(request.bid.client_order_id.0)),
        quote_cancel_type: Some(QUOTE_CANCEL_BY_SECURITY),
        ..quote_status(request, time)
    }
}

/// What the two refusals have in common.
fn quote_status(request: &QuoteRequest, time: TransactionTime) -> QuoteStatusReport<'_> {
    let terms = &request.bid;
    QuoteStatusReport {
        submitting_broker_id: Str::from_number(terms.broker.0),
        broker_location_id: if_set(terms.location).map(Str::from_number),
        security_id: Some(Str::from_number(terms.security.0)),
        security_id_source: Some(EXCHANGE_SYMBOL),
        security_exchange: Some(Str::new(XHKG)),
        transaction_time: time,
        quote_status: Some(QUOTE_REJECTED),
        quote_reject_code: Some(match request.reason {
            Reason::CrossedQuote | Reason::Tick => QUOTE_INVALID_PRICE,
            Reason::PriceCheck => QUOTE_PRICE_OUTSIDE_BAND,
            Reason::NoNominalPrice => QUOTE_NO_REFERENCE_PRICE,
            Reason::Notional => QUOTE_NOTIONAL,
            _ => OTHER,
        }),
        reason: explanation(request.reason),
        ..QuoteStatusReport::default()
    }
}
