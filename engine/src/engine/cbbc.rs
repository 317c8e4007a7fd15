//! The calling of callable bull/bear contracts (CBBCs).

use lionrock_proto::record::{MarketEvent, Reason};

use super::Engine;
use super::task::Task;
use crate::EventSink;
use crate::instrument::Status;
use crate::instruments::InstrumentIndex;

impl Engine {
    /// Rule 583A. It follows the calling trade before any other command, so no later trade in the
    /// contract can arise to be void.
    pub(super) fn call_next_cbbc(
        &mut self,
        underlying: InstrumentIndex,
        sink: &mut impl EventSink,
    ) {
        let Some(code) = self.instruments[underlying].take_called_cbbc() else {
            return;
        };
        self.tasks.push(Task::CallCbbcs(underlying));
        let contract = self.instruments.index_of(code);
        if self.instruments[contract].status != Status::Called {
            self.instruments[contract].status = Status::Called;
            sink.publish(MarketEvent::Called(code));
            self.cancel_all_orders(contract, Reason::Called);
        }
    }
}
