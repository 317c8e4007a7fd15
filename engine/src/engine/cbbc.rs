//! The calling of bull/bear contracts.

use lionrock_proto::record::Reason;
use lionrock_proto::{Security, Side};

use super::{Engine, Task};
use crate::EventSink;
use crate::instrument::Status;

impl Engine {
    /// Lists each contract with its underlying.
    pub(super) fn link_contracts(&mut self, securities: &[&Security]) {
        for (contract, call) in securities
            .iter()
            .enumerate()
            .filter_map(|(at, it)| Some((at, it.call?)))
        {
            let Some(underlying) = self.place_of(call.underlying) else {
                continue;
            };
            let side = if call.bull { Side::Buy } else { Side::Sell };
            let list = &mut self.instruments[underlying]
                .contracts
                .get_or_insert_default()[side as usize];
            list.insert(
                list.partition_point(|&(price, _)| side.is_better(call.price, price)),
                (call.price, contract),
            );
        }
    }

    /// Rule 583A. It follows the calling trade before any other command, so no later trade in the
    /// contract can arise to be void.
    pub(super) fn call_contract(&mut self, underlying: usize, sink: &mut impl EventSink) {
        let instrument = &mut self.instruments[underlying];
        let next = instrument
            .called_contract()
            .zip(instrument.contracts.as_mut());
        let Some((_, contract)) = next.and_then(|(side, lists)| lists[side as usize].pop()) else {
            return;
        };
        self.agenda.push(Task::Call(underlying));
        if self.instruments[contract].status != Status::Called {
            self.stop(contract, Status::Called, Reason::Called, sink);
        }
    }
}
