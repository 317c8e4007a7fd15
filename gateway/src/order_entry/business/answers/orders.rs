//! Execution Reports.

use lionrock_proto::Decimal;
use lionrock_proto::ocgc::{
    self, AmendRejectCode, CancelRejectCode, EXCHANGE_SYMBOL, ExecType, ExecutionReport, LotType,
    MatchType, OrderRejectCode, OrderType, RestatementReason, Str, TransactionTime, Var, XHKG,
};
use lionrock_proto::record::{OrderKind, Reason, Report, Role};

use super::optional::if_set;
use crate::order_entry::business::codes::ORDER_CATEGORY_SAME_FIRM;

#[inline]
pub(super) fn execution_report(report: &Report, time: TransactionTime) -> ExecutionReport<'_> {
    let terms = &report.terms;
    // A refused cancel of an unknown order has no order's terms to give.
    let order_type = if_set(terms.order_type);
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
        order_type,
        price: (terms.order_type == OrderType::LIMIT).then_some(terms.price),
        order_quantity: order_type.map(|_| terms.quantity),
        time_in_force: order_type.map(|_| terms.time_in_force),
        position_effect: if_set(terms.position_effect),
        order_restrictions: if_set(terms.restrictions).map(|codes| Str::new(codes.as_str())),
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
    let odd_lot = (terms.kind == OrderKind::OddLot).then_some(LotType::ODD);
    match report.exec_type {
        ExecType::ACCEPTED => message.lot_type = odd_lot,
        ExecType::AMENDED => {}
        ExecType::TRADE => {
            message.lot_type = odd_lot;
            add_fill(&mut message, report);
        }
        ExecType::TRADE_CANCELLED => add_cancelled_fill(&mut message, report),
        ExecType::CANCELLED => message.exec_restatement_reason = restatement(report.reason),
        _ => {
            message.owning_broker_id = if_set(report.fill.counterparty.0).map(Str::from_number);
            add_reason(&mut message, report.reason);
        }
    }
    message
}

#[inline]
fn add_fill(message: &mut ExecutionReport<'_>, report: &Report) {
    let fill = &report.fill;
    message.counterparty_broker_id = Some(Str::from_number(fill.counterparty.0));
    message.execution_quantity = Some(fill.quantity.into());
    message.execution_price = Some(fill.price.into());
    message.order_category = fill.same_firm.then_some(ORDER_CATEGORY_SAME_FIRM);
    message.trade_match_id = Some(Str::from_number(
        fill.trade_id.match_id(report.terms.security),
    ));
    match fill.role {
        Role::Passive | Role::Aggressor => {
            message.match_type = Some(MatchType::CONTINUOUS);
            message.aggressor_indicator = Some((fill.role == Role::Aggressor).into());
        }
        Role::Auction => message.match_type = Some(MatchType::AUCTION),
        role => message.exchange_trade_type = role.exchange_type(),
    }
}

fn add_cancelled_fill(message: &mut ExecutionReport<'_>, report: &Report) {
    message.exec_restatement_reason = Some(RestatementReason::EXCHANGE_OPERATIONS);
    message.execution_quantity = Some(Decimal(0));
    message.execution_price = Some(Decimal(0));
    message.reference_execution_id = Some(Str::from_number(report.fill.cancelled().0));
    message.order_category = report.fill.same_firm.then_some(ORDER_CATEGORY_SAME_FIRM);
}

#[inline]
fn restatement(reason: Reason) -> Option<RestatementReason> {
    Some(match reason {
        Reason::Requested => return None,
        Reason::Vcm | Reason::Suspended | Reason::Called => RestatementReason::HALT,
        Reason::SelfMatchIncoming => RestatementReason::SELF_MATCH_AGGRESSOR,
        Reason::SelfMatchResting => RestatementReason::SELF_MATCH_RESTING,
        Reason::ReplaceFailed => RestatementReason::REPLACE_FAILED,
        Reason::OnBehalf => RestatementReason::OBO_CANCEL,
        Reason::MassCancelOnBehalf => RestatementReason::OBO_MASS_CANCEL,
        Reason::MassCancel => RestatementReason::MASS_CANCEL,
        Reason::Disconnect => RestatementReason::DISCONNECT,
        Reason::BrokerSuspended => RestatementReason::BROKER_SUSPENDED,
        Reason::FirmSuspended => RestatementReason::FIRM_SUSPENDED,
        _ => RestatementReason::SYSTEM,
    })
}

/// No Execution Instruction waives the rulebook's price ranges, so they use code 101.
#[cold]
fn add_reason(message: &mut ExecutionReport<'_>, reason: Reason) {
    message.reason = Some(Var::new(reason.text()));
    let price_band = matches!(
        reason,
        Reason::NineTimes
            | Reason::Quotation
            | Reason::PriceLimit
            | Reason::CoolingOff
            | Reason::Vcm
    );
    match message.exec_type {
        ExecType::REJECTED => {
            message.order_reject_code = Some(match reason {
                Reason::Duplicate => OrderRejectCode::DUPLICATE,
                Reason::Lot | Reason::OddLot => OrderRejectCode::QUANTITY,
                Reason::Size => OrderRejectCode::OVER_LIMIT,
                Reason::PriceCheck => OrderRejectCode::PRICE_BAND,
                Reason::NoNominalPrice => OrderRejectCode::NO_REFERENCE_PRICE,
                Reason::Notional => OrderRejectCode::NOTIONAL,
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
                Reason::PriceCheck => AmendRejectCode::PRICE_BAND,
                Reason::NoNominalPrice => AmendRejectCode::NO_REFERENCE_PRICE,
                Reason::Notional => AmendRejectCode::NOTIONAL,
                _ if price_band => AmendRejectCode::PRICE_BAND_NO_OVERRIDE,
                _ => AmendRejectCode::OTHER,
            });
        }
        _ => {}
    }
}
