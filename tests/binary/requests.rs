//! Builds OCG-C requests. Most take their IDs, security and time from an order.

use lionrock_proto::ocgc::{
    AmendRequest, CancelRequest, MassCancelRequest, MassCancelScope, NewOrder, OboCancelRequest,
    OboMassCancelRequest, Quote, QuoteCancel, Side, Str, TradeCaptureReport,
};
use lionrock_proto::{Decimal, Price, Quantity};

use crate::raw_client::RawClient;

/// The values of Trade Report Type.
pub(crate) mod report_type {
    pub(crate) const SUBMIT: u8 = 0;
    pub(crate) const ADDENDUM: u8 = 4;
    pub(crate) const CANCEL: u8 = 6;
}

/// An amend that makes the order known as `original` into `order`, under that one's ID.
pub(crate) fn amend(original: u32, order: NewOrder<'_>) -> AmendRequest<'_> {
    AmendRequest {
        client_order_id: order.client_order_id,
        submitting_broker_id: order.submitting_broker_id,
        security_id: order.security_id,
        security_id_source: order.security_id_source,
        security_exchange: order.security_exchange,
        transaction_time: order.transaction_time,
        side: order.side,
        original_client_order_id: Str::from_number(original),
        order_type: order.order_type,
        price: order.price,
        order_quantity: order.order_quantity,
        time_in_force: order.time_in_force,
        max_price_levels: order.max_price_levels,
        ..AmendRequest::default()
    }
}

/// A cancel of the order known as `original`, under the ID of `order`.
pub(crate) fn cancel(original: u32, order: NewOrder<'_>) -> CancelRequest<'_> {
    CancelRequest {
        client_order_id: order.client_order_id,
        submitting_broker_id: order.submitting_broker_id,
        security_id: order.security_id,
        security_id_source: order.security_id_source,
        security_exchange: order.security_exchange,
        transaction_time: order.transaction_time,
        side: order.side,
        original_client_order_id: Str::from_number(original),
        ..CancelRequest::default()
    }
}

/// A cancel on behalf of `owner`, of its order with this Order ID.
pub(crate) fn cancel_on_behalf(
    owner: &str,
    order_id: &str,
    order: NewOrder<'_>,
) -> OboCancelRequest<'static> {
    OboCancelRequest {
        client_order_id: order.client_order_id,
        submitting_broker_id: order.submitting_broker_id,
        security_id: order.security_id,
        security_id_source: order.security_id_source,
        security_exchange: order.security_exchange,
        transaction_time: order.transaction_time,
        side: order.side,
        order_id: Str::new(order_id),
        owning_broker_id: Str::new(owner),
        ..OboCancelRequest::default()
    }
}

/// A mass cancel of all the broker's orders, which names no security.
pub(crate) fn cancel_all(order: NewOrder<'_>) -> MassCancelRequest {
    MassCancelRequest {
        client_order_id: order.client_order_id,
        submitting_broker_id: order.submitting_broker_id,
        transaction_time: order.transaction_time,
        mass_cancel_request_type: MassCancelScope::ALL,
        ..MassCancelRequest::default()
    }
}

/// A mass cancel that names the order's security, whatever its scope.
pub(crate) fn mass_cancel(scope: MassCancelScope, order: NewOrder<'_>) -> MassCancelRequest {
    MassCancelRequest {
        security_id: Some(order.security_id),
        security_id_source: Some(order.security_id_source),
        security_exchange: order.security_exchange,
        mass_cancel_request_type: scope,
        ..cancel_all(order)
    }
}

pub(crate) fn cancel_all_on_behalf(owner: &str, order: NewOrder<'_>) -> OboMassCancelRequest {
    OboMassCancelRequest {
        client_order_id: order.client_order_id,
        submitting_broker_id: order.submitting_broker_id,
        transaction_time: order.transaction_time,
        mass_cancel_request_type: MassCancelScope::ALL,
        owning_broker_id: Str::new(owner),
        ..OboMassCancelRequest::default()
    }
}

/// Each side is written `SHARES@PRICE`. The bid has this ID, and the offer the next.
pub(crate) fn quote(client: &RawClient, id: u32, bid: &str, offer: &str) -> Quote<'static> {
    let size = |text: &str| Decimal::from(Quantity(text.parse().unwrap()));
    let price = |text: &str| Decimal::from(text.parse::<Price>().unwrap());
    let (bid_size, bid_price) = bid.split_once('@').unwrap();
    let (offer_size, offer_price) = offer.split_once('@').unwrap();
    let order = client.template(id, Side::BUY);
    Quote {
        submitting_broker_id: order.submitting_broker_id,
        security_id: order.security_id,
        security_id_source: order.security_id_source,
        security_exchange: order.security_exchange,
        transaction_time: order.transaction_time,
        submitting_bcan: order.submitting_bcan,
        quote_bid_id: Str::from_number(id),
        quote_offer_id: Str::from_number(id + 1),
        bid_size: size(bid_size),
        bid_price: price(bid_price),
        offer_size: size(offer_size),
        offer_price: price(offer_price),
        ..Quote::default()
    }
}

/// A cancel of whatever quote the broker has in this quote's security.
pub(crate) fn quote_cancel(id: &str, quote: Quote<'_>) -> QuoteCancel {
    QuoteCancel {
        submitting_broker_id: quote.submitting_broker_id,
        security_id: Some(quote.security_id),
        security_id_source: Some(quote.security_id_source),
        security_exchange: quote.security_exchange,
        quote_message_id: Str::new(id),
        quote_cancel_type: 1,
        ..QuoteCancel::default()
    }
}

/// A report of a trade with the order's side, price and quantity, of a [`report_type`].
pub(crate) fn trade_report(order: NewOrder<'_>, report_type: u8) -> TradeCaptureReport<'static> {
    TradeCaptureReport {
        trade_report_id: Some(order.client_order_id),
        trade_report_type: report_type,
        submitting_broker_id: order.submitting_broker_id,
        security_id: order.security_id,
        security_id_source: order.security_id_source,
        security_exchange: order.security_exchange,
        transaction_time: order.transaction_time,
        side: order.side,
        execution_quantity: order.order_quantity,
        execution_price: order.price.unwrap(),
        ..TradeCaptureReport::default()
    }
}

/// Corrects the Length and the checksum of a frame that has been tampered with.
pub(crate) fn with_length_and_checksum(mut frame: Vec<u8>) -> Vec<u8> {
    let end = frame.len();
    frame[1..3].copy_from_slice(&(end as u16).to_le_bytes());
    let checksum = crc_fast::crc32_iscsi(&frame[..end - 4]);
    frame[end - 4..].copy_from_slice(&checksum.to_le_bytes());
    frame
}
