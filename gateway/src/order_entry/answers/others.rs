//! The answers to trade reports, mass cancels and quotes.

use lionrock_proto::ocgc::{
    self, EXCHANGE_SYMBOL, ExecType, OrderMassCancelReport, QuoteStatusReport, Str,
    TradeCaptureReport, TradeCaptureReportAck, TransactionTime, Var, XHKG,
};
use lionrock_proto::record::{
    MassCancel, QuoteRequest, Reason, TradeAction, TradeCapture, TradeOutcome,
};

use super::if_set;

const OTHER: u16 = 99;

fn explanation(reason: Reason) -> Option<Var<'static, 75>> {
    if_set(reason).map(|reason| Var::new(reason.text()))
}

pub(super) fn trade_report(
    capture: &TradeCapture,
    time: TransactionTime,
) -> TradeCaptureReport<'_> {
    // Trade Report Trans Type: 2 for the side that asked, 0 for the other, 5 for a backing out.
    let (trans_type, exec_type) = match (capture.outcome, if_set(capture.report_id)) {
        (TradeOutcome::CancelledByExchange, _) => (5, ExecType::TRADE_CANCELLED_BY_EXCHANGE),
        (TradeOutcome::RejectedByBuyer, id) => (id.map_or(0, |_| 2), ExecType::TRADE_CANCELLED),
        (_, id) => (id.map_or(0, |_| 2), ExecType::TRADE),
    };
    let stands = exec_type == ExecType::TRADE;
    let message = TradeCaptureReport {
        trade_report_id: if_set(capture.report_id.0).map(Str::from_number),
        trade_report_trans_type: Some(trans_type),
        trade_report_type: if stands { 0 } else { 6 },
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
        order_category: capture.is_within_firm().then_some(1),
        text: capture.text.get().map(Var::new),
        trade_report_status: Some(0),
        exchange_trade_type: Some(capture.exchange_type),
        ..message
    }
}

fn counterparty(capture: &TradeCapture) -> Option<Str<12>> {
    if_set(capture.other.broker)
        .filter(|&other| other != capture.own.broker)
        .map(|it| Str::from_number(it.0))
}

pub(super) fn trade_ack(
    capture: &TradeCapture,
    time: TransactionTime,
) -> TradeCaptureReportAck<'_> {
    TradeCaptureReportAck {
        trade_report_id: Str::from_number(capture.report_id.0),
        trade_report_trans_type: Some(0),
        trade_report_type: match capture.action {
            TradeAction::SupplyBcan => 4,
            TradeAction::Reject => 6,
            _ => 0,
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
        trade_report_status: Some((capture.outcome == TradeOutcome::Refused).into()),
        // 5 is a price outside the band.
        trade_report_reject_code: if_set(capture.reason)
            .map(|it| if it == Reason::TradePrice { 5 } else { OTHER }),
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
        mass_cancel_response: if request.reason == Reason::None {
            request.scope.0
        } else {
            0
        },
        // 8 is an unknown market segment.
        mass_cancel_reject_code: if_set(request.reason).map(|it| {
            if it == Reason::UnknownSegment {
                8
            } else {
                OTHER
            }
        }),
        reason: explanation(request.reason),
    }
}

pub(super) fn quote_status(
    request: &QuoteRequest,
    is_cancel: bool,
    time: TransactionTime,
) -> QuoteStatusReport<'_> {
    const REJECTED: u8 = 5;
    const INVALID_PRICE: u16 = 8;
    let (terms, id) = (
        &request.bid,
        Str::from_number(request.bid.client_order_id.0),
    );
    QuoteStatusReport {
        submitting_broker_id: Str::from_number(terms.broker.0),
        broker_location_id: if_set(terms.location).map(Str::from_number),
        security_id: Some(Str::from_number(terms.security.0)),
        security_id_source: Some(EXCHANGE_SYMBOL),
        security_exchange: Some(Str::new(XHKG)),
        quote_bid_id: (!is_cancel).then_some(id),
        quote_offer_id: (!is_cancel).then(|| Str::from_number(request.offer_id.0)),
        quote_type: (!is_cancel).then_some(1),
        transaction_time: time,
        quote_message_id: is_cancel.then_some(id),
        quote_cancel_type: is_cancel.then_some(1),
        quote_status: Some(REJECTED),
        quote_reject_code: Some(
            if matches!(request.reason, Reason::CrossedQuote | Reason::Tick) {
                INVALID_PRICE
            } else {
                OTHER
            },
        ),
        reason: explanation(request.reason),
    }
}
