//! What a soak's sessions and its feed observer all write to.

use hashbrown::HashSet;
use lionrock_proto::BrokerId;

use super::ledger::Ledger;
use super::plant::Plant;
use super::report::Report;
use crate::flow::Flow;

pub(super) struct Context {
    pub(super) flow: Flow,
    pub(super) ledger: Ledger,
    pub(super) report: Report,
    /// The flaw that is still to be planted.
    plant: Option<Plant>,
}

impl Context {
    pub(super) fn new(
        flow: Flow,
        our_brokers: HashSet<BrokerId>,
        seed: u64,
        plant: Option<Plant>,
    ) -> Self {
        Self {
            flow,
            ledger: Ledger::new(our_brokers),
            report: Report {
                seed,
                ..Report::default()
            },
            plant,
        }
    }

    /// Whether this flaw is to be planted now, which happens once.
    pub(super) fn take_plant(&mut self, plant: Plant) -> bool {
        self.plant.take_if(|it| *it == plant).is_some()
    }
}
