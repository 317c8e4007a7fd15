//! The price check and the notional value check, which a session may have and a request may waive.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::SessionId;
use super::macros::records;

records! {
    /// A session's limits.
    pub struct OrderLimits {
        /// The most that price times quantity may be, in whole units of the security's currency.
        pub max_notional: u64,
        /// How many spreads a price may be from the nominal price.
        pub price_spreads: u32,
        /// The session.
        pub session: SessionId,
        reserved: [u8; 2],
    }
}

/// Which of its session's limits a request is held to.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout,
)]
#[repr(transparent)]
pub struct LimitChecks(u8);

impl LimitChecks {
    /// Neither.
    pub const NONE: Self = Self(0);
    /// [`OrderLimits::price_spreads`].
    pub const PRICE: Self = Self(1);
    /// [`OrderLimits::max_notional`].
    pub const NOTIONAL: Self = Self(2);

    /// These and the others.
    #[must_use]
    pub const fn with(self, others: Self) -> Self {
        Self(self.0 | others.0)
    }

    /// These, but for the others.
    #[must_use]
    pub const fn without(self, others: Self) -> Self {
        Self(self.0 & !others.0)
    }

    /// Whether all the others are among these.
    pub const fn contains(self, others: Self) -> bool {
        self.0 & others.0 == others.0
    }
}
