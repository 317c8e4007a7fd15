//! The exchange's own brokers: the operator's, and the crowd's. They have no session on the wire.

use std::collections::HashSet;

use lionrock_proto::BrokerId;
use lionrock_proto::record::{FirmId, Party, SessionId};

use crate::config::Account;

pub(super) const CROWD_BROKERS: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct InternalBrokers {
    operator: Party,
    crowd: [Party; CROWD_BROKERS],
}

impl InternalBrokers {
    pub(crate) fn new(accounts: &[Account]) -> Self {
        Self::beside(
            &accounts
                .iter()
                .flat_map(|account| account.brokers.iter().copied())
                .collect(),
        )
    }

    /// They take the highest four-digit numbers that are free, and each is its own firm.
    pub(crate) fn beside(taken: &HashSet<BrokerId>) -> Self {
        let numbers = (1..=9999).rev().chain(10_000..=u16::MAX).map(BrokerId);
        let firms = (0..=u16::MAX).rev().map(FirmId);
        let mut free = numbers.filter(|broker| !taken.contains(broker)).zip(firms);
        let mut next_party = |session| {
            let (broker, firm) = free.next().unwrap_or((BrokerId(0), FirmId(u16::MAX)));
            Party::new(broker, session, firm)
        };
        Self {
            operator: next_party(SessionId::OPERATOR),
            crowd: [SessionId::CROWD; CROWD_BROKERS].map(next_party),
        }
    }

    pub(crate) fn operator(&self) -> Party {
        self.operator
    }

    pub(super) fn crowd(&self) -> [Party; CROWD_BROKERS] {
        self.crowd
    }

    /// The firm of a broker, if that is one of these.
    pub(crate) fn firm_of(&self, broker: BrokerId) -> Option<FirmId> {
        let mut parties = self.crowd.iter().chain([&self.operator]);
        parties
            .find(|party| party.broker == broker)
            .map(|party| party.firm)
    }
}
