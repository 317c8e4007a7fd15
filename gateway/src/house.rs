//! The exchange's own brokers: the operator's, and the crowd's. They have no session on the wire.

use std::collections::HashSet;

use lionrock_proto::BrokerId;
use lionrock_proto::record::{FirmId, Party, SessionId};

use crate::config::Account;

#[derive(Clone, Copy, Debug)]
pub(crate) struct House {
    pub(crate) operator: Party,
    pub(crate) crowd: [Party; 8],
}

impl House {
    /// They take the highest four-digit numbers that are free, and each is its own firm.
    pub(crate) fn new(accounts: &[Account]) -> Self {
        let taken: HashSet<_> = accounts
            .iter()
            .flat_map(|account| &account.brokers)
            .collect();
        let numbers = (1..=9999).rev().chain(10_000..=u16::MAX).map(BrokerId);
        let mut free = numbers
            .filter(|broker| !taken.contains(broker))
            .zip((0..=u16::MAX).rev().map(FirmId));
        let mut next = |session| {
            let (broker, firm) = free.next().unwrap_or((BrokerId(0), FirmId(u16::MAX)));
            Party::new(broker, session, firm)
        };
        Self {
            operator: next(SessionId::OPERATOR),
            crowd: [SessionId::CROWD; 8].map(next),
        }
    }
}
