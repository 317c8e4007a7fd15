//! Where the engine's events go: to the journal, and then to their rings.

use std::cell::Cell;

use lionrock_engine::{EVENTS_PER_STEP, EventSink};
use lionrock_proto::record::{ClientEvent, Command, MarketEvent};

use crate::journal::{EngineJournal, Origin};
use crate::runtime::rings::Producer;

pub(crate) struct Outputs {
    reports: Producer<ClientEvent>,
    market: Producer<MarketEvent>,
    /// Absent without a state folder.
    journal: Option<EngineJournal>,
    /// Set once a record could not be written. Nothing leaves the engine after that.
    has_failed: bool,
    trades: u64,
}

impl Outputs {
    pub(crate) fn new(
        reports: Producer<ClientEvent>,
        market: Producer<MarketEvent>,
        journal: Option<EngineJournal>,
    ) -> Self {
        Self {
            reports,
            market,
            journal,
            has_failed: false,
            trades: 0,
        }
    }

    /// `origin` is that of whichever command the engine took last.
    #[inline]
    pub(super) fn sink<'a>(&'a mut self, origin: &'a Cell<Origin>) -> impl EventSink {
        Sink {
            outputs: self,
            origin,
        }
    }

    pub(super) fn trades(&self) -> u64 {
        self.trades
    }

    pub(super) fn has_report_reader(&self) -> bool {
        !self.reports.is_abandoned()
    }

    /// `write` returns whether it wrote its record.
    #[inline]
    fn record(&mut self, write: impl FnOnce(&mut EngineJournal) -> bool) {
        if !self.has_failed
            && let Some(journal) = &mut self.journal
        {
            self.has_failed = !write(journal);
        }
    }
}

struct Sink<'a> {
    outputs: &'a mut Outputs,
    origin: &'a Cell<Origin>,
}

impl EventSink for Sink<'_> {
    #[inline]
    fn has_room(&mut self) -> bool {
        !self.outputs.has_failed
            && self.outputs.reports.has_room(EVENTS_PER_STEP)
            && self.outputs.market.has_room(EVENTS_PER_STEP)
    }

    #[inline]
    fn begin(&mut self, command: &Command) {
        self.outputs
            .record(|journal| journal.add_command(command, self.origin.get()));
    }

    #[inline]
    fn report(&mut self, event: ClientEvent) {
        self.outputs
            .record(|journal| journal.add_event(event.to_bytes()));
        if !self.outputs.has_failed {
            self.outputs.reports.push(event);
        }
    }

    #[inline]
    fn publish(&mut self, event: MarketEvent) {
        if matches!(event, MarketEvent::Traded(_)) {
            self.outputs.trades += 1;
        }
        self.outputs
            .record(|journal| journal.add_event(event.to_bytes()));
        if !self.outputs.has_failed {
            self.outputs.market.push(event);
        }
    }
}
