//! Turns the engine's report into an Execution Report. Each variant carries only the bits that the
//! protocol lists for it, because some clients choose a layout by Exec Type.

use lionrock_proto::ocgc::{
    self, AmendRejectCode, CancelRejectCode, EXCHANGE_SYMBOL, ExecType, ExecutionReport, MatchType,
    OrderRejectCode, OrderType, RestatementReason, Str, TransactionTime, Var, XHKG,
};
use lionrock_proto::record::{Reason, Report, Role};

#[inline]
pub(super) fn execution_report(report: &Report, time: TransactionTime) -> ExecutionReport<'_> {
    let terms = &report.terms;
    // A refused cancel of an unknown order has no order to describe.
    let described = terms.order_type.meaning().is_some();
    let mut message = ExecutionReport {
        client_order_id: Str::from_number(terms.client_order_id.0),
        submitting_broker_id: Str::from_number(terms.broker.0),
        security_id: Str::from_number(terms.security.0),
        security_id_source: EXCHANGE_SYMBOL,
        security_exchange: Some(Str::new(XHKG)),
        broker_location_id: if_set(terms.location).map(Str::from_number),
        transaction_time: time,
        side: ocgc::Side::of(terms.side, terms.short_sale),
        original_client_order_id: if_set(report.original.0).map(Str::from_number),
        order_id: Str::from_number(report.order_id.0),
        order_type: described.then_some(terms.order_type),
        price: (terms.order_type == OrderType::LIMIT).then_some(terms.price),
        order_quantity: described.then_some(terms.quantity),
        time_in_force: described.then_some(terms.time_in_force),
        position_effect: if_set(terms.position_effect),
        order_restrictions: if_set(terms.restrictions).map(|it| Str::new(it.as_str())),
        max_price_levels: if_set(terms.max_price_levels),
        order_capacity: if_set(terms.capacity),
        text: terms.text.get().map(Var::new),
        execution_id: Str::from_number(report.execution_id.0),
        order_status: report.status,
        exec_type: report.exec_type,
        cumulative_quantity: report.filled.into(),
        leaves_quantity: report.leaves.into(),
        smp_id: terms.smp_id.get().map(Str::new),
        ..ExecutionReport::default()
    };
    match report.exec_type {
        ExecType::ACCEPTED | ExecType::AMENDED => {}
        ExecType::TRADE => add_fill(&mut message, report),
        ExecType::CANCELLED => message.exec_restatement_reason = restatement(report.reason),
        _ => add_reason(&mut message, report.reason),
    }
    message
}

/// In a record, zero stands for an absent field.
#[inline]
fn if_set<T: Default + PartialEq>(value: T) -> Option<T> {
    (value != T::default()).then_some(value)
}

#[inline]
fn add_fill(message: &mut ExecutionReport<'_>, report: &Report) {
    let fill = &report.fill;
    message.match_type = Some(MatchType::CONTINUOUS);
    message.counterparty_broker_id = Some(Str::from_number(fill.counterparty.0));
    message.execution_quantity = Some(fill.quantity.into());
    message.execution_price = Some(fill.price.into());
    message.order_category = fill.same_firm.then_some(1);
    message.trade_match_id = Some(Str::from_number(fill.trade_id.match_id(report.terms.security)));
    message.aggressor_indicator = Some((fill.role == Role::Aggressor).into());
}

fn restatement(reason: Reason) -> Option<RestatementReason> {
    (reason == Reason::ReplaceFailed).then_some(RestatementReason::REPLACE_FAILED)
}

/// No Execution Instruction waives the rulebook's price ranges, so they use code 101.
#[cold]
fn add_reason(message: &mut ExecutionReport<'_>, reason: Reason) {
    message.reason = Some(Var::new(reason.text()));
    let price_band = matches!(reason, Reason::NineTimes | Reason::Quotation);
    match message.exec_type {
        ExecType::REJECTED => {
            message.order_reject_code = Some(match reason {
                Reason::Duplicate => OrderRejectCode::DUPLICATE,
                Reason::Lot => OrderRejectCode::QUANTITY,
                Reason::Size => OrderRejectCode::OVER_LIMIT,
                _ if price_band => OrderRejectCode::PRICE_BAND_NO_OVERRIDE,
                _ => OrderRejectCode::OTHER,
            });
        }
        ExecType::CANCEL_REJECTED => {
            message.cancel_reject_code = Some(match reason {
                Reason::Duplicate => CancelRejectCode::DUPLICATE,
                Reason::TooLate => CancelRejectCode::TOO_LATE,
                Reason::UnknownOrder => CancelRejectCode::UNKNOWN_ORDER,
                _ => CancelRejectCode::OTHER,
            });
        }
        ExecType::AMEND_REJECTED => {
            message.amend_reject_code = Some(match reason {
                Reason::Duplicate => AmendRejectCode::DUPLICATE,
                Reason::TooLate => AmendRejectCode::TOO_LATE,
                Reason::UnknownOrder => AmendRejectCode::UNKNOWN_ORDER,
                _ if price_band => AmendRejectCode::PRICE_BAND_NO_OVERRIDE,
                _ => AmendRejectCode::OTHER,
            });
        }
        _ => {}
    }
}
