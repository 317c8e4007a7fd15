//! Mass cancels and quotes.

use lionrock_proto::ocgc::{
    self, DecodeError, MassCancelRequest, MassCancelScope, Quote, QuoteCancel, Str,
};
use lionrock_proto::record::{MassCancel, OrderKind, OrderTerms, QuoteRequest, Reason, ShortText};
use lionrock_proto::{ClientOrderId, SecurityCode};

use super::fields::{self, BCAN, BOTH_CHECKS, Bcan, assigned, conditional, one_of, refuse_if};
use crate::order_entry::business::codes::{QUOTE_CANCEL_BY_SECURITY, QUOTE_TYPE_TRADABLE};
use crate::order_entry::session::{Reject, Sender};

/// It is on behalf of the `owner`, if there is one.
pub(crate) fn mass_cancel(
    message: &MassCancelRequest,
    owner: Option<&Str<12>>,
    from: Sender<'_>,
) -> Result<MassCancel, Reject> {
    let mut request = MassCancel::default();
    if let Some(owner) = owner {
        request.owner = fields::broker(owner, "Owning Broker ID")?;
        request.reason = from.refusal_on_behalf_of(request.owner);
    }
    request.client_order_id =
        ClientOrderId(fields::id(&message.client_order_id, "Client Order ID")?);
    let broker = fields::long_id(&message.submitting_broker_id, "Submitting Broker ID")?;
    let security = fields::security(
        message.security_id.as_ref(),
        message.security_id_source,
        &message.security_exchange,
    )?;
    request.location = fields::location(from, &message.broker_location_id)?;
    fields::time(from, &message.transaction_time)?;
    one_of(message.side, &[ocgc::Side::BUY, ocgc::Side::SELL], "Side")?;
    request.side = message.side.unwrap_or_default();
    request.scope = message.mass_cancel_request_type;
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
    if message.security_id_source.is_some() {
        conditional(message.security_exchange, "Security Exchange")?;
    }
    request.sender = from.party(broker)?;
    request.time = from.time;
    Ok(request)
}

fn whole_security<E>(
    code: Option<SecurityCode>,
    source: Option<u8>,
    exchange: Option<E>,
) -> Result<SecurityCode, Reject> {
    let code = conditional(code, "Security ID")?;
    conditional(source, "Security ID Source")?;
    conditional(exchange, "Security Exchange")?;
    Ok(code)
}

pub(crate) fn quote(quote: &Quote<'_>, from: Sender<'_>) -> Result<QuoteRequest, Reject> {
    if quote.submitting_bcan.is_none() && !from.account.relax.bcan {
        return Err(DecodeError::Missing(BCAN).into());
    }
    let broker = fields::long_id(&quote.submitting_broker_id, "Submitting Broker ID")?;
    let mut bid = OrderTerms::new(OrderKind::Quote, false);
    bid.location = fields::location(from, &quote.broker_location_id)?;
    let security = fields::security(
        Some(&quote.security_id),
        Some(quote.security_id_source),
        &quote.security_exchange,
    )?;
    bid.client_order_id = ClientOrderId(fields::id(&quote.quote_bid_id, "Quote Bid ID")?);
    let offer_id = ClientOrderId(fields::id(&quote.quote_offer_id, "Quote Offer ID")?);
    one_of(quote.quote_type, &[QUOTE_TYPE_TRADABLE], "Quote Type")?;
    one_of(quote.side, &[ocgc::Side::SELL_SHORT], "Side")?;
    fields::time(from, &quote.transaction_time)?;
    bid.position_effect = fields::position_effect(quote.position_effect)?;
    bid.short_sale = quote.side.is_some();
    bid.restrictions = fields::restrictions(&quote.order_restrictions)?;
    bid.text = ShortText::new(quote.text.unwrap_or_default().as_bytes());
    let checks = fields::limit_checks(from, &quote.execution_instructions, BOTH_CHECKS)?;
    let bcan = Bcan::read(&quote.submitting_bcan, BCAN)?;
    bid.security = whole_security(
        security,
        Some(quote.security_id_source),
        quote.security_exchange,
    )?;
    bid.price = quote.bid_price;
    bid.quantity = quote.bid_size;

    let mut request = for_broker(bid, broker, from)?;
    request.checks = checks;
    request.offer_id = offer_id;
    request.offer_price = quote.offer_price;
    request.offer_quantity = quote.offer_size;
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

pub(crate) fn quote_cancel(cancel: &QuoteCancel, from: Sender<'_>) -> Result<QuoteRequest, Reject> {
    let broker = fields::long_id(&cancel.submitting_broker_id, "Submitting Broker ID")?;
    let mut terms = OrderTerms::default();
    terms.location = fields::location(from, &cancel.broker_location_id)?;
    let security = fields::security(
        cancel.security_id.as_ref(),
        cancel.security_id_source,
        &cancel.security_exchange,
    )?;
    terms.client_order_id =
        ClientOrderId(fields::id(&cancel.quote_message_id, "Quote Message ID")?);
    one_of(
        Some(cancel.quote_cancel_type),
        &[QUOTE_CANCEL_BY_SECURITY],
        "Quote Cancel Type",
    )?;
    terms.security = whole_security(
        security,
        cancel.security_id_source,
        cancel.security_exchange,
    )?;
    for_broker(terms, broker, from)
}

fn for_broker(
    mut terms: OrderTerms,
    broker: u64,
    from: Sender<'_>,
) -> Result<QuoteRequest, Reject> {
    terms.set_party(from.party(broker)?);
    let mut request = QuoteRequest::default();
    request.bid = terms;
    request.time = from.time;
    Ok(request)
}
