//! Where the engine's events go: to the journal, and once they are safe there, to their rings.

use std::cell::Cell;
use std::collections::VecDeque;

use lionrock_engine::{EVENTS_PER_STEP, EventSink};
use lionrock_proto::record::{ClientEvent, Command, MarketEvent};

use crate::journal::{EngineJournal, JournalFiles, JournalledEvent, Origin, Safety};
use crate::runtime::rings::Producer;

pub(crate) struct Outputs {
    reports: Producer<JournalledEvent>,
    market: Producer<MarketEvent>,
    journal: EngineJournal,
    /// What waits for the disk, the earliest first. All but the last have an event in a ring.
    commits: VecDeque<Commit>,
    trades: u64,
}

/// How far the journal and the rings had got at one moment.
#[derive(Clone, Copy)]
struct Commit {
    journal_end: u64,
    reports: u64,
    market_events: u64,
}

impl Outputs {
    pub(crate) fn new(
        reports: Producer<JournalledEvent>,
        market: Producer<MarketEvent>,
        journal: EngineJournal,
    ) -> Self {
        let commits = VecDeque::with_capacity(reports.capacity() + market.capacity() + 1);
        Self {
            reports,
            market,
            journal,
            commits,
            trades: 0,
        }
    }

    /// `origin` is that of whichever command the engine took last. With none, that command is left
    /// out of the journal.
    #[inline]
    pub(super) fn sink<'a>(&'a mut self, origin: &'a Cell<Option<Origin>>) -> impl EventSink {
        Sink {
            outputs: self,
            origin,
        }
    }

    /// Writes what the sink has been given, and lets it go on as soon as that is safe.
    #[inline]
    pub(super) fn commit(&mut self) {
        let commit = Commit {
            journal_end: self.journal.commit(),
            reports: self.reports.staged(),
            market_events: self.market.staged(),
        };
        let has_same_events = |last: &Commit| {
            last.reports == commit.reports && last.market_events == commit.market_events
        };
        if !self.commits.back().is_some_and(has_same_events) {
            self.commits.push_back(commit);
        }
        self.release();
    }

    /// Lets the events go on whose records are safe. After a lost record none is.
    #[inline]
    pub(super) fn release(&mut self) {
        while let Some(commit) = self.commits.front()
            && self.journal.safety_of(commit.journal_end) == Safety::Safe
        {
            self.reports.release(commit.reports);
            self.market.release(commit.market_events);
            self.commits.pop_front();
        }
    }

    /// Whether every event has gone on.
    pub(super) fn is_idle(&self) -> bool {
        self.commits.is_empty()
    }

    /// Returns the old day's journal.
    pub(super) fn change_day(&mut self, journal: EngineJournal) -> EngineJournal {
        debug_assert!(self.is_idle());
        std::mem::replace(&mut self.journal, journal)
    }

    pub(super) fn journal(&self) -> &JournalFiles {
        self.journal.files()
    }

    pub(super) fn trades(&self) -> u64 {
        self.trades
    }

    pub(super) fn forget_trades(&mut self) {
        self.trades = 0;
    }

    pub(super) fn has_report_reader(&self) -> bool {
        !self.reports.is_abandoned()
    }
}

struct Sink<'a> {
    outputs: &'a mut Outputs,
    origin: &'a Cell<Option<Origin>>,
}

impl EventSink for Sink<'_> {
    #[inline]
    fn has_room(&mut self) -> bool {
        self.outputs.reports.has_room(EVENTS_PER_STEP)
            && self.outputs.market.has_room(EVENTS_PER_STEP)
    }

    #[inline]
    fn begin(&mut self, command: &Command) {
        if let Some(origin) = self.origin.get() {
            self.outputs.journal.add_command(command, origin);
        }
    }

    #[inline]
    fn report(&mut self, event: ClientEvent) {
        let position = self.outputs.journal.add_client_event(&event);
        self.outputs
            .reports
            .stage(JournalledEvent { event, position });
    }

    #[inline]
    fn publish(&mut self, event: MarketEvent) {
        if matches!(event, MarketEvent::Traded(_)) {
            self.outputs.trades += 1;
        }
        self.outputs.journal.add_market_event(&event);
        self.outputs.market.stage(event);
    }
}
