//! Which function reads which type of message.

use lionrock_proto::ocgc::{
    AmendRequest, Body, CancelRequest, Frame, MassCancelRequest, NewOrder, OboCancelRequest,
    OboMassCancelRequest, Quote, QuoteCancel, TradeCaptureReport,
};
use lionrock_proto::record::Command;

use super::{bulk, orders, trades};
use crate::order_entry::session::{Reject, Sender};

/// The command for a message, or `None` if its type does not go to the engine.
#[inline]
pub(crate) fn command(frame: &Frame<'_>, from: Sender<'_>) -> Option<Result<Command, Reject>> {
    Some(match frame.message_type() {
        NewOrder::TYPE => orders::new_order(frame, from).map(Command::New),
        AmendRequest::TYPE => orders::amend(frame, from).map(Command::Amend),
        CancelRequest::TYPE => orders::cancel(frame, from).map(Command::Cancel),
        OboCancelRequest::TYPE => orders::cancel_on_behalf(frame, from).map(Command::Cancel),
        MassCancelRequest::TYPE | OboMassCancelRequest::TYPE => {
            bulk::mass_cancel(frame, from).map(Command::MassCancel)
        }
        Quote::TYPE => bulk::quote(frame, from).map(Command::Quote),
        QuoteCancel::TYPE => bulk::quote_cancel(frame, from).map(Command::QuoteCancel),
        TradeCaptureReport::TYPE => trades::capture(frame, from).map(Command::Trade),
        _ => return None,
    })
}
