//! Turns the engine's events into OCG-C messages. Each carries only the bits that the protocol
//! lists for its variant, because some clients choose a layout by type.

mod orders;
mod others;

use bytes::BytesMut;
use lionrock_proto::ocgc::{Body, Frame, Header, TimeFormatter};
use lionrock_proto::record::{ClientEvent, SessionId, TradeAction, TradeOutcome};

use crate::config::Relaxations;

/// The session for which an event is a message, if it is one.
#[inline]
pub(crate) fn recipient(event: &ClientEvent) -> Option<SessionId> {
    let session = match event {
        ClientEvent::Report(report) => report.terms.session,
        ClientEvent::Trade(capture) => capture.own.session,
        ClientEvent::MassCancel(request) => request.sender.session,
        ClientEvent::QuoteRefused(request) | ClientEvent::QuoteCancelRefused(request) => {
            request.bid.session
        }
        _ => return None,
    };
    session.is_client().then_some(session)
}

/// Appends the frame for an event that has a recipient.
#[inline]
pub(super) fn encode(
    event: &ClientEvent,
    header: &Header,
    relax: Relaxations,
    times: &mut TimeFormatter,
    out: &mut BytesMut,
) {
    match event {
        ClientEvent::Report(report) => {
            let mut message = orders::execution_report(report, times.format(report.time));
            message.aggressor_indicator = message.aggressor_indicator.filter(|_| !relax.aggressor);
            message.encode(header, out);
        }
        ClientEvent::Trade(it)
            if it.outcome == TradeOutcome::Refused || it.action == TradeAction::SupplyBcan =>
        {
            others::trade_ack(it, times.format(it.time)).encode(header, out);
        }
        ClientEvent::Trade(it) => {
            others::trade_report(it, times.format(it.time)).encode(header, out)
        }
        ClientEvent::MassCancel(it) => {
            others::mass_cancel_report(it, times.format(it.time)).encode(header, out)
        }
        ClientEvent::QuoteRefused(it) => {
            others::quote_status(it, false, times.format(it.time)).encode(header, out)
        }
        ClientEvent::QuoteCancelRefused(it) => {
            others::quote_status(it, true, times.format(it.time)).encode(header, out)
        }
        _ => unreachable!("the event has a recipient"),
    }
}

/// The message for an event that has a recipient, as a line of text.
pub(crate) fn describe(event: &ClientEvent) -> String {
    let mut bytes = BytesMut::new();
    encode(
        event,
        &Header::default(),
        Relaxations::default(),
        &mut TimeFormatter::default(),
        &mut bytes,
    );
    let frame = Frame::parse(&bytes).ok().flatten();
    frame
        .and_then(|frame| Some(frame.message().ok()?.to_string()))
        .unwrap_or_default()
}

/// In a record, zero stands for an absent field.
#[inline]
fn if_set<T: Default + PartialEq>(value: T) -> Option<T> {
    (value != T::default()).then_some(value)
}
