//! Requests that touch several orders.

use super::macros::records;
use super::{ExecutionId, LimitChecks, OrderTerms, Party, Reason, ShortText};
use crate::ocgc::{self, MassCancelScope};
use crate::{BrokerId, ClientOrderId, Decimal, SecurityCode, Timestamp};

records! {
    /// A mass cancel, or the answer to one.
    pub struct MassCancel {
        /// The market time.
        pub time: Timestamp,
        /// In the answer, its number, from the same count as execution reports.
        pub report_id: ExecutionId,
        /// The request's ID. It is 0, and there is no answer, when a disconnect is the cause.
        pub client_order_id: ClientOrderId,
        /// The security, if the scope is one.
        pub security: SecurityCode,
        /// The Broker Location ID, or 0.
        pub location: u32,
        /// Who asks.
        pub sender: Party,
        /// The broker whose orders go, if that is not the sender; else 0.
        pub owner: BrokerId,
        /// The code of the market segment, if the scope is one.
        pub segment: ShortText<4>,
        /// Which securities it covers.
        pub scope: MassCancelScope,
        /// The side that it covers, or 0 for both.
        pub side: ocgc::Side,
        /// Why it is refused. In a request, a fault that order entry found.
        pub reason: Reason,
        /// On behalf by FIX: whether the owner has PartyRole 36.
        pub has_swapped_roles: bool,
        reserved: [u8; 4],
    }

    /// A market maker's bid and offer, a cancel of them, or the refusal of either.
    pub struct QuoteRequest {
        /// The bid. Its `short_sale` and `restrictions` are for the offer. A cancel has only its
        /// sender, its security and its own ID.
        pub bid: OrderTerms,
        /// The market time.
        pub time: Timestamp,
        /// The offer's price.
        pub offer_price: Decimal,
        /// The offer's size.
        pub offer_quantity: Decimal,
        /// The offer's ID.
        pub offer_id: ClientOrderId,
        /// Why it is refused. In a request, a fault that order entry found.
        pub reason: Reason,
        /// The limits that it is held to.
        pub checks: LimitChecks,
        reserved: [u8; 2],
    }
}
