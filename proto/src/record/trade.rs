//! Trades that brokers arrange: manual trades, and the taking of odd lots.

use super::macros::{choices, records};
use super::{LimitChecks, Party, Reason, ShortText};
use crate::ocgc::{ExchangeTradeType, OrderCapacity, PositionEffect, TradeKind};
use crate::{BrokerId, ClientOrderId, Decimal, OrderId, SecurityCode, Side, Timestamp};

choices! {
    /// What a broker asks for.
    pub enum TradeAction {
        /// Reports a manual trade.
        Report,
        /// As the buyer, rejects one.
        Reject,
        /// As the buyer, gives the investor's number for one.
        SupplyBcan,
        /// Takes a resting odd or special lot order.
        TakeOddLot,
    }

    /// What the exchange says.
    pub enum TradeOutcome {
        /// Nothing yet: this is the request.
        Pending,
        /// The request was refused.
        Refused,
        /// The trade stands, or has its investor number.
        Accepted,
        /// The buyer has rejected the trade.
        RejectedByBuyer,
        /// The exchange has cancelled it.
        CancelledByExchange,
    }
}

records! {
    /// A trade as one of its sides sees it: that side's request, or the answer to it.
    pub struct TradeCapture {
        /// The market time.
        pub time: Timestamp,
        /// The price.
        pub price: Decimal,
        /// The shares.
        pub quantity: Decimal,
        /// The odd lot order that is taken.
        pub order_id: OrderId,
        /// The Trade ID, as [`TradeId::match_id`](crate::TradeId::match_id) makes it, or 0.
        pub match_id: u64,
        /// The Trade Report ID, or 0 for the side that did not send the request.
        pub report_id: ClientOrderId,
        /// What is traded.
        pub security: SecurityCode,
        /// The Broker Location ID, or 0.
        pub location: u32,
        /// This side.
        pub own: Party,
        /// The other side. An overseas trade has none.
        pub other: Party,
        /// What is asked for.
        pub action: TradeAction,
        /// What became of it.
        pub outcome: TradeOutcome,
        /// Why it is refused. In a request, a fault that order entry found.
        pub reason: Reason,
        /// Whether this side buys or sells.
        pub side: Side,
        /// Whether it sells short.
        pub short_sale: bool,
        /// The Trade Type that the reporter gave.
        pub kind: TradeKind,
        /// The exchange's own classification.
        pub exchange_type: ExchangeTradeType,
        /// The Clearing Instruction.
        pub clearing: u8,
        /// Position Effect, or 0.
        pub position_effect: PositionEffect,
        /// Order Capacity, or 0.
        pub capacity: OrderCapacity,
        /// The broker's comment.
        pub text: ShortText<10>,
        /// The limits that it is held to.
        pub checks: LimitChecks,
        reserved: [u8; 3],
    }
}

impl TradeCapture {
    /// The same trade as the other side sees it, without what is private to this one.
    #[must_use]
    pub fn mirrored(&self) -> Self {
        Self {
            report_id: ClientOrderId(0),
            location: 0,
            own: self.other,
            other: self.own,
            side: self.side.opposite(),
            short_sale: false,
            position_effect: PositionEffect::default(),
            capacity: OrderCapacity::default(),
            text: ShortText::default(),
            ..*self
        }
    }

    /// The Trade Handling Instructions of a request: 6 if it has one party, 1 if two.
    pub fn handling_instructions(&self) -> u8 {
        const TWO_PARTY_REPORT: u8 = 1;
        const ONE_PARTY_REPORT: u8 = 6;
        if self.action == TradeAction::SupplyBcan || self.kind == TradeKind::OVERSEAS {
            ONE_PARTY_REPORT
        } else {
            TWO_PARTY_REPORT
        }
    }

    /// Whether one firm is on both sides.
    pub fn is_within_firm(&self) -> bool {
        self.other.broker != BrokerId(0) && self.own.firm == self.other.firm
    }
}
