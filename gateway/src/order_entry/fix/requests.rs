//! Which function reads which type of message.

use lionrock_proto::fix::{self, Body, DecodeError, Frame, Problem};
use lionrock_proto::ocgc::{AmendRequest, NewOrder, OboCancelRequest, QuoteCancel, Str};
use lionrock_proto::record::{Command, MassCancel, OrderRequest};

use crate::order_entry::business::requests::{self, conditional};
use crate::order_entry::session::{Reject, Sender};

const TYPES_FOR_ENGINE: [&[u8]; 7] = [
    NewOrder::TYPE,
    AmendRequest::TYPE,
    fix::OrderCancelRequest::TYPE,
    fix::OrderMassCancelRequest::TYPE,
    fix::Quote::TYPE,
    QuoteCancel::TYPE,
    fix::TradeCaptureReport::TYPE,
];

#[inline]
pub(super) fn is_for_engine(message_type: &[u8]) -> bool {
    TYPES_FOR_ENGINE.contains(&message_type)
}

const COPY_MSG_INDICATOR: u32 = 797;

/// The command for a message, or `None` if its type does not go to the engine.
#[inline]
pub(super) fn command(frame: &Frame<'_>, from: Sender<'_>) -> Result<Option<Command>, Reject> {
    Ok(Some(match frame.message_type() {
        NewOrder::TYPE => Command::New(requests::new_order(&Body::decode(frame)?, from)?),
        AmendRequest::TYPE => Command::Amend(requests::amend(&Body::decode(frame)?, from)?),
        fix::OrderCancelRequest::TYPE => Command::Cancel(cancel(&Body::decode(frame)?, from)?),
        fix::OrderMassCancelRequest::TYPE => {
            Command::MassCancel(mass_cancel(Body::decode(frame)?, from)?)
        }
        fix::Quote::TYPE => {
            let quote = fix::Quote::decode(frame)?.whole();
            Command::Quote(requests::quote(
                &quote.or_else(|field| conditional(None, field))?,
                from,
            )?)
        }
        QuoteCancel::TYPE => {
            Command::QuoteCancel(requests::quote_cancel(&Body::decode(frame)?, from)?)
        }
        fix::TradeCaptureReport::TYPE => {
            let report = fix::TradeCaptureReport::decode(frame)?;
            if report.is_copy {
                return Err(DecodeError::new(COPY_MSG_INDICATOR, Problem::NotForMessage).into());
            }
            let report = report.as_sent_by(|broker| is_own(broker, from));
            Command::Trade(requests::capture(&report, from)?)
        }
        _ => return Ok(None),
    }))
}

#[inline]
fn cancel(message: &fix::OrderCancelRequest<'_>, from: Sender<'_>) -> Result<OrderRequest, Reject> {
    let cancel = &message.request;
    let original = Some(cancel.original_client_order_id).filter(|id| !id.is_empty());
    let Some(entering) = message.entering_broker else {
        conditional(original, "Original Client Order ID")?;
        return requests::cancel(cancel, from);
    };
    let brokers = OnBehalf::new(cancel.submitting_broker_id, entering, from);
    let on_behalf = OboCancelRequest {
        client_order_id: cancel.client_order_id,
        submitting_broker_id: brokers.asker,
        security_id: cancel.security_id,
        security_id_source: cancel.security_id_source,
        security_exchange: cancel.security_exchange,
        broker_location_id: cancel.broker_location_id,
        transaction_time: cancel.transaction_time,
        side: cancel.side,
        original_client_order_id: original,
        order_id: conditional(cancel.order_id, "Order ID")?,
        owning_broker_id: brokers.owner,
        text: cancel.text,
    };
    let mut request = requests::cancel_on_behalf(&on_behalf, from)?;
    request.terms.has_swapped_roles = brokers.are_swapped;
    Ok(request)
}

fn mass_cancel(
    message: fix::OrderMassCancelRequest,
    from: Sender<'_>,
) -> Result<MassCancel, Reject> {
    let mut cancel = message.request;
    let Some(entering) = message.entering_broker else {
        return requests::mass_cancel(&cancel, None, from);
    };
    let brokers = OnBehalf::new(cancel.submitting_broker_id, entering, from);
    cancel.submitting_broker_id = brokers.asker;
    let mut request = requests::mass_cancel(&cancel, Some(&brokers.owner), from)?;
    request.has_swapped_roles = brokers.are_swapped;
    Ok(request)
}

/// The two brokers of a request on behalf. Sources differ on which role is the owner's, so the
/// session's own broker is taken for the one who asks (an assumption).
struct OnBehalf {
    asker: Str<12>,
    owner: Str<12>,
    are_swapped: bool,
}

impl OnBehalf {
    fn new(role_1: Str<12>, role_36: Str<12>, from: Sender<'_>) -> Self {
        let are_swapped = is_own(&role_1, from) && !is_own(&role_36, from);
        let (asker, owner) = if are_swapped {
            (role_1, role_36)
        } else {
            (role_36, role_1)
        };
        Self {
            asker,
            owner,
            are_swapped,
        }
    }
}

fn is_own(broker: &Str<12>, from: Sender<'_>) -> bool {
    broker.id().is_some_and(|number| from.party(number).is_ok())
}

impl From<DecodeError> for Reject {
    #[cold]
    fn from(error: DecodeError) -> Self {
        Self::with_reason(error.reject_code(), None, error.to_string()).at_tag(error.tag)
    }
}
