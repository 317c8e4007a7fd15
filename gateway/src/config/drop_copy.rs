//! What a drop copy session is sent.

use lionrock_proto::BrokerId;
use lionrock_proto::ocgc::{Body, ExecutionReport, TradeCaptureReport};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DropCopy {
    /// Those whose reports it gets.
    pub(crate) brokers: Vec<BrokerId>,
    pub(crate) copied: Copied,
    pub(crate) flag_bits: Option<CopyFlagBits>,
}

/// Each includes the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Copied {
    /// Fills, cancelled fills and trade reports.
    Trades,
    /// Also acceptances, amends, cancels and expiries.
    Orders,
}

/// The bit of the flag that marks a copy, in each binary message. No source gives them.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CopyFlagBits {
    pub(crate) execution_report: u8,
    pub(crate) trade_report: u8,
}

impl CopyFlagBits {
    pub(super) fn are_unassigned(self) -> bool {
        ExecutionReport::is_free(self.execution_report)
            && TradeCaptureReport::is_free(self.trade_report)
    }
}
