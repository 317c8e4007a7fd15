//! Which function reads which type of message.

use lionrock_proto::ocgc::{
    AmendRequest, Body, CancelRequest, Frame, MassCancelRequest, NewOrder, OboCancelRequest,
    OboMassCancelRequest, Quote, QuoteCancel, TradeCaptureReport,
};
use lionrock_proto::record::Command;

use crate::order_entry::business::requests;
use crate::order_entry::session::{Reject, Sender};

/// The command for a message, or `None` if its type does not go to the engine.
#[inline]
pub(super) fn command(frame: &Frame<'_>, from: Sender<'_>) -> Result<Option<Command>, Reject> {
    Ok(Some(match frame.message_type() {
        NewOrder::TYPE => Command::New(requests::new_order(&frame.decode()?, from)?),
        AmendRequest::TYPE => Command::Amend(requests::amend(&frame.decode()?, from)?),
        CancelRequest::TYPE => Command::Cancel(requests::cancel(&frame.decode()?, from)?),
        OboCancelRequest::TYPE => {
            Command::Cancel(requests::cancel_on_behalf(&frame.decode()?, from)?)
        }
        MassCancelRequest::TYPE => {
            Command::MassCancel(requests::mass_cancel(&frame.decode()?, None, from)?)
        }
        OboMassCancelRequest::TYPE => {
            let on_behalf: OboMassCancelRequest = frame.decode()?;
            let owner = Some(&on_behalf.owning_broker_id);
            Command::MassCancel(requests::mass_cancel(
                &without_owner(&on_behalf),
                owner,
                from,
            )?)
        }
        Quote::TYPE => Command::Quote(requests::quote(&frame.decode()?, from)?),
        QuoteCancel::TYPE => Command::QuoteCancel(requests::quote_cancel(&frame.decode()?, from)?),
        TradeCaptureReport::TYPE => Command::Trade(requests::capture(&frame.decode()?, from)?),
        _ => return Ok(None),
    }))
}

fn without_owner(on_behalf: &OboMassCancelRequest) -> MassCancelRequest {
    MassCancelRequest {
        client_order_id: on_behalf.client_order_id,
        submitting_broker_id: on_behalf.submitting_broker_id,
        security_id: on_behalf.security_id,
        security_id_source: on_behalf.security_id_source,
        security_exchange: on_behalf.security_exchange,
        broker_location_id: on_behalf.broker_location_id,
        transaction_time: on_behalf.transaction_time,
        side: on_behalf.side,
        mass_cancel_request_type: on_behalf.mass_cancel_request_type,
        market_segment_id: on_behalf.market_segment_id,
    }
}
