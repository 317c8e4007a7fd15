//! Hands each of the engine's recorded events to the step that it was for.

use lionrock_engine::Event;
use lionrock_proto::record::{ClientEvent, MarketEvent};

use crate::feed::Feed;
use crate::journal::Origin;
use crate::journal::engine_journal::Outcome;
use crate::order_entry::{RestoredSessions, recipient};

/// The steps that are rebuilt from a state folder, beside the engine.
pub(crate) struct Restorable<'a> {
    pub(crate) sessions: &'a mut RestoredSessions,
    pub(crate) feed: &'a mut Feed,
}

/// So many of the engine's events, from the start of its journal.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct EventCounts {
    pub(super) reports: u64,
    pub(super) market: u64,
}

/// Events that the engine gave and their step never took.
#[derive(Default)]
pub(super) struct Undelivered {
    pub(super) reports: Vec<ClientEvent>,
    pub(super) market: Vec<MarketEvent>,
}

pub(super) struct Delivery {
    /// The events that the steps had dealt with, less those that have been read so far.
    dealt_with: EventCounts,
    undelivered: Undelivered,
}

impl Delivery {
    pub(super) fn new(dealt_with: EventCounts) -> Self {
        Self {
            dealt_with,
            undelivered: Undelivered::default(),
        }
    }

    pub(super) fn take(&mut self, outcome: &Outcome, steps: &mut Restorable<'_>) {
        if let Some(input) = outcome.input
            && let Origin::Client(message) = input.origin
        {
            steps
                .sessions
                .restore_request(message, input.command.time());
        }
        for event in &outcome.events {
            match event {
                Event::Client(event) => self.take_client_event(event),
                Event::Market(event) => self.take_market_event(event, steps),
                other => unreachable!("no handler for {other:?}"),
            }
        }
    }

    fn take_client_event(&mut self, event: &ClientEvent) {
        if recipient(event).is_none() {
            return;
        }
        match self.dealt_with.reports.checked_sub(1) {
            Some(left) => self.dealt_with.reports = left,
            None => self.undelivered.reports.push(*event),
        }
    }

    fn take_market_event(&mut self, event: &MarketEvent, steps: &mut Restorable<'_>) {
        match self.dealt_with.market.checked_sub(1) {
            Some(left) => {
                self.dealt_with.market = left;
                steps.feed.restore(event);
            }
            None => self.undelivered.market.push(*event),
        }
    }

    pub(super) fn undelivered_reports(&self) -> usize {
        self.undelivered.reports.len()
    }

    /// `None` if a step had dealt with more events than the engine's journal holds.
    pub(super) fn finish(self) -> Option<Undelivered> {
        (self.dealt_with == EventCounts::default()).then_some(self.undelivered)
    }
}
