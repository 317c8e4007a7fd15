//! Injecting faults, and listing those so far.

use lionrock_proto::record::{Command, FaultKind};
use serde_json::{Value, json};

use super::{Answer, Control, Refusal, clock, logged};
use crate::faults::{self, FaultRequest};

impl Control {
    pub(super) fn inject(&self, request: &FaultRequest) -> Answer {
        if request.is_timed() {
            return Err(Refusal::bad("`at` and `after` are for plans"));
        }
        let turn = self.order_entry.ask(|it| it.overview().faults)?;
        let mut fault = request
            .resolve(&self.accounts, self.seed.wrapping_add(turn))
            .map_err(Refusal::bad)?;
        faults::check_channel(&fault, &self.config).map_err(Refusal::by_market)?;
        let id = usize::from(fault.session.0);
        if matches!(fault.kind, FaultKind::Disconnect | FaultKind::HalfOpen)
            && !self
                .order_entry
                .ask(move |it| it.is_logged_on(fault.session))?
        {
            return Err(Refusal::by_market(format!(
                "{} is not logged on",
                self.accounts[id].comp_id
            )));
        }
        fault.time = self.now()?;
        self.submit(&[Command::Inject(fault)])?;
        let faults = self.order_entry.ask(|it| it.faults())?;
        Ok(faults
            .iter()
            .find(|it| it.description.fault == fault)
            .map_or(json!({}), fault_entry))
    }

    pub(super) fn faults(&self) -> Answer {
        Ok(self
            .order_entry
            .ask(|it| it.faults())?
            .iter()
            .map(fault_entry)
            .collect())
    }
}

fn fault_entry(
    faults::PastFault {
        logged: time,
        description: fault,
    }: &faults::PastFault,
) -> Value {
    json!({ "logged": logged(*time), "time": clock(fault.fault.time), "kind": fault.fault.kind, "description": fault.to_string() })
}
