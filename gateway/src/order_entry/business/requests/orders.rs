//! New orders, amends and cancels.

use lionrock_proto::ocgc::{
    self, AmendRequest, CancelRequest, DecodeError, LotType, MessageRejectCode, NewOrder,
    OboCancelRequest, OrderCapacity, OrderType, PositionEffect, Str, TimeInForce, TransactionTime,
    Var,
};
use lionrock_proto::record::{LimitChecks, OrderKind, OrderRequest, Reason, ShortText};
use lionrock_proto::{ClientOrderId, Decimal, OrderId, Side};

use super::fields::{self, BCAN, BOTH_CHECKS, Bcan, assigned, conditional, given, refuse_if};
use crate::order_entry::session::{Reject, Sender};

/// Borrows the fields of these names from a message, whichever type it has.
macro_rules! part {
    (Subject of $message:ident) => {
        part!(Subject, $message: client_order_id submitting_broker_id security_id
            security_id_source security_exchange broker_location_id transaction_time side text)
    };
    (Instructions of $message:ident) => {
        part!(Instructions, $message: order_type price order_quantity time_in_force
            position_effect order_restrictions max_price_levels order_capacity
            execution_instructions)
    };
    ($part:ident, $message:ident: $($field:ident)*) => { $part { $($field: &$message.$field),* } };
}

#[inline]
pub(crate) fn new_order(order: &NewOrder<'_>, from: Sender<'_>) -> Result<OrderRequest, Reject> {
    let subject = part!(Subject of order);
    let instructions = part!(Instructions of order);
    let lot_type = order.lot_type.unwrap_or(LotType::BOARD);
    let needs_bcan = !from.account.relax.bcan;
    if needs_bcan && order.submitting_bcan.is_none() && lot_type == LotType::BOARD {
        return Err(DecodeError::Missing(BCAN).into());
    }
    let mut request = OrderRequest::default();
    let broker = subject.read(from, &mut request)?;
    instructions.read(from, &mut request)?;
    assigned(lot_type.meaning(), "Lot Type")?;
    let bcan = Bcan::read(&order.submitting_bcan, BCAN)?;
    if lot_type == LotType::ODD {
        instructions.check_odd_lot(from)?;
        request.terms.kind = OrderKind::OddLot;
        if needs_bcan
            && from
                .directory
                .is_a_lot_or_more(request.terms.security, order.order_quantity)
        {
            conditional(bcan, BCAN)?;
        }
    }
    instructions.check_conditions()?;
    subject.check_conditions(broker, from, &mut request)?;

    let sell_only = bcan == Some(Bcan::SELL_ONLY) && order.side == ocgc::Side::BUY;
    refuse_if(&mut request.refusal, sell_only, Reason::SellOnly);
    if let Some(smp_id) = &order.smp_id {
        request.terms.smp_id = ShortText::new(smp_id.as_bytes());
    }
    Ok(request)
}

#[inline]
pub(crate) fn amend(amend: &AmendRequest<'_>, from: Sender<'_>) -> Result<OrderRequest, Reject> {
    let subject = part!(Subject of amend);
    let instructions = part!(Instructions of amend);
    let mut request = OrderRequest::default();
    let broker = subject.read(from, &mut request)?;
    read_target(
        Some(&amend.original_client_order_id),
        given(&amend.order_id),
        &mut request,
    )?;
    instructions.read(from, &mut request)?;
    instructions.check_conditions()?;
    subject.check_conditions(broker, from, &mut request)?;
    Ok(request)
}

#[inline]
pub(crate) fn cancel(cancel: &CancelRequest<'_>, from: Sender<'_>) -> Result<OrderRequest, Reject> {
    let subject = part!(Subject of cancel);
    let mut request = OrderRequest::default();
    let broker = subject.read(from, &mut request)?;
    read_target(
        Some(&cancel.original_client_order_id),
        given(&cancel.order_id),
        &mut request,
    )?;
    subject.check_conditions(broker, from, &mut request)?;
    Ok(request)
}

pub(crate) fn cancel_on_behalf(
    cancel: &OboCancelRequest<'_>,
    from: Sender<'_>,
) -> Result<OrderRequest, Reject> {
    let subject = part!(Subject of cancel);
    let mut request = OrderRequest::default();
    let broker = subject.read(from, &mut request)?;
    read_target(
        given(&cancel.original_client_order_id),
        Some(&cancel.order_id),
        &mut request,
    )?;
    request.owner = fields::broker(&cancel.owning_broker_id, "Owning Broker ID")?;
    request.refusal = from.refusal_on_behalf_of(request.owner);
    subject.check_conditions(broker, from, &mut request)?;
    Ok(request)
}

#[inline]
fn read_target(
    original: Option<&Str<21>>,
    order_id: Option<&Str<21>>,
    into: &mut OrderRequest,
) -> Result<(), Reject> {
    if let Some(original) = original {
        into.original = ClientOrderId(fields::id(original, "Original Client Order ID")?);
    }
    if let Some(order_id) = order_id {
        into.order_id = OrderId(fields::long_id(order_id, "Order ID")?);
    }
    Ok(())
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
    fn read(&self, from: Sender<'_>, into: &mut OrderRequest) -> Result<u64, Reject> {
        let terms = &mut into.terms;
        terms.client_order_id = ClientOrderId(fields::id(self.client_order_id, "Client Order ID")?);
        let broker = fields::long_id(self.submitting_broker_id, "Submitting Broker ID")?;
        let security = fields::security(
            Some(self.security_id),
            Some(*self.security_id_source),
            self.security_exchange,
        )?;
        terms.security = security.unwrap_or_default();
        terms.location = fields::location(from, self.broker_location_id)?;
        fields::time(from, self.transaction_time)?;
        terms.side = fields::side(*self.side)?;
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
    ) -> Result<(), Reject> {
        conditional(*self.security_exchange, "Security Exchange")?;
        into.terms.set_party(from.party(broker)?);
        into.time = from.time;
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
    fn read(&self, from: Sender<'_>, into: &mut OrderRequest) -> Result<(), Reject> {
        let terms = &mut into.terms;
        terms.order_type = *self.order_type;
        assigned(terms.order_type.meaning(), "Order Type")?;
        terms.price = self.price.unwrap_or_default();
        terms.quantity = *self.order_quantity;
        terms.time_in_force = self.time_in_force.unwrap_or(TimeInForce::DAY);
        assigned(terms.time_in_force.meaning(), "TIF")?;
        terms.position_effect = fields::position_effect(*self.position_effect)?;
        terms.restrictions = fields::restrictions(self.order_restrictions)?;
        fields::one_of(*self.max_price_levels, &[1], "Max Price Levels")?;
        terms.max_price_levels = self.max_price_levels.unwrap_or(0);
        terms.capacity = fields::capacity(*self.order_capacity)?;
        into.checks = fields::limit_checks(from, self.execution_instructions, BOTH_CHECKS)?;

        let one_level = self.max_price_levels.is_some();
        let kind = OrderKind::from_wire(terms.order_type, terms.time_in_force, one_level);
        terms.kind = kind.unwrap_or_default();
        terms.all_or_nothing = terms.time_in_force == TimeInForce::FILL_OR_KILL;
        let market = terms.order_type == OrderType::MARKET;
        let restricted = !terms.restrictions.is_empty() && !terms.short_sale;
        let closing_sale = self.position_effect.is_some() && terms.side == Side::Sell;
        refuse_if(
            &mut into.refusal,
            market && self.price.is_some(),
            Reason::MarketPrice,
        );
        refuse_if(&mut into.refusal, kind.is_none(), Reason::MarketOrder);
        refuse_if(&mut into.refusal, market && one_level, Reason::PriceLevels);
        refuse_if(&mut into.refusal, closing_sale, Reason::PositionEffect);
        refuse_if(&mut into.refusal, restricted, Reason::Restrictions);
        Ok(())
    }

    fn check_odd_lot(&self, from: Sender<'_>) -> Result<(), Reject> {
        let not_allowed = |field| {
            Err(Reject::message(
                MessageRejectCode::FIELD_NOT_ALLOWED,
                field,
                "is not for odd lots",
            ))
        };
        if fields::given(self.order_restrictions).is_some() {
            not_allowed("Order Restrictions")
        } else if self.max_price_levels.is_some() {
            not_allowed("Max Price Levels")
        } else if *self.order_type != OrderType::LIMIT {
            Err(Reject::wrong_value(
                "Order Type",
                "must be 2 for an odd lot",
            ))
        } else if self
            .time_in_force
            .is_some_and(|tif| tif != TimeInForce::DAY)
        {
            Err(Reject::wrong_value("TIF", "must be 0 for an odd lot"))
        } else {
            fields::limit_checks(from, self.execution_instructions, LimitChecks::NOTIONAL).map(drop)
        }
    }

    #[inline]
    fn check_conditions(&self) -> Result<(), Reject> {
        if *self.order_type == OrderType::LIMIT {
            conditional(*self.price, "Price")?;
        }
        Ok(())
    }
}
