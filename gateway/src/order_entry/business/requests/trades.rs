//! A client's Trade Capture Report, in each of its four uses.

use lionrock_proto::ocgc::{
    self, DecodeError, Message, MessageRejectCode, TradeCaptureReport, TradeKind,
};
use lionrock_proto::record::{LimitChecks, Party, Reason, ShortText, TradeAction, TradeCapture};
use lionrock_proto::{ClientOrderId, OrderId, Side};

use super::fields::{
    self, BCAN, BOTH_CHECKS, Bcan, assigned, conditional, given, one_of, refuse_if,
};
use crate::order_entry::business::codes::{
    ORDER_CATEGORY_SAME_FIRM, clearing_instruction, trade_report_trans_type, trade_report_type,
};
use crate::order_entry::session::{Reject, Sender};

const COUNTERPARTY: &str = "Counterparty Broker ID";
const OTHER_BCAN: &str = "Counterparty BCAN Field";

/// The bits that any use may have, and those that each adds.
const COMMON_BITS: &[u8] = &[0, 1, 2, 3, 4, 7, 8, 9, 10, 11, 14, 15];

fn further_bits(action: TradeAction) -> &'static [u8] {
    match action {
        TradeAction::Report => &[5, 6, 13, 16, 17, 19, 20, 21, 22, 29, 31],
        TradeAction::TakeOddLot => &[5, 6, 13, 16, 17, 19, 21, 22, 27, 29],
        TradeAction::Reject => &[6, 12],
        _ => &[12, 29],
    }
}

pub(crate) fn capture(
    report: &TradeCaptureReport<'_>,
    from: Sender<'_>,
) -> Result<TradeCapture, Reject> {
    let mut capture = TradeCapture::default();
    capture.action = action(report)?;
    let broker = read_fields(report, from, &mut capture)?;
    let other = given(&report.counterparty_broker_id)
        .map(|text| fields::broker(text, COUNTERPARTY))
        .transpose()?;
    let bcan = Bcan::read(&report.submitting_bcan, BCAN)?;
    let other_bcan = Bcan::read(&report.counterparty_bcan, OTHER_BCAN)?;
    let is_report = capture.action == TradeAction::Report;
    let is_overseas = capture.kind == TradeKind::OVERSEAS;
    let is_same_firm = report.order_category.is_some();
    let has_counterparty = !(is_overseas || is_same_firm);
    if is_report && other.is_some() && !has_counterparty {
        return Err(not_allowed(
            COUNTERPARTY,
            "is not for an overseas or same-firm trade",
        ));
    }
    if other_bcan.is_some() && !is_same_firm {
        return Err(not_allowed(OTHER_BCAN, "is only for a same-firm trade"));
    }

    conditional(report.security_exchange, "Security Exchange")?;
    if is_report && has_counterparty {
        conditional(other, COUNTERPARTY)?;
    }
    capture.own = from.party(broker)?;
    capture.time = from.time;
    capture.other = match other {
        Some(broker) => {
            let party = from.directory.party(broker);
            // The engine compares a taker's with the owner, who may be a broker of the exchange's.
            let is_of_other_firm = party.is_some_and(|party| party.firm != capture.own.firm);
            refuse_if(
                &mut capture.reason,
                is_report && !is_of_other_firm,
                Reason::Counterparty,
            );
            party.unwrap_or(Party::new(broker, capture.own.session, capture.own.firm))
        }
        // Within a firm, the broker has both sides.
        None if is_same_firm => capture.own,
        None => Party::default(),
    };

    let is_new = is_report || capture.action == TradeAction::TakeOddLot;
    if is_new
        && !from.account.relax.bcan
        && from
            .directory
            .is_a_lot_or_more(capture.security, capture.quantity)
    {
        conditional(bcan, BCAN)?;
        if is_same_firm {
            conditional(other_bcan, OTHER_BCAN)?;
        }
    }
    let buyer = if capture.side == Side::Buy {
        bcan
    } else {
        other_bcan
    };
    refuse_if(
        &mut capture.reason,
        buyer == Some(Bcan::SELL_ONLY),
        Reason::SellOnly,
    );
    refuse_if(
        &mut capture.reason,
        report.position_effect.is_some() && capture.side == Side::Sell,
        Reason::PositionEffect,
    );
    Ok(capture)
}

/// Which use the message is, if it has only that use's fields.
fn action(report: &TradeCaptureReport<'_>) -> Result<TradeAction, Reject> {
    let takes_odd_lot = report.trade_type == Some(TradeKind::ODD_LOT) && report.order_id.is_some();
    let action = match report.trade_report_type {
        trade_report_type::NEW if takes_odd_lot => TradeAction::TakeOddLot,
        trade_report_type::NEW => TradeAction::Report,
        trade_report_type::ADDENDUM => TradeAction::SupplyBcan,
        trade_report_type::CANCEL => TradeAction::Reject,
        _ => {
            return Err(Reject::wrong_value(
                "Trade Report Type",
                "must be 0, 4 or 6",
            ));
        }
    };
    check_required(report, action)?;
    let mut stray = None;
    Message::TradeCaptureReport(*report).fields(|field| {
        let allowed = field
            .bit
            .is_some_and(|bit| COMMON_BITS.contains(&bit) || further_bits(action).contains(&bit));
        if !allowed && stray.is_none() {
            stray = Some(field.name);
        }
    });
    match stray {
        None => Ok(action),
        Some(field) => Err(not_allowed(field, "is not for this use")),
    }
}

/// What a use always has is a required field, though the other uses lack it.
fn check_required(report: &TradeCaptureReport<'_>, action: TradeAction) -> Result<(), DecodeError> {
    let is_new = matches!(action, TradeAction::Report | TradeAction::TakeOddLot);
    let missing = if report.trade_report_id.is_none() {
        "Trade Report ID"
    } else if is_new && report.trade_type.is_none() {
        "Trade Type"
    } else if !is_new && report.trade_id.is_none() {
        "Trade ID"
    } else if action == TradeAction::SupplyBcan && report.submitting_bcan.is_none() {
        BCAN
    } else {
        return Ok(());
    };
    Err(DecodeError::Missing(missing))
}

fn not_allowed(field: &'static str, problem: &'static str) -> Reject {
    Reject::message(MessageRejectCode::FIELD_NOT_ALLOWED, field, problem)
}

/// Returns the broker's number, which is not yet known to be the session's.
fn read_fields(
    report: &TradeCaptureReport<'_>,
    from: Sender<'_>,
    into: &mut TradeCapture,
) -> Result<u64, Reject> {
    if let Some(id) = &report.trade_report_id {
        into.report_id = ClientOrderId(fields::id(id, "Trade Report ID")?);
    }
    one_of(
        report.trade_report_trans_type,
        &[trade_report_trans_type::NEW],
        "Trade Report Trans Type",
    )?;
    into.kind = report.trade_type.unwrap_or_default();
    one_of(
        report.trade_handling_instructions,
        &[into.handling_instructions()],
        "Trade Handling Instructions",
    )?;
    let broker = fields::long_id(&report.submitting_broker_id, "Submitting Broker ID")?;
    into.location = fields::location(from, &report.broker_location_id)?;
    let security = fields::security(
        Some(&report.security_id),
        Some(report.security_id_source),
        &report.security_exchange,
    )?;
    into.security = security.unwrap_or_default();
    into.side = fields::side(report.side)?;
    into.short_sale = report.side == ocgc::Side::SELL_SHORT;
    if matches!(into.action, TradeAction::Reject | TradeAction::SupplyBcan) {
        one_of(Some(report.side), &[ocgc::Side::BUY], "Side")?;
    }
    fields::time(from, &report.transaction_time)?;
    if let Some(id) = &report.trade_id {
        into.match_id = fields::long_id(id, "Trade ID")?;
    }
    if let Some(kind) = report.trade_type {
        assigned(kind.meaning(), "Trade Type")?;
    }
    into.quantity = report.execution_quantity;
    into.price = report.execution_price;
    let taking = into.action == TradeAction::TakeOddLot;
    let clearing: &[u8] = if taking {
        &[clearing_instruction::NORMAL]
    } else {
        &[
            clearing_instruction::NORMAL,
            clearing_instruction::NOT_NETTED,
            clearing_instruction::BUY_IN,
        ]
    };
    one_of(
        report.clearing_instruction,
        clearing,
        "Clearing Instruction",
    )?;
    into.clearing = report
        .clearing_instruction
        .unwrap_or(clearing_instruction::NORMAL);
    into.position_effect = fields::position_effect(report.position_effect)?;
    into.capacity = fields::capacity(report.order_capacity)?;
    one_of(
        report.order_category,
        &[ORDER_CATEGORY_SAME_FIRM],
        "Order Category",
    )?;
    into.text = ShortText::new(report.text.unwrap_or_default().as_bytes());
    let waivable = if taking {
        LimitChecks::NOTIONAL
    } else {
        BOTH_CHECKS
    };
    into.checks = fields::limit_checks(from, &report.execution_instructions, waivable)?;
    if let Some(id) = &report.order_id {
        into.order_id = OrderId(fields::long_id(id, "Order ID")?);
    }
    Ok(broker)
}
