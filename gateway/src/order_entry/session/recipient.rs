//! Which session an event of the engine's is for.

use lionrock_proto::record::{ClientEvent, SessionId};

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
        ClientEvent::Barrier(_) | ClientEvent::Operated(_) | ClientEvent::Injected(_) => {
            return None;
        }
        other => unreachable!("no handler for {other:?}"),
    };
    session.is_client().then_some(session)
}
