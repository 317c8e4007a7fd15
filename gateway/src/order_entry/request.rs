//! Turns an order message into a command.
//!
//! Faults are found in the protocol's three layers, in order: a malformed field draws a Reject; a
//! missing conditional field or a foreign broker a Business Message Reject; anything else goes to
//! the engine, which answers with an execution report.

use lionrock_proto::ocgc::{
    self, AmendRequest, Body, BusinessRejectCode, CancelRequest, DecodeError, EXCHANGE_SYMBOL,
    Frame, LotType, MessageRejectCode, NewOrder, OrderCapacity, OrderType, PositionEffect, Str,
    TimeInForce, TransactionTime, Var, XHKG,
};
use lionrock_proto::record::{Command, OrderKind, OrderRequest, Reason, SessionId, ShortText};
use lionrock_proto::{ClientOrderId, Decimal, OrderId, SecurityCode, Side, Timestamp};

use super::fault::Fault;
use super::fields::{self, Bcan, assigned, given};
use crate::config::Account;

/// Who sent a message, and when by the market's clock.
#[derive(Clone, Copy)]
pub(super) struct Sender<'a> {
    pub(super) session: SessionId,
    pub(super) account: &'a Account,
    pub(super) time: Timestamp,
}

/// The command for a message, or `None` if its type does not go to the engine.
#[inline]
pub(super) fn command(frame: &Frame<'_>, from: Sender<'_>) -> Option<Result<Command, Fault>> {
    Some(match frame.message_type() {
        NewOrder::TYPE => new_order(frame, from).map(Command::New),
        AmendRequest::TYPE => amend(frame, from).map(Command::Amend),
        CancelRequest::TYPE => cancel(frame, from).map(Command::Cancel),
        _ => return None,
    })
}

/// Borrows the fields of these names from a message, whichever type it has.
macro_rules! part {
    (Subject of $message:ident) => {
        part!(Subject, $message: client_order_id submitting_broker_id security_id security_id_source
            security_exchange broker_location_id transaction_time side text)
    };
    (Instructions of $message:ident) => {
        part!(Instructions, $message: order_type price order_quantity time_in_force position_effect
            order_restrictions max_price_levels order_capacity execution_instructions)
    };
    ($part:ident, $message:ident: $($field:ident)*) => { $part { $($field: &$message.$field),* } };
}

#[inline]
fn new_order(frame: &Frame<'_>, from: Sender<'_>) -> Result<OrderRequest, Fault> {
    const BCAN: &str = "Submitting BCAN Field";
    let order: NewOrder<'_> = frame.decode()?;
    let (subject, instructions) = (part!(Subject of order), part!(Instructions of order));
    let lot_type = order.lot_type.unwrap_or(LotType::BOARD);
    if order.submitting_bcan.is_none() && lot_type == LotType::BOARD {
        return Err(DecodeError::Missing(BCAN).into());
    }
    let mut request = OrderRequest::default();
    let broker = subject.read(&mut request)?;
    instructions.read(&mut request)?;
    assigned(lot_type.meaning(), "Lot Type")?;
    if lot_type == LotType::ODD {
        instructions.check_odd_lot()?;
        refuse_if(&mut request, true, Reason::OddLot);
    }
    let bcan = order.submitting_bcan.as_ref().map(|text| Bcan::parse(text, BCAN)).transpose()?;
    instructions.check_conditions()?;
    subject.check_conditions(broker, from, &mut request)?;

    request.terms.lot_type = lot_type;
    let sell_only = bcan == Some(Bcan::SELL_ONLY) && order.side == ocgc::Side::BUY;
    refuse_if(&mut request, sell_only, Reason::SellOnly);
    if let Some(smp_id) = given(&order.smp_id) {
        request.terms.smp_id = ShortText::new(smp_id.as_bytes());
        refuse_if(&mut request, true, Reason::UnknownSmpId);
    }
    Ok(request)
}

#[inline]
fn amend(frame: &Frame<'_>, from: Sender<'_>) -> Result<OrderRequest, Fault> {
    let amend: AmendRequest<'_> = frame.decode()?;
    let (subject, instructions) = (part!(Subject of amend), part!(Instructions of amend));
    let mut request = OrderRequest::default();
    let broker = subject.read(&mut request)?;
    read_target(&amend.original_client_order_id, &amend.order_id, &mut request)?;
    instructions.read(&mut request)?;
    instructions.check_conditions()?;
    subject.check_conditions(broker, from, &mut request)?;
    Ok(request)
}

#[inline]
fn cancel(frame: &Frame<'_>, from: Sender<'_>) -> Result<OrderRequest, Fault> {
    let cancel: CancelRequest<'_> = frame.decode()?;
    let subject = part!(Subject of cancel);
    let mut request = OrderRequest::default();
    let broker = subject.read(&mut request)?;
    read_target(&cancel.original_client_order_id, &cancel.order_id, &mut request)?;
    subject.check_conditions(broker, from, &mut request)?;
    Ok(request)
}

#[inline]
fn read_target(
    original: &Str<21>,
    order_id: &Option<Str<21>>,
    into: &mut OrderRequest,
) -> Result<(), Fault> {
    into.original = ClientOrderId(fields::id(original, "Original Client Order ID")?);
    if let Some(order_id) = given(order_id) {
        into.order_id = OrderId(fields::long_id(order_id, "Order ID")?);
    }
    Ok(())
}

/// Has the engine refuse the request. The first reason found is the one given.
#[inline]
fn refuse_if(request: &mut OrderRequest, condition: bool, reason: Reason) {
    if condition && request.refusal == Reason::None {
        request.refusal = reason;
    }
}

fn conditional_field_missing(field: &'static str, problem: &'static str) -> Fault {
    Fault::business(BusinessRejectCode::CONDITIONAL_FIELD_MISSING, field, problem)
}

/// The fields that say whose request it is and what it is about.
struct Subject<'a> {
    client_order_id: &'a Str<21>,
    submitting_broker_id: &'a Str<12>,
    security_id: &'a Str<21>,
    security_id_source: &'a u8,
    security_exchange: &'a Option<Str<5>>,
    broker_location_id: &'a Option<Str<11>>,
    transaction_time: &'a TransactionTime,
    side: &'a ocgc::Side,
    text: &'a Option<Var<'a, 50>>,
}

impl Subject<'_> {
    /// Returns the broker's number, which is not yet known to be the session's.
    #[inline]
    fn read(&self, into: &mut OrderRequest) -> Result<u64, Fault> {
        let terms = &mut into.terms;
        terms.client_order_id = ClientOrderId(fields::id(self.client_order_id, "Client Order ID")?);
        let broker = fields::long_id(self.submitting_broker_id, "Submitting Broker ID")?;
        terms.security = SecurityCode(fields::id(self.security_id, "Security ID")?);
        if *self.security_id_source != EXCHANGE_SYMBOL {
            return Err(Fault::wrong_value("Security ID Source", "must be 8"));
        }
        if let Some(exchange) = self.security_exchange.filter(|it| *it != Str::new(XHKG)) {
            fields::not_empty(&exchange, "Security Exchange")?;
            return Err(Fault::wrong_value("Security Exchange", "must be XHKG"));
        }
        if let Some(location) = given(self.broker_location_id) {
            terms.location = fields::id(location, "Broker Location ID")?;
        }
        fields::time(self.transaction_time)?;
        assigned(self.side.meaning(), "Side")?;
        terms.side = if *self.side == ocgc::Side::BUY { Side::Buy } else { Side::Sell };
        terms.short_sale = *self.side == ocgc::Side::SELL_SHORT;
        if let Some(text) = self.text {
            terms.text = ShortText::new(text.as_bytes());
        }
        Ok(broker)
    }

    #[inline]
    fn check_conditions(
        &self,
        broker: u64,
        from: Sender<'_>,
        into: &mut OrderRequest,
    ) -> Result<(), Fault> {
        if self.security_exchange.is_none() {
            return Err(conditional_field_missing(
                "Security Exchange",
                "is required with a Security ID",
            ));
        }
        let own = from.account.brokers.iter().find(|own| u64::from(own.0) == broker);
        into.terms.broker = *own.ok_or_else(|| {
            let problem = "does not belong to this session";
            Fault::business(BusinessRejectCode::UNKNOWN_ID, "Submitting Broker ID", problem)
        })?;
        (into.terms.session, into.terms.firm, into.time) =
            (from.session, from.account.firm, from.time);
        Ok(())
    }
}

/// The fields that a new order and an amend share beyond their subject.
struct Instructions<'a> {
    order_type: &'a OrderType,
    price: &'a Option<Decimal>,
    order_quantity: &'a Decimal,
    time_in_force: &'a Option<TimeInForce>,
    position_effect: &'a Option<PositionEffect>,
    order_restrictions: &'a Option<Str<21>>,
    max_price_levels: &'a Option<u8>,
    order_capacity: &'a Option<OrderCapacity>,
    execution_instructions: &'a Option<Str<21>>,
}

impl Instructions<'_> {
    /// The subject has been read already.
    #[inline]
    fn read(&self, into: &mut OrderRequest) -> Result<(), Fault> {
        let terms = &mut into.terms;
        terms.order_type = *self.order_type;
        assigned(terms.order_type.meaning(), "Order Type")?;
        terms.price = self.price.unwrap_or_default();
        terms.quantity = *self.order_quantity;
        terms.time_in_force = self.time_in_force.unwrap_or(TimeInForce::DAY);
        assigned(terms.time_in_force.meaning(), "TIF")?;
        if let Some(effect) = *self.position_effect {
            assigned(effect.meaning(), "Position Effect")?;
            terms.position_effect = effect;
        }
        terms.restrictions = fields::restrictions(self.order_restrictions)?;
        if let Some(levels) = *self.max_price_levels {
            if levels != 1 {
                return Err(Fault::wrong_value("Max Price Levels", "must be 1"));
            }
            terms.max_price_levels = levels;
        }
        if let Some(capacity) = *self.order_capacity {
            assigned(capacity.meaning(), "Order Capacity")?;
            terms.capacity = capacity;
        }
        fields::execution_instructions(self.execution_instructions, b"01")?;

        let one_level = self.max_price_levels.is_some();
        let kind = OrderKind::from_wire(terms.order_type, terms.time_in_force, one_level);
        terms.kind = kind.unwrap_or_default();
        terms.all_or_nothing = terms.time_in_force == TimeInForce::FILL_OR_KILL;
        let market = terms.order_type == OrderType::MARKET;
        let restricted = !terms.restrictions.is_empty() && !terms.short_sale;
        let closing_sale = self.position_effect.is_some() && terms.side == Side::Sell;
        refuse_if(into, market && self.price.is_some(), Reason::MarketPrice);
        refuse_if(into, kind.is_none(), Reason::MarketOrder);
        refuse_if(into, market && one_level, Reason::PriceLevels);
        refuse_if(into, closing_sale, Reason::PositionEffect);
        refuse_if(into, restricted, Reason::Restrictions);
        Ok(())
    }

    fn check_odd_lot(&self) -> Result<(), Fault> {
        let not_allowed = |field| {
            Err(Fault::message(MessageRejectCode::FIELD_NOT_ALLOWED, field, "is not for odd lots"))
        };
        if self.order_restrictions.is_some() {
            not_allowed("Order Restrictions")
        } else if self.max_price_levels.is_some() {
            not_allowed("Max Price Levels")
        } else if *self.order_type != OrderType::LIMIT {
            Err(Fault::wrong_value("Order Type", "must be 2 for an odd lot"))
        } else if self.time_in_force.is_some_and(|tif| tif != TimeInForce::DAY) {
            Err(Fault::wrong_value("TIF", "must be 0 for an odd lot"))
        } else {
            fields::execution_instructions(self.execution_instructions, b"1")
        }
    }

    #[inline]
    fn check_conditions(&self) -> Result<(), Fault> {
        if *self.order_type == OrderType::LIMIT && self.price.is_none() {
            return Err(conditional_field_missing("Price", "is required on a limit order"));
        }
        Ok(())
    }
}
