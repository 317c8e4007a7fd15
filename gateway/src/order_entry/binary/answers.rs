//! Writes a business message as a binary frame.

use bytes::BytesMut;
use lionrock_proto::fix;
use lionrock_proto::ocgc::{
    Body, ExecutionReport, Header, OrderMassCancelReport, TradeCaptureReport,
};
use lionrock_proto::record::TradeCapture;

use crate::config::CopyFlagBits;
use crate::order_entry::business::answers::AnswerWriter;

pub(super) struct BinaryAnswer<'w> {
    pub(super) header: &'w Header,
    /// Present if the reports are copies, and say so.
    pub(super) copy_flag: Option<CopyFlagBits>,
    pub(super) out: &'w mut BytesMut,
}

impl AnswerWriter for BinaryAnswer<'_> {
    #[inline]
    fn execution_report(self, message: ExecutionReport<'_>, _: bool) {
        match self.copy_flag {
            None => message.encode(self.header, self.out),
            Some(bits) => message.encode_flagged(self.header, bits.execution_report, self.out),
        }
    }

    fn mass_cancel_report(self, message: OrderMassCancelReport<'_>, _: bool) {
        self.other(message);
    }

    fn trade_report(self, message: TradeCaptureReport<'_>, _: &TradeCapture) {
        match self.copy_flag {
            None => message.encode(self.header, self.out),
            Some(bits) => message.encode_flagged(self.header, bits.trade_report, self.out),
        }
    }

    fn other<'a>(self, message: impl Body<'a> + fix::Body<'a>) {
        Body::encode(&message, self.header, self.out);
    }
}
