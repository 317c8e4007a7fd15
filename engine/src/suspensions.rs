//! The brokers and firms that the exchange has suspended (Rule 541). Suspensions outlast the day.

use std::collections::BTreeSet;

use hashbrown::HashSet;
use lionrock_proto::BrokerId;
use lionrock_proto::record::{FirmId, Reason};

use crate::checks::require;

#[derive(Default)]
pub(crate) struct Suspensions {
    brokers: HashSet<BrokerId>,
    firms: HashSet<FirmId>,
}

impl Suspensions {
    /// A suspended broker or firm is refused everything.
    #[inline(always)]
    pub(crate) fn check(&self, broker: BrokerId, firm: FirmId) -> Result<(), Reason> {
        if self.firms.len() + self.brokers.len() == 0 {
            return Ok(());
        }
        self.look_up(broker, firm)
    }

    #[cold]
    fn look_up(&self, broker: BrokerId, firm: FirmId) -> Result<(), Reason> {
        require(!self.firms.contains(&firm), Reason::FirmSuspended)?;
        require(!self.brokers.contains(&broker), Reason::BrokerSuspended)
    }

    pub(crate) fn brokers(&self) -> BTreeSet<BrokerId> {
        self.brokers.iter().copied().collect()
    }

    pub(crate) fn firms(&self) -> BTreeSet<FirmId> {
        self.firms.iter().copied().collect()
    }

    pub(crate) fn suspend_all(&mut self, brokers: &BTreeSet<BrokerId>, firms: &BTreeSet<FirmId>) {
        self.brokers.extend(brokers);
        self.firms.extend(firms);
    }

    pub(crate) fn suspend_broker(&mut self, broker: BrokerId) {
        self.brokers.insert(broker);
    }

    pub(crate) fn resume_broker(&mut self, broker: BrokerId) {
        self.brokers.remove(&broker);
    }

    pub(crate) fn suspend_firm(&mut self, firm: FirmId) {
        self.firms.insert(firm);
    }

    pub(crate) fn resume_firm(&mut self, firm: FirmId) {
        self.firms.remove(&firm);
    }
}
