//! Which message an event becomes.

use bytes::BytesMut;
use lionrock_proto::ocgc::{Body, Header, TimeFormatter};
use lionrock_proto::record::{ClientEvent, TradeAction, TradeOutcome};

use super::{orders, others};
use crate::config::Relaxations;

/// Appends the frame for an event that has a recipient.
#[inline]
pub(crate) fn encode(
    event: &ClientEvent,
    header: &Header,
    relaxations: Relaxations,
    times: &mut TimeFormatter,
    out: &mut BytesMut,
) {
    match event {
        ClientEvent::Report(report) => {
            let mut message = orders::execution_report(report, times.format(report.time));
            if relaxations.aggressor {
                message.aggressor_indicator = None;
            }
            message.encode(header, out);
        }
        ClientEvent::Trade(capture) => {
            let time = times.format(capture.time);
            if capture.outcome == TradeOutcome::Refused || capture.action == TradeAction::SupplyBcan
            {
                others::trade_ack(capture, time).encode(header, out);
            } else {
                others::trade_report(capture, time).encode(header, out);
            }
        }
        ClientEvent::MassCancel(request) => {
            others::mass_cancel_report(request, times.format(request.time)).encode(header, out);
        }
        ClientEvent::QuoteRefused(request) => {
            others::quote_refusal(request, times.format(request.time)).encode(header, out);
        }
        ClientEvent::QuoteCancelRefused(request) => {
            others::quote_cancel_refusal(request, times.format(request.time)).encode(header, out);
        }
        other => unreachable!("no handler for {other:?}"),
    }
}
