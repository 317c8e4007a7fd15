//! Trade capture: manual trades and the taking of odd lots.

use super::error::Problem;
use super::tags;
use super::visitor::{Group, Layout, Role, Visitor};
use crate::ocgc::{self, OrderCapacity, PositionEffect, Side, Str, TradeCaptureReportAck, Var};

const SIDE_MEMBERS: &[u16] = &[54, 453, 448, 447, 452, 576, 577, 37, 18, 528, 77, 58, 1115];
const SIDES: Group = Group::new(tags::NO_SIDES, SIDE_MEMBERS, 2).required();
const ONE_SIDE: Group = Group::new(tags::NO_SIDES, SIDE_MEMBERS, 1).required();
const CLEARING: Group = Group::new(tags::NO_CLEARING_INSTRUCTIONS, &[577], 1);

/// Reports, confirms or cancels a trade that was not matched automatically. The exchange sends one
/// side, and a client may send both.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TradeCaptureReport<'a> {
    /// The fields outside the sides.
    report: ocgc::TradeCaptureReport<'a>,
    sides: [TradeSide<'a>; 2],
    side_count: usize,
    /// Whether it is on a drop copy session.
    pub is_copy: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct TradeSide<'a> {
    side: Side,
    broker: Str<12>,
    counterparty: Option<Str<12>>,
    location: Option<Str<11>>,
    bcan: Option<Str<21>>,
    counterparty_bcan: Option<Str<21>>,
    clearing: Option<u8>,
    order_id: Option<Str<21>>,
    instructions: Option<Str<21>>,
    capacity: Option<OrderCapacity>,
    position_effect: Option<PositionEffect>,
    text: Option<Var<'a, 50>>,
    category: Option<u8>,
}

impl<'a> TradeCaptureReport<'a> {
    /// Its binary form. Of two sides the sender's is the one whose broker `is_own`, or the seller's
    /// if both are; the other names the counterparty.
    pub fn as_sent_by(&self, is_own: impl Fn(&Str<12>) -> bool) -> ocgc::TradeCaptureReport<'a> {
        let [first, second] = self.sides;
        let claim = |side: &TradeSide<'_>| (is_own(&side.broker), side.side != Side::BUY);
        let own = match self.side_count {
            2 if claim(&second) > claim(&first) => second.against(&first),
            2 => first.against(&second),
            _ => first,
        };
        ocgc::TradeCaptureReport {
            side: own.side,
            submitting_broker_id: own.broker,
            counterparty_broker_id: own.counterparty,
            broker_location_id: own.location,
            submitting_bcan: own.bcan,
            counterparty_bcan: own.counterparty_bcan,
            clearing_instruction: own.clearing,
            order_id: own.order_id.or(self.report.order_id),
            execution_instructions: own.instructions,
            order_capacity: own.capacity,
            position_effect: own.position_effect,
            text: own.text,
            order_category: own.category,
            ..self.report
        }
    }
}

impl<'a> From<ocgc::TradeCaptureReport<'a>> for TradeCaptureReport<'a> {
    fn from(report: ocgc::TradeCaptureReport<'a>) -> Self {
        let own = TradeSide {
            side: report.side,
            broker: report.submitting_broker_id,
            counterparty: report.counterparty_broker_id,
            location: report.broker_location_id,
            bcan: report.submitting_bcan,
            counterparty_bcan: report.counterparty_bcan,
            clearing: report.clearing_instruction,
            order_id: report.order_id,
            instructions: report.execution_instructions,
            capacity: report.order_capacity,
            position_effect: report.position_effect,
            text: report.text,
            category: report.order_category,
        };
        Self {
            report: ocgc::TradeCaptureReport {
                order_id: None,
                ..report
            },
            sides: [own, TradeSide::default()],
            side_count: 1,
            is_copy: false,
        }
    }
}

impl TradeSide<'_> {
    /// This side, with what the other says about the counterparty.
    fn against(mut self, other: &Self) -> Self {
        self.category = self.category.or(other.category);
        let mut named = [Some(other.broker), other.counterparty]
            .into_iter()
            .flatten();
        let counterparty = named.find(|&broker| broker != self.broker && !broker.is_empty());
        if self.category.is_none() {
            self.counterparty = self.counterparty.or(counterparty);
        }
        self.counterparty_bcan = self.counterparty_bcan.or(other.bcan);
        self.order_id = self.order_id.or(other.order_id);
        self
    }
}

impl<'a> Layout<'a> for TradeSide<'a> {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.required(&tags::SIDE, &mut self.side);
        v.parties(|v| {
            v.party(Role::Counterparty, &mut self.counterparty);
            // The other side of two may name its broker as the counterparty alone.
            let mut broker = Some(self.broker);
            v.party(Role::Broker, &mut broker);
            self.broker = broker.unwrap_or_default();
            v.party(Role::Location, &mut self.location);
            v.party(Role::Investor, &mut self.bcan);
            v.party(Role::ContraInvestor, &mut self.counterparty_bcan);
        });
        v.single(&CLEARING, self.clearing.is_some(), |v| {
            v.optional(&tags::CLEARING_INSTRUCTION, &mut self.clearing);
        });
        v.optional(&tags::ORDER_ID, &mut self.order_id);
        v.optional(&tags::EXEC_INST, &mut self.instructions);
        v.optional(&tags::ORDER_CAPACITY, &mut self.capacity);
        v.optional(&tags::POSITION_EFFECT, &mut self.position_effect);
        v.optional(&tags::TEXT, &mut self.text);
        v.optional(&tags::ORDER_CATEGORY, &mut self.category);
    }
}

impl<'a> Layout<'a> for TradeCaptureReport<'a> {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        let m = &mut self.report;
        v.optional(&tags::TRADE_REPORT_ID, &mut m.trade_report_id);
        v.optional(&tags::TRADE_ID, &mut m.trade_id);
        v.optional(
            &tags::TRADE_REPORT_TRANS_TYPE,
            &mut m.trade_report_trans_type,
        );
        v.required(&tags::TRADE_REPORT_TYPE, &mut m.trade_report_type);
        v.optional(
            &tags::TRADE_HANDLING_INSTR,
            &mut m.trade_handling_instructions,
        );
        v.optional(&tags::TRD_TYPE, &mut m.trade_type);
        v.optional(&tags::EXEC_TYPE, &mut m.exec_type);
        v.optional(&tags::TRD_RPT_STATUS, &mut m.trade_report_status);
        v.required(&tags::LAST_PX, &mut m.execution_price);
        v.required(&tags::LAST_QTY, &mut m.execution_quantity);
        v.required(&tags::TRANSACT_TIME, &mut m.transaction_time);
        v.group(&SIDES, &mut self.side_count, |v, index| {
            self.sides[index].visit(v)
        });
        let [first, second] = &self.sides;
        if first.broker.is_empty() && second.broker.is_empty() {
            v.refuse(&tags::PARTY_ROLE, Problem::NoBroker);
        }
        if self.side_count == 2 && (first.side == Side::BUY) == (second.side == Side::BUY) {
            v.refuse(&tags::SIDE, Problem::Value);
        }
        v.instrument(
            &mut m.security_id,
            &mut m.security_id_source,
            &mut m.security_exchange,
        );
        v.optional(&tags::ORDER_ID, &mut m.order_id);
        v.optional(&tags::EXCHANGE_TRADE_TYPE, &mut m.exchange_trade_type);
        v.unless_default(&tags::COPY_MSG_INDICATOR, &mut self.is_copy);
    }
}

impl<'a> Layout<'a> for TradeCaptureReportAck<'a> {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.required(&tags::TRADE_REPORT_ID, &mut self.trade_report_id);
        v.optional(&tags::TRADE_ID, &mut self.trade_id);
        v.optional(
            &tags::TRADE_REPORT_TRANS_TYPE,
            &mut self.trade_report_trans_type,
        );
        v.required(&tags::TRADE_REPORT_TYPE, &mut self.trade_report_type);
        v.optional(
            &tags::TRADE_HANDLING_INSTR,
            &mut self.trade_handling_instructions,
        );
        v.optional(&tags::TRD_RPT_STATUS, &mut self.trade_report_status);
        v.required(&tags::TRANSACT_TIME, &mut self.transaction_time);
        v.single(&ONE_SIDE, true, |v| {
            v.required(&tags::SIDE, &mut self.side);
            v.parties(|v| {
                v.party(Role::Counterparty, &mut self.counterparty_broker_id);
                v.broker(&mut self.submitting_broker_id);
                v.party(Role::Location, &mut self.broker_location_id);
            });
        });
        v.instrument(
            &mut self.security_id,
            &mut self.security_id_source,
            &mut self.security_exchange,
        );
        v.optional(
            &tags::TRADE_REPORT_REJECT_REASON,
            &mut self.trade_report_reject_code,
        );
        v.optional(&tags::REJECT_TEXT, &mut self.reason);
    }
}
