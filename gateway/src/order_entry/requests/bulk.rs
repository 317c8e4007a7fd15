//! Mass cancels and quotes.

use lionrock_proto::ocgc::{
    self, Body, DecodeError, Frame, MassCancelRequest, MassCancelScope, OboMassCancelRequest,
    Quote, QuoteCancel,
};
use lionrock_proto::record::{MassCancel, OrderKind, OrderTerms, QuoteRequest, Reason, ShortText};
use lionrock_proto::{ClientOrderId, SecurityCode};

use super::fields::{self, BCAN, Bcan, assigned, one_of};
use super::{Sender, conditional, refuse_if};
use crate::order_entry::fault::Fault;

pub(super) fn mass_cancel(frame: &Frame<'_>, from: Sender<'_>) -> Result<MassCancel, Fault> {
    let mut request = MassCancel::default();
    let message: MassCancelRequest = if frame.message_type() == OboMassCancelRequest::TYPE {
        let it: OboMassCancelRequest = frame.decode()?;
        (request.owner, request.reason) = from.owner(&it.owning_broker_id)?;
        MassCancelRequest {
            client_order_id: it.client_order_id,
            submitting_broker_id: it.submitting_broker_id,
            security_id: it.security_id,
            security_id_source: it.security_id_source,
            security_exchange: it.security_exchange,
            broker_location_id: it.broker_location_id,
            transaction_time: it.transaction_time,
            side: it.side,
            mass_cancel_request_type: it.mass_cancel_request_type,
            market_segment_id: it.market_segment_id,
        }
    } else {
        frame.decode()?
    };
    request.client_order_id =
        ClientOrderId(fields::id(&message.client_order_id, "Client Order ID")?);
    let broker = fields::long_id(&message.submitting_broker_id, "Submitting Broker ID")?;
    let security = fields::security(
        message.security_id.as_ref(),
        message.security_id_source,
        &message.security_exchange,
    )?;
    request.location = from.location(&message.broker_location_id)?;
    from.check_time(&message.transaction_time)?;
    one_of(message.side, &[ocgc::Side::BUY, ocgc::Side::SELL], "Side")?;
    (request.side, request.scope) = (
        message.side.unwrap_or_default(),
        message.mass_cancel_request_type,
    );
    assigned(request.scope.meaning(), "Mass Cancel Request Type")?;
    if request.scope == MassCancelScope::SECURITY {
        request.security = whole_security(
            security,
            message.security_id_source,
            message.security_exchange,
        )?;
    } else if request.scope == MassCancelScope::SEGMENT {
        let segment = conditional(
            fields::given(&message.market_segment_id),
            "Market Segment ID",
        )?;
        request.segment = ShortText::new(segment.as_bytes());
        refuse_if(
            &mut request.reason,
            segment.as_bytes().len() > 4,
            Reason::UnknownSegment,
        );
    }
    (request.sender, request.time) = (from.party(broker)?, from.time);
    Ok(request)
}

fn whole_security<E>(
    code: Option<SecurityCode>,
    source: Option<u8>,
    exchange: Option<E>,
) -> Result<SecurityCode, Fault> {
    let code = conditional(code, "Security ID")?;
    conditional(source, "Security ID Source")?;
    conditional(exchange, "Security Exchange").map(|_| code)
}

pub(super) fn quote(frame: &Frame<'_>, from: Sender<'_>) -> Result<QuoteRequest, Fault> {
    let quote: Quote<'_> = frame.decode()?;
    if quote.submitting_bcan.is_none() && !from.account.relax.bcan {
        return Err(DecodeError::Missing(BCAN).into());
    }
    let broker = fields::long_id(&quote.submitting_broker_id, "Submitting Broker ID")?;
    let mut bid = OrderTerms::new(OrderKind::Quote, false);
    bid.location = from.location(&quote.broker_location_id)?;
    let security = fields::security(
        Some(&quote.security_id),
        Some(quote.security_id_source),
        &quote.security_exchange,
    )?;
    bid.client_order_id = ClientOrderId(fields::id(&quote.quote_bid_id, "Quote Bid ID")?);
    let offer_id = ClientOrderId(fields::id(&quote.quote_offer_id, "Quote Offer ID")?);
    one_of(quote.quote_type, &[1], "Quote Type")?;
    one_of(quote.side, &[ocgc::Side::SELL_SHORT], "Side")?;
    from.check_time(&quote.transaction_time)?;
    bid.position_effect = fields::position_effect(quote.position_effect)?;
    (bid.short_sale, bid.restrictions) = (
        quote.side.is_some(),
        fields::restrictions(&quote.order_restrictions)?,
    );
    bid.text = ShortText::new(quote.text.unwrap_or_default().as_bytes());
    fields::execution_instructions(&quote.execution_instructions, b"01")?;
    let bcan = Bcan::read(&quote.submitting_bcan, BCAN)?;
    bid.security = whole_security(
        security,
        Some(quote.security_id_source),
        quote.security_exchange,
    )?;
    (bid.price, bid.quantity) = (quote.bid_price, quote.bid_size);

    let mut request = for_broker(bid, broker, from)?;
    (
        request.offer_id,
        request.offer_price,
        request.offer_quantity,
    ) = (offer_id, quote.offer_price, quote.offer_size);
    refuse_if(
        &mut request.reason,
        !bid.restrictions.is_empty() && !bid.short_sale,
        Reason::Restrictions,
    );
    refuse_if(
        &mut request.reason,
        bcan == Some(Bcan::SELL_ONLY),
        Reason::SellOnly,
    );
    Ok(request)
}

pub(super) fn quote_cancel(frame: &Frame<'_>, from: Sender<'_>) -> Result<QuoteRequest, Fault> {
    let cancel: QuoteCancel = frame.decode()?;
    let broker = fields::long_id(&cancel.submitting_broker_id, "Submitting Broker ID")?;
    let mut terms = OrderTerms::default();
    terms.location = from.location(&cancel.broker_location_id)?;
    let security = fields::security(
        cancel.security_id.as_ref(),
        cancel.security_id_source,
        &cancel.security_exchange,
    )?;
    terms.client_order_id =
        ClientOrderId(fields::id(&cancel.quote_message_id, "Quote Message ID")?);
    one_of(Some(cancel.quote_cancel_type), &[1], "Quote Cancel Type")?;
    terms.security = whole_security(
        security,
        cancel.security_id_source,
        cancel.security_exchange,
    )?;
    for_broker(terms, broker, from)
}

fn for_broker(mut terms: OrderTerms, broker: u64, from: Sender<'_>) -> Result<QuoteRequest, Fault> {
    terms.set_party(from.party(broker)?);
    let mut request = QuoteRequest::default();
    (request.bid, request.time) = (terms, from.time);
    Ok(request)
}
