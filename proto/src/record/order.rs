//! Requests about orders.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::macros::{choices, records};
use super::{FirmId, LimitChecks, Party, Reason, SessionId, ShortText};
use crate::ocgc::{OrderCapacity, OrderType, PositionEffect, TimeInForce};
use crate::{BrokerId, ClientOrderId, Decimal, OrderId, SecurityCode, Side, Timestamp};

records! {
    /// An order as its broker wrote it. Price and quantity are not yet known to be valid: the
    /// engine refuses them in the rulebook's order, and the report repeats them exactly.
    pub struct OrderTerms {
        /// The limit price.
        pub price: Decimal,
        /// The total number of shares, filled part included.
        pub quantity: Decimal,
        /// The broker's number for the request.
        pub client_order_id: ClientOrderId,
        /// What is traded.
        pub security: SecurityCode,
        /// The Broker Location ID, or 0.
        pub location: u32,
        /// Where reports go.
        pub session: SessionId,
        /// Whose order it is.
        pub broker: BrokerId,
        /// The broker's firm.
        pub firm: FirmId,
        /// Buy or sell.
        pub side: Side,
        /// Whether a sell is a short sale.
        pub short_sale: bool,
        /// The kind that the next four fields express.
        pub kind: OrderKind,
        /// Whether it must fill whole or not at all.
        pub all_or_nothing: bool,
        /// Order Type, or 0 in a cancel.
        pub order_type: OrderType,
        /// TIF.
        pub time_in_force: TimeInForce,
        /// Max Price Levels, or 0.
        pub max_price_levels: u8,
        /// Position Effect, or 0.
        pub position_effect: PositionEffect,
        /// Order Capacity, or 0.
        pub capacity: OrderCapacity,
        /// In a cancel on behalf by FIX, and its refusal: whether the owner has PartyRole 36.
        pub has_swapped_roles: bool,
        /// Order Restrictions.
        pub restrictions: Restrictions,
        /// The broker's comment.
        pub text: ShortText<10>,
        /// The self-match prevention ID.
        pub smp_id: ShortText<9>,
    }

    /// A new order, an amend or a cancel.
    pub struct OrderRequest {
        /// The order as it should be. A cancel leaves out what its message does not have.
        pub terms: OrderTerms,
        /// The market time of its arrival.
        pub time: Timestamp,
        /// In an amend or cancel, the Order ID that the order must have, or 0 for any.
        pub order_id: OrderId,
        /// In an amend or cancel, the order's current Client Order ID.
        pub original: ClientOrderId,
        /// A fault that order entry found. The engine reports it, because even a rejection uses
        /// up the Client Order ID.
        pub refusal: Reason,
        /// The limits that it is held to.
        pub checks: LimitChecks,
        /// In a cancel on behalf of another broker, that broker; else 0.
        pub owner: BrokerId,
    }
}

impl OrderTerms {
    /// Whose order it is.
    pub fn party(&self) -> Party {
        Party::new(self.broker, self.session, self.firm)
    }

    /// Makes it this broker's.
    #[inline]
    pub fn set_party(&mut self, party: Party) {
        self.broker = party.broker;
        self.session = party.session;
        self.firm = party.firm;
    }

    /// An order of this kind, with the OCG-C fields that express it and all else empty.
    pub fn new(kind: OrderKind, all_or_nothing: bool) -> Self {
        let (time_in_force, max_price_levels) = match kind {
            OrderKind::Limit => (TimeInForce::DAY, 1),
            OrderKind::EnhancedLimit | OrderKind::Quote | OrderKind::OddLot => {
                (TimeInForce::DAY, 0)
            }
            OrderKind::SpecialLimit => (TimeInForce::IMMEDIATE_OR_CANCEL, 0),
            OrderKind::ImmediateLimit => (TimeInForce::IMMEDIATE_OR_CANCEL, 1),
            OrderKind::AtAuction | OrderKind::AtAuctionLimit => (TimeInForce::AT_CROSSING, 0),
        };
        Self {
            kind,
            all_or_nothing,
            order_type: match kind {
                OrderKind::AtAuction => OrderType::MARKET,
                _ => OrderType::LIMIT,
            },
            time_in_force: if all_or_nothing {
                TimeInForce::FILL_OR_KILL
            } else {
                time_in_force
            },
            max_price_levels,
            ..Self::default()
        }
    }
}

impl OrderRequest {
    /// A request that names no earlier order.
    #[inline]
    pub fn new(time: Timestamp, terms: OrderTerms) -> Self {
        Self {
            terms,
            time,
            ..Self::default()
        }
    }
}

choices! {
    /// The rulebook's kinds of order.
    pub enum OrderKind {
        /// Trades with up to ten queues, then rests.
        EnhancedLimit,
        /// Trades at its own price only, then rests.
        Limit,
        /// Trades with up to ten queues, then expires.
        SpecialLimit,
        /// Trades with the best queue only, then expires. OCG-C can express it; the rulebook has
        /// no name for it.
        ImmediateLimit,
        /// An auction order with no price.
        AtAuction,
        /// An auction order with a price.
        AtAuctionLimit,
        /// One side of a market maker's quote, which trades as a limit order.
        Quote,
        /// An odd or special lot, which rests until a broker takes it whole.
        OddLot,
    }
}

impl OrderKind {
    /// The kind that OCG-C's fields express, if any.
    #[inline]
    pub fn from_wire(order_type: OrderType, tif: TimeInForce, one_level: bool) -> Option<Self> {
        use TimeInForce as Tif;
        Some(match (order_type, tif, one_level) {
            (OrderType::LIMIT, Tif::DAY | Tif::FILL_OR_KILL, true) => Self::Limit,
            (OrderType::LIMIT, Tif::DAY | Tif::FILL_OR_KILL, false) => Self::EnhancedLimit,
            (OrderType::LIMIT, Tif::IMMEDIATE_OR_CANCEL, false) => Self::SpecialLimit,
            (OrderType::LIMIT, Tif::IMMEDIATE_OR_CANCEL, true) => Self::ImmediateLimit,
            (OrderType::LIMIT, Tif::AT_CROSSING, _) => Self::AtAuctionLimit,
            (OrderType::MARKET, Tif::AT_CROSSING, _) => Self::AtAuction,
            _ => return None,
        })
    }

    /// Whether it is taken in auctions rather than in continuous trading.
    pub const fn is_auction(self) -> bool {
        matches!(self, Self::AtAuction | Self::AtAuctionLimit)
    }
}

/// Order Restrictions: the grounds on which a short sale is exempt from the usual limits.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout,
)]
#[repr(transparent)]
pub struct Restrictions(u8);

impl Restrictions {
    /// Index arbitrage; market making in the security; hedging by a derivatives market maker.
    const DIGITS: [u8; 3] = *b"256";
    /// Each ground has the bit of its place in `DIGITS`.
    const MARKET_MAKING: u8 = 1 << 1;

    /// Reads digits separated by spaces, or returns `None` if one is not assigned.
    pub fn parse(text: &[u8]) -> Option<Self> {
        text.split(|&byte| byte == b' ')
            .try_fold(Self(0), |set, word| {
                let index = Self::DIGITS.iter().position(|&digit| word == [digit])?;
                Some(Self(set.0 | 1 << index))
            })
    }

    /// Whether none is claimed.
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Whether market making in the security itself is claimed.
    pub const fn is_market_making(self) -> bool {
        self.0 & Self::MARKET_MAKING != 0
    }

    /// The field's text.
    pub const fn as_str(self) -> &'static str {
        ["", "2", "5", "2 5", "6", "2 6", "5 6", "2 5 6"][self.0 as usize % 8]
    }
}

#[cfg(test)]
mod tests {
    use zerocopy::TryFromBytes;

    use super::*;

    #[test]
    fn every_kind_survives_the_wire() {
        use OrderKind::*;
        for kind in [
            Limit,
            EnhancedLimit,
            SpecialLimit,
            ImmediateLimit,
            AtAuction,
            AtAuctionLimit,
        ] {
            let terms = OrderTerms::new(kind, false);
            let one_level = terms.max_price_levels == 1;
            let read = OrderKind::from_wire(terms.order_type, terms.time_in_force, one_level);
            assert_eq!(read, Some(kind));
        }
        assert_eq!(
            OrderKind::from_wire(OrderType::MARKET, TimeInForce::DAY, false),
            None
        );
    }

    #[test]
    fn restrictions_are_assigned_digits_between_spaces() {
        assert_eq!(Restrictions::parse(b"6 2").unwrap().as_str(), "2 6");
        assert_eq!(Restrictions::parse(b"5").unwrap().as_str(), "5");
        for text in ["", "3", "25", "2  5", "2,5"] {
            assert_eq!(Restrictions::parse(text.as_bytes()), None, "{text}");
        }
    }

    #[test]
    fn a_request_is_read_back_from_its_bytes_unless_they_are_damaged() {
        let request = OrderRequest::new(Timestamp(7), OrderTerms::new(OrderKind::Limit, true));
        let mut bytes = request.as_bytes().to_vec();
        assert_eq!(
            OrderRequest::try_read_from_bytes(&bytes).ok(),
            Some(request)
        );
        bytes[std::mem::offset_of!(OrderTerms, kind)] = 200;
        assert!(OrderRequest::try_read_from_bytes(&bytes).is_err());
    }
}
