//! Injects faults, and lists those so far.

use lionrock_proto::Timestamp;
use lionrock_proto::record::{Command, FaultKind, Period, SessionId};
use serde::Serialize;

use super::format;
use super::participants::Participants;
use super::refusal::Refusal;
use super::submitter::SharedSubmitter;
use crate::config::Config;
use crate::faults::{FaultRequest, PastFault, check_target};
use crate::matching::Matcher;
use crate::order_entry::OrderEntryAddress;
use crate::runtime::mailbox::Address;
use crate::runtime::shared::Shared;

pub(crate) struct Faults {
    submitter: SharedSubmitter,
    order_entry: OrderEntryAddress,
    matcher: Address<Matcher>,
    participants: Shared<Participants>,
    config: Config,
    seed: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct InjectedFault {
    /// The real time at which it came.
    #[serde(serialize_with = "format::log_time")]
    pub(crate) logged: Timestamp,
    /// The market time.
    #[serde(serialize_with = "format::market_time")]
    pub(crate) time: Timestamp,
    pub(crate) kind: FaultKind,
    /// The kind and its settings, as the log has them.
    pub(crate) description: String,
}

impl Faults {
    pub(super) fn new(
        submitter: SharedSubmitter,
        order_entry: OrderEntryAddress,
        matcher: Address<Matcher>,
        participants: Shared<Participants>,
        config: Config,
        seed: u64,
    ) -> Self {
        Self {
            submitter,
            order_entry,
            matcher,
            participants,
            config,
            seed,
        }
    }

    /// Injects a fault at once. Returns its entry in [`latest`](Self::latest), unless a plan's
    /// faults have pushed that out already.
    pub(crate) fn inject(&self, request: &FaultRequest) -> Result<Option<InjectedFault>, Refusal> {
        if request.is_timed() {
            return Err(Refusal::invalid("`at` and `after` are for plans"));
        }
        let submitter = self.submitter.lock();
        let faults_so_far = self.order_entry.ask(|entry| entry.overview().faults)?;
        let default_seed = self.seed.wrapping_add(faults_so_far);
        let mut fault = request
            .resolve(&self.participants.get().accounts, default_seed)
            .map_err(Refusal::Invalid)?;
        check_target(&fault, &self.config).map_err(Refusal::Rejected)?;
        if matches!(fault.kind, FaultKind::Disconnect | FaultKind::HalfOpen) {
            self.check_logged_on(fault.session)?;
        }
        if fault.kind == FaultKind::SequenceReset {
            self.check_before_open()?;
        }
        fault.time = submitter.market_time()?;
        submitter.submit(&[Command::Inject(fault)])?;
        let history = self.order_entry.ask(|entry| entry.faults())?;
        let injected = history.iter().find(|past| past.description.fault == fault);
        Ok(injected.map(InjectedFault::new))
    }

    /// The latest 100, newest first.
    pub(crate) fn latest(&self) -> Result<Vec<InjectedFault>, Refusal> {
        let history = self.order_entry.ask(|entry| entry.faults())?;
        Ok(history.iter().map(InjectedFault::new).collect())
    }

    fn check_before_open(&self) -> Result<(), Refusal> {
        if self.matcher.ask(|matcher| matcher.engine().period())? == Period::NotOpen {
            return Ok(());
        }
        Err(Refusal::rejected(
            "a second Sequence Reset comes only before the pre-opening auction; try \
             `next-day 08:30:00`",
        ))
    }

    fn check_logged_on(&self, session: SessionId) -> Result<(), Refusal> {
        let is_logged_on = self
            .order_entry
            .ask(move |entry| entry.is_logged_on(session))?;
        if is_logged_on {
            return Ok(());
        }
        let comp_id = self.participants.get().accounts[usize::from(session.0)].comp_id;
        Err(Refusal::Rejected(format!("{comp_id} is not logged on")))
    }
}

impl InjectedFault {
    fn new(past: &PastFault) -> Self {
        Self {
            logged: past.logged,
            time: past.description.fault.time,
            kind: past.description.fault.kind,
            description: past.description.to_string(),
        }
    }
}
