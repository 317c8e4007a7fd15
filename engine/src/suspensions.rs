//! The brokers and firms that the exchange has suspended (Rule 541). Suspensions outlast the day.

use std::collections::{BTreeMap, BTreeSet};

use lionrock_proto::record::{FirmId, Party, Reason};
use lionrock_proto::{BrokerId, Timestamp};
use serde::{Deserialize, Serialize};

use crate::checks::require;

/// Stands for the start of a suspension on an earlier day.
const LONG_AGO: Timestamp = Timestamp(0);

/// Each with the start of its suspension, which suspending it again does not move (an assumption).
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Suspensions {
    brokers: BTreeMap<BrokerId, Timestamp>,
    firms: BTreeMap<FirmId, Timestamp>,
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
        require(!self.firms.contains_key(&firm), Reason::FirmSuspended)?;
        require(!self.brokers.contains_key(&broker), Reason::BrokerSuspended)
    }

    /// Since when a broker or its firm has been suspended, if either is.
    pub(crate) fn since(&self, party: Party) -> Option<Timestamp> {
        let starts = [self.brokers.get(&party.broker), self.firms.get(&party.firm)];
        starts.into_iter().flatten().min().copied()
    }

    pub(crate) fn brokers(&self) -> BTreeSet<BrokerId> {
        self.brokers.keys().copied().collect()
    }

    pub(crate) fn firms(&self) -> BTreeSet<FirmId> {
        self.firms.keys().copied().collect()
    }

    /// Takes on those of an earlier day.
    pub(crate) fn suspend_all(&mut self, brokers: &BTreeSet<BrokerId>, firms: &BTreeSet<FirmId>) {
        self.brokers
            .extend(brokers.iter().map(|&broker| (broker, LONG_AGO)));
        self.firms
            .extend(firms.iter().map(|&firm| (firm, LONG_AGO)));
    }

    pub(crate) fn start_next_day(&mut self) {
        for since in self.brokers.values_mut().chain(self.firms.values_mut()) {
            *since = LONG_AGO;
        }
    }

    pub(crate) fn suspend_broker(&mut self, broker: BrokerId, now: Timestamp) {
        self.brokers.entry(broker).or_insert(now);
    }

    pub(crate) fn resume_broker(&mut self, broker: BrokerId) {
        self.brokers.remove(&broker);
    }

    pub(crate) fn suspend_firm(&mut self, firm: FirmId, now: Timestamp) {
        self.firms.entry(firm).or_insert(now);
    }

    pub(crate) fn resume_firm(&mut self, firm: FirmId) {
        self.firms.remove(&firm);
    }
}
