//! An order in the rulebook's words, and its OCG-C messages.

use lionrock_proto::ocgc::{
    self, AmendRequest, CancelRequest, EXCHANGE_SYMBOL, NewOrder, OrderType, Str, TimeInForce,
    TransactionTime, XHKG,
};
use lionrock_proto::record::{OrderKind, OrderTerms};
use lionrock_proto::{BrokerId, ClientOrderId, Price, Quantity, SecurityCode, Side};

/// The investor number on every order: an invented intermediary, and the first free BCAN.
const BCAN: &str = "LRK001.100";
/// Disclosure Instructions: nothing to disclose.
const NOTHING_TO_DISCLOSE: u16 = 1;

/// An order to enter, or what an order is to become.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Order {
    /// Buy or sell.
    pub side: Side,
    /// What is traded.
    pub security: SecurityCode,
    /// The total number of shares.
    pub quantity: Quantity,
    /// The limit. An at-auction order's is not sent.
    pub price: Price,
    /// Its kind.
    pub kind: OrderKind,
    /// Whether it must fill whole or not at all.
    pub all_or_nothing: bool,
    /// Whether a sell is a short sale.
    pub short_sale: bool,
}

/// What every request carries beside its order.
#[derive(Clone, Copy)]
pub(crate) struct Stamp {
    pub(crate) id: ClientOrderId,
    pub(crate) broker: BrokerId,
    pub(crate) time: TransactionTime,
}

/// Fills in the fields that all three messages have; `priced` adds those of two of them.
macro_rules! message {
    ($name:ident, $order:ident, $stamp:ident, $($field:ident: $value:expr),*) => {
        $name {
            client_order_id: Str::from_number($stamp.id.0),
            submitting_broker_id: Str::from_number($stamp.broker.0),
            security_id: Str::from_number($order.security.0),
            security_id_source: EXCHANGE_SYMBOL,
            security_exchange: Some(Str::new(XHKG)),
            transaction_time: $stamp.time,
            side: ocgc::Side::of($order.side, $order.short_sale),
            $($field: $value,)*
            ..$name::default()
        }
    };
    (priced $name:ident, $order:ident, $stamp:ident, $($field:ident: $value:expr),*) => {{
        let terms = OrderTerms::new($order.kind, $order.all_or_nothing);
        message!($name, $order, $stamp,
            order_type: terms.order_type,
            price: (terms.order_type == OrderType::LIMIT).then_some($order.price.into()),
            order_quantity: $order.quantity.into(),
            time_in_force: Some(terms.time_in_force).filter(|&tif| tif != TimeInForce::DAY),
            max_price_levels: Some(terms.max_price_levels).filter(|&levels| levels > 0),
            $($field: $value),*)
    }};
}

impl Order {
    /// A limit order. For another kind, set [`kind`](Self::kind) afterwards.
    pub fn limit(side: Side, security: SecurityCode, quantity: Quantity, price: Price) -> Self {
        Self {
            side,
            security,
            quantity,
            price,
            kind: OrderKind::Limit,
            all_or_nothing: false,
            short_sale: false,
        }
    }

    #[inline]
    pub(crate) fn new_order(&self, stamp: Stamp) -> NewOrder<'static> {
        message!(priced NewOrder, self, stamp,
            disclosure_instructions: NOTHING_TO_DISCLOSE,
            submitting_bcan: Some(Str::new(BCAN)))
    }

    #[inline]
    pub(crate) fn amend(&self, original: ClientOrderId, stamp: Stamp) -> AmendRequest<'static> {
        message!(priced AmendRequest, self, stamp,
            original_client_order_id: Str::from_number(original.0),
            disclosure_instructions: Some(NOTHING_TO_DISCLOSE))
    }

    #[inline]
    pub(crate) fn cancel(&self, original: ClientOrderId, stamp: Stamp) -> CancelRequest<'static> {
        message!(CancelRequest, self, stamp, original_client_order_id: Str::from_number(original.0))
    }
}

/// Of all the broker's orders.
pub(super) fn mass_cancel(stamp: Stamp) -> ocgc::MassCancelRequest {
    ocgc::MassCancelRequest {
        client_order_id: Str::from_number(stamp.id.0),
        submitting_broker_id: Str::from_number(stamp.broker.0),
        transaction_time: stamp.time,
        mass_cancel_request_type: ocgc::MassCancelScope::ALL,
        ..ocgc::MassCancelRequest::default()
    }
}
