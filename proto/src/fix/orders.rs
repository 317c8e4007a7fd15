//! Order requests and their reports.

use super::error::Problem;
use super::tags;
use super::visitor::{Group, Layout, Role, Visitor};
use crate::Decimal;
use crate::ocgc::{
    self, AmendRejectCode, AmendRequest, CancelRejectCode, ExecType, NewOrder,
    OrderMassCancelReport, Str,
};

const DISCLOSURES: Group = Group::new(tags::NO_DISCLOSURE_INSTRUCTIONS, &[1813, 1814], 8);
const REQUIRED_DISCLOSURES: Group = DISCLOSURES.required();
/// Binary's Disclosure Instructions for the only known entry.
const NOTHING_TO_DISCLOSE: u16 = 1;
const DISCLOSURE_TYPE_NONE: u32 = 100;

/// Any numbers are taken for "nothing to disclose".
#[inline]
fn disclosures<'a>(v: &mut impl Visitor<'a>, group: &Group, instructions: &mut Option<u16>) {
    v.single(group, instructions.is_some(), |v| {
        v.required(&tags::DISCLOSURE_TYPE, &mut { DISCLOSURE_TYPE_NONE });
        v.optional(
            &tags::DISCLOSURE_INSTRUCTION,
            &mut Some(u32::from(NOTHING_TO_DISCLOSE)),
        );
        *instructions = Some(NOTHING_TO_DISCLOSE);
    });
}

/// The fields that a new order and an amend share, from the instrument to MaxPriceLevels.
macro_rules! visit_terms {
    ($v:ident, $order:ident) => {
        $v.instrument(
            &mut $order.security_id,
            &mut $order.security_id_source,
            &mut $order.security_exchange,
        );
        $v.optional(&tags::EXEC_INST, &mut $order.execution_instructions);
        $v.required(&tags::ORD_TYPE, &mut $order.order_type);
        $v.optional(&tags::TEXT, &mut $order.text);
        $v.optional(&tags::TIME_IN_FORCE, &mut $order.time_in_force);
        $v.required(&tags::SIDE, &mut $order.side);
        $v.required(&tags::ORDER_QTY, &mut $order.order_quantity);
        $v.optional(&tags::PRICE, &mut $order.price);
        $v.required(&tags::TRANSACT_TIME, &mut $order.transaction_time);
        $v.optional(&tags::POSITION_EFFECT, &mut $order.position_effect);
        $v.optional(&tags::ORDER_CAPACITY, &mut $order.order_capacity);
        $v.optional(&tags::ORDER_RESTRICTIONS, &mut $order.order_restrictions);
        $v.optional(&tags::MAX_PRICE_LEVELS, &mut $order.max_price_levels);
    };
}

impl<'a> Layout<'a> for NewOrder<'a> {
    #[inline]
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.required(&tags::CL_ORD_ID, &mut self.client_order_id);
        v.parties(|v| {
            v.broker(&mut self.submitting_broker_id);
            v.party(Role::Location, &mut self.broker_location_id);
            v.party(Role::Investor, &mut self.submitting_bcan);
        });
        visit_terms!(v, self);
        self.disclosure_instructions = NOTHING_TO_DISCLOSE;
        disclosures(v, &REQUIRED_DISCLOSURES, &mut Some(NOTHING_TO_DISCLOSE));
        v.optional(&tags::LOT_TYPE, &mut self.lot_type);
        v.optional(&tags::SELF_MATCH_PREVENTION_ID, &mut self.smp_id);
    }
}

impl<'a> Layout<'a> for AmendRequest<'a> {
    #[inline]
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.required(&tags::CL_ORD_ID, &mut self.client_order_id);
        v.optional(&tags::ORDER_ID, &mut self.order_id);
        v.required(&tags::ORIG_CL_ORD_ID, &mut self.original_client_order_id);
        v.parties(|v| {
            v.broker(&mut self.submitting_broker_id);
            v.party(Role::Location, &mut self.broker_location_id);
        });
        visit_terms!(v, self);
        disclosures(v, &DISCLOSURES, &mut self.disclosure_instructions);
    }
}

/// Cancels an order, one's own or on behalf of another broker.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct OrderCancelRequest<'a> {
    /// Its broker is the party with role 1. An absent OrigClOrdID is empty.
    pub request: ocgc::CancelRequest<'a>,
    /// The party with role 36, which makes it a request on behalf.
    pub entering_broker: Option<Str<12>>,
    /// OrderQty, which is required and means nothing.
    pub order_quantity: Decimal,
}

impl<'a> Layout<'a> for OrderCancelRequest<'a> {
    #[inline]
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        let m = &mut self.request;
        v.required(&tags::CL_ORD_ID, &mut m.client_order_id);
        v.optional(&tags::ORDER_ID, &mut m.order_id);
        v.unless_default(&tags::ORIG_CL_ORD_ID, &mut m.original_client_order_id);
        v.parties(|v| {
            v.broker(&mut m.submitting_broker_id);
            v.party(Role::Location, &mut m.broker_location_id);
            v.party(Role::EnteringBroker, &mut self.entering_broker);
        });
        v.instrument(
            &mut m.security_id,
            &mut m.security_id_source,
            &mut m.security_exchange,
        );
        v.optional(&tags::TEXT, &mut m.text);
        v.required(&tags::SIDE, &mut m.side);
        v.required(&tags::ORDER_QTY, &mut self.order_quantity);
        v.required(&tags::TRANSACT_TIME, &mut m.transaction_time);
    }
}

/// Cancels many orders, one's own or on behalf of another broker.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct OrderMassCancelRequest {
    /// Its broker is the party with role 1.
    pub request: ocgc::MassCancelRequest,
    /// The party with role 36, which makes it a request on behalf.
    pub entering_broker: Option<Str<12>>,
}

impl<'a> Layout<'a> for OrderMassCancelRequest {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        let m = &mut self.request;
        v.required(&tags::CL_ORD_ID, &mut m.client_order_id);
        v.required(
            &tags::MASS_CANCEL_REQUEST_TYPE,
            &mut m.mass_cancel_request_type,
        );
        v.parties(|v| {
            v.broker(&mut m.submitting_broker_id);
            v.party(Role::Location, &mut m.broker_location_id);
            v.party(Role::EnteringBroker, &mut self.entering_broker);
        });
        v.optional_instrument(
            &mut m.security_id,
            &mut m.security_id_source,
            &mut m.security_exchange,
        );
        v.optional(&tags::SIDE, &mut m.side);
        v.optional(&tags::MARKET_SEGMENT_ID, &mut m.market_segment_id);
        v.required(&tags::TRANSACT_TIME, &mut m.transaction_time);
    }
}

/// Tells a broker what became of an order.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ExecutionReport<'a> {
    /// Any variant but a refused cancel or amend.
    pub report: ocgc::ExecutionReport<'a>,
    /// Whether it is on a drop copy session.
    pub is_copy: bool,
}

impl<'a> Layout<'a> for ExecutionReport<'a> {
    #[inline]
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        let m = &mut self.report;
        v.required(&tags::CL_ORD_ID, &mut m.client_order_id);
        v.required(&tags::ORDER_ID, &mut m.order_id);
        v.required(&tags::EXEC_ID, &mut m.execution_id);
        v.parties(|v| {
            v.party(Role::Counterparty, &mut m.counterparty_broker_id);
            v.broker(&mut m.submitting_broker_id);
            v.party(Role::Location, &mut m.broker_location_id);
        });
        v.instrument(
            &mut m.security_id,
            &mut m.security_id_source,
            &mut m.security_exchange,
        );
        v.optional(&tags::ORD_TYPE, &mut m.order_type);
        v.optional(&tags::TIME_IN_FORCE, &mut m.time_in_force);
        v.required(&tags::SIDE, &mut m.side);
        v.optional(&tags::ORDER_QTY, &mut m.order_quantity);
        v.optional(&tags::PRICE, &mut m.price);
        v.required(&tags::TRANSACT_TIME, &mut m.transaction_time);
        v.optional(&tags::ORDER_CAPACITY, &mut m.order_capacity);
        v.optional(&tags::ORDER_RESTRICTIONS, &mut m.order_restrictions);
        v.optional(&tags::MAX_PRICE_LEVELS, &mut m.max_price_levels);
        v.optional(&tags::POSITION_EFFECT, &mut m.position_effect);
        v.required(&tags::ORD_STATUS, &mut m.order_status);
        v.required(&tags::EXEC_TYPE, &mut m.exec_type);
        v.required(&tags::CUM_QTY, &mut m.cumulative_quantity);
        v.required(&tags::LEAVES_QTY, &mut m.leaves_quantity);
        v.optional(&tags::TEXT, &mut m.text);
        v.optional(&tags::LOT_TYPE, &mut m.lot_type);
        v.optional(&tags::ORD_REJ_REASON, &mut m.order_reject_code);
        v.optional(&tags::REJECT_TEXT, &mut m.reason);
        v.optional(&tags::ORIG_CL_ORD_ID, &mut m.original_client_order_id);
        v.optional(
            &tags::EXEC_RESTATEMENT_REASON,
            &mut m.exec_restatement_reason,
        );
        v.optional(&tags::TRD_MATCH_ID, &mut m.trade_match_id);
        v.optional(&tags::LAST_PX, &mut m.execution_price);
        v.optional(&tags::LAST_QTY, &mut m.execution_quantity);
        v.optional(&tags::MATCH_TYPE, &mut m.match_type);
        v.optional(&tags::ORDER_CATEGORY, &mut m.order_category);
        v.optional(&tags::AGGRESSOR_INDICATOR, &mut m.aggressor_indicator);
        v.optional(&tags::EXEC_REF_ID, &mut m.reference_execution_id);
        v.optional(&tags::EXCHANGE_TRADE_TYPE, &mut m.exchange_trade_type);
        v.optional(&tags::SELF_MATCH_PREVENTION_ID, &mut m.smp_id);
        v.unless_default(&tags::COPY_MSG_INDICATOR, &mut self.is_copy);
    }
}

/// The parties of an answer. On behalf, the owner has role 1 and the broker who asked role 36.
fn answered_brokers<'a>(
    v: &mut impl Visitor<'a>,
    submitting: &mut Str<12>,
    owning: &mut Option<Str<12>>,
    location: &mut Option<Str<11>>,
) {
    let mut broker = owning.unwrap_or(*submitting);
    let mut entering = owning.map(|_| *submitting);
    v.parties(|v| {
        v.broker(&mut broker);
        v.party(Role::Location, location);
        v.party(Role::EnteringBroker, &mut entering);
    });
    *submitting = entering.unwrap_or(broker);
    *owning = entering.map(|_| broker);
}

/// Refuses a cancel or an amend. It has no instrument, side, quantities or Execution ID.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct OrderCancelReject<'a>(pub ocgc::ExecutionReport<'a>);

impl<'a> Layout<'a> for OrderCancelReject<'a> {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        const TO_CANCEL: u8 = 1;
        const TO_AMEND: u8 = 2;
        let m = &mut self.0;
        v.required(&tags::CL_ORD_ID, &mut m.client_order_id);
        v.optional(&tags::ORIG_CL_ORD_ID, &mut m.original_client_order_id);
        v.unless_default(&tags::ORDER_ID, &mut m.order_id);
        answered_brokers(
            v,
            &mut m.submitting_broker_id,
            &mut m.owning_broker_id,
            &mut m.broker_location_id,
        );
        v.required(&tags::TRANSACT_TIME, &mut m.transaction_time);
        v.required(&tags::ORD_STATUS, &mut m.order_status);
        let (mut response_to, mut code) = match m.exec_type {
            ExecType::AMEND_REJECTED => (TO_AMEND, m.amend_reject_code.map(|code| code.0)),
            _ => (TO_CANCEL, m.cancel_reject_code.map(|code| code.0)),
        };
        v.required(&tags::CXL_REJ_RESPONSE_TO, &mut response_to);
        v.optional(&tags::CXL_REJ_REASON, &mut code);
        match response_to {
            TO_CANCEL => {
                m.exec_type = ExecType::CANCEL_REJECTED;
                m.cancel_reject_code = code.map(CancelRejectCode);
            }
            TO_AMEND => {
                m.exec_type = ExecType::AMEND_REJECTED;
                m.amend_reject_code = code.map(AmendRejectCode);
            }
            _ => v.refuse(&tags::CXL_REJ_RESPONSE_TO, Problem::Value),
        }
        v.optional(&tags::TEXT, &mut m.text);
        v.optional(&tags::REJECT_TEXT, &mut m.reason);
    }
}

impl<'a> Layout<'a> for OrderMassCancelReport<'a> {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.optional(&tags::CL_ORD_ID, &mut self.client_order_id);
        v.required(
            &tags::MASS_ACTION_REPORT_ID,
            &mut self.mass_action_report_id,
        );
        v.required(
            &tags::MASS_CANCEL_REQUEST_TYPE,
            &mut self.mass_cancel_request_type,
        );
        answered_brokers(
            v,
            self.submitting_broker_id.get_or_insert_default(),
            &mut self.owning_broker_id,
            &mut self.broker_location_id,
        );
        v.optional_instrument(
            &mut self.security_id,
            &mut self.security_id_source,
            &mut self.security_exchange,
        );
        v.required(&tags::MASS_CANCEL_RESPONSE, &mut self.mass_cancel_response);
        v.optional(
            &tags::MASS_CANCEL_REJECT_REASON,
            &mut self.mass_cancel_reject_code,
        );
        v.required(&tags::TRANSACT_TIME, &mut self.transaction_time);
        v.optional(&tags::TEXT, &mut self.reason);
    }
}
