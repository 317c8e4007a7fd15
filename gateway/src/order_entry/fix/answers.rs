//! Writes a business message as a FIX message.

use bytes::BytesMut;
use lionrock_proto::fix::{self, Body, Header};
use lionrock_proto::ocgc::{
    self, ExecType, ExecutionReport, LotType, OrderMassCancelReport, Str, TradeCaptureReport,
};
use lionrock_proto::record::{TradeAction, TradeCapture};

use crate::order_entry::business::answers::AnswerWriter;

pub(super) struct FixAnswer<'w> {
    pub(super) header: &'w Header,
    pub(super) is_copy: bool,
    pub(super) out: &'w mut BytesMut,
}

impl AnswerWriter for FixAnswer<'_> {
    #[inline]
    fn execution_report(self, mut report: ExecutionReport<'_>, has_swapped_roles: bool) {
        match report.exec_type {
            ExecType::CANCEL_REJECTED | ExecType::AMEND_REJECTED => {
                if let Some(owner) = report
                    .owning_broker_id
                    .as_mut()
                    .filter(|_| has_swapped_roles)
                {
                    std::mem::swap(owner, &mut report.submitting_broker_id);
                }
                return fix::OrderCancelReject(report).encode(self.header, self.out);
            }
            // As the real gateway was seen to do.
            ExecType::ACCEPTED | ExecType::TRADE => {
                _ = report.lot_type.get_or_insert(LotType::BOARD)
            }
            _ => {}
        }
        let is_copy = self.is_copy;
        fix::ExecutionReport { report, is_copy }.encode(self.header, self.out);
    }

    fn mass_cancel_report(self, mut report: OrderMassCancelReport<'_>, has_swapped_roles: bool) {
        if has_swapped_roles && report.owning_broker_id.is_some() {
            std::mem::swap(
                &mut report.owning_broker_id,
                &mut report.submitting_broker_id,
            );
        }
        self.other(report);
    }

    fn trade_report(self, mut report: TradeCaptureReport<'_>, capture: &TradeCapture) {
        if self.is_copy && capture.action == TradeAction::TakeOddLot {
            report.order_id = Some(Str::from_number(capture.order_id.0));
        }
        let mut message = fix::TradeCaptureReport::from(report);
        message.is_copy = self.is_copy;
        message.encode(self.header, self.out);
    }

    fn other<'a>(self, message: impl ocgc::Body<'a> + Body<'a>) {
        Body::encode(message, self.header, self.out);
    }
}
