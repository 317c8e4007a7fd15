//! The values of the enumerated fields that the codec leaves as plain numbers.

pub(super) mod trade_report_type {
    pub(crate) const NEW: u8 = 0;
    /// The buyer supplies its BCAN.
    pub(crate) const ADDENDUM: u8 = 4;
    pub(crate) const CANCEL: u8 = 6;
}

pub(super) mod trade_report_trans_type {
    pub(crate) const NEW: u8 = 0;
    pub(crate) const REPLACE: u8 = 2;
    pub(crate) const BACKED_OUT: u8 = 5;
}

pub(super) mod trade_report_status {
    pub(crate) const ACCEPTED: u8 = 0;
    pub(crate) const REJECTED: u8 = 1;
}

pub(super) mod clearing_instruction {
    pub(crate) const NORMAL: u8 = 0;
    pub(crate) const NOT_NETTED: u8 = 1;
    pub(crate) const BUY_IN: u8 = 14;
}

pub(super) const ORDER_CATEGORY_SAME_FIRM: u8 = 1;
pub(super) const QUOTE_TYPE_TRADABLE: u8 = 1;
pub(super) const QUOTE_CANCEL_BY_SECURITY: u8 = 1;
