//! Which message an event becomes.

use lionrock_proto::ocgc::{
    ExecutionReport, OrderMassCancelReport, TimeFormatter, TradeCaptureReport,
};
use lionrock_proto::record::{ClientEvent, TradeAction, TradeCapture, TradeOutcome};
use lionrock_proto::{fix, ocgc};

use super::{orders, others};
use crate::config::Relaxations;

/// Encodes one answer. Some depend on more of their event than the binary message says.
pub(crate) trait AnswerWriter {
    fn execution_report(self, message: ExecutionReport<'_>, has_swapped_roles: bool);

    fn mass_cancel_report(self, message: OrderMassCancelReport<'_>, has_swapped_roles: bool);

    fn trade_report(self, message: TradeCaptureReport<'_>, capture: &TradeCapture);

    /// A message that has the same fields in every encoding.
    fn other<'a>(self, message: impl ocgc::Body<'a> + fix::Body<'a>);
}

/// Gives `writer` the message for an event that has a recipient.
#[inline]
pub(crate) fn answer(
    event: &ClientEvent,
    relaxations: Relaxations,
    times: &mut TimeFormatter,
    writer: impl AnswerWriter,
) {
    match event {
        ClientEvent::Report(report) => {
            let mut message = orders::execution_report(report, times.format(report.time));
            if relaxations.aggressor {
                message.aggressor_indicator = None;
            }
            writer.execution_report(message, report.terms.has_swapped_roles);
        }
        ClientEvent::Trade(capture) if is_acknowledgement(capture) => {
            writer.other(others::trade_ack(capture, times.format(capture.time)));
        }
        ClientEvent::Trade(capture) => {
            writer.trade_report(
                others::trade_report(capture, times.format(capture.time)),
                capture,
            );
        }
        ClientEvent::MassCancel(request) => {
            let message = others::mass_cancel_report(request, times.format(request.time));
            writer.mass_cancel_report(message, request.has_swapped_roles);
        }
        ClientEvent::QuoteRefused(request) => {
            writer.other(others::quote_refusal(request, times.format(request.time)));
        }
        ClientEvent::QuoteCancelRefused(request) => {
            writer.other(others::quote_cancel_refusal(
                request,
                times.format(request.time),
            ));
        }
        other => unreachable!("no handler for {other:?}"),
    }
}

/// Whether it becomes a Trade Capture Report Ack, and not a Trade Capture Report.
pub(crate) fn is_acknowledgement(capture: &TradeCapture) -> bool {
    capture.outcome == TradeOutcome::Refused || capture.action == TradeAction::SupplyBcan
}
