//! Who a request comes from: a broker, its session and its firm.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::macros::records;
use crate::BrokerId;
use crate::units::unit;

unit! {
    /// A session's place in the exchange's list of sessions.
    SessionId(u16)
}

impl SessionId {
    /// Stands for the session of the exchange's own background brokers.
    pub const CROWD: Self = Self(u16::MAX - 1);
    /// Stands for that of its operator.
    pub const OPERATOR: Self = Self(u16::MAX);

    /// Whether it is a real session.
    #[inline]
    pub fn is_client(self) -> bool {
        self < Self::CROWD
    }
}

unit! {
    /// An exchange participant, which has one or more brokers.
    FirmId(u16)
}

records! {
    /// A broker, and where it belongs. Broker 0 is nobody.
    pub struct Party {
        /// The broker.
        pub broker: BrokerId,
        /// Its session.
        pub session: SessionId,
        /// Its firm.
        pub firm: FirmId,
    }
}

impl Party {
    /// A broker of this session and firm.
    pub fn new(broker: BrokerId, session: SessionId, firm: FirmId) -> Self {
        Self {
            broker,
            session,
            firm,
        }
    }
}
