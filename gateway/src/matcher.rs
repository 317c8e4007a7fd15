//! The engine between its rings. Each command and event is journalled before it goes on.

use std::cell::Cell;

use lionrock_engine::{EVENTS_PER_STEP, Engine, EventSink};
use lionrock_proto::record::{ClientEvent, Command, MarketEvent};

use crate::journal::{Input, Origin, Outcomes};
use crate::rings::{Consumer, Producer};

pub(crate) struct Matcher {
    pub(crate) engine: Engine,
    pub(crate) commands: Consumer<Input>,
    pub(crate) outputs: Outputs,
}

pub(crate) struct Outputs {
    client: Producer<ClientEvent>,
    market: Producer<MarketEvent>,
    journal: Option<Outcomes>,
    /// False once a record could not be written. Nothing leaves the engine after that.
    recorded: bool,
}

impl Outputs {
    pub(crate) fn new(
        client: Producer<ClientEvent>,
        market: Producer<MarketEvent>,
        journal: Option<Outcomes>,
    ) -> Self {
        Self { client, market, journal, recorded: true }
    }

    #[inline]
    fn record(&mut self, write: impl FnOnce(&mut Outcomes) -> bool) -> bool {
        self.recorded = self.recorded && self.journal.as_mut().is_none_or(write);
        self.recorded
    }
}

impl Matcher {
    /// Returns whether there was anything to do.
    #[inline]
    pub(crate) fn poll(&mut self) -> bool {
        let origin = Cell::new(Origin::default());
        let mut commands = self.commands.drain().map(|input| {
            origin.set(input.origin);
            input.command
        });
        self.engine.run(&mut commands, &mut Sink { outputs: &mut self.outputs, origin: &origin })
    }

    /// Order entry waits for its answers before it goes, so then nothing is left to do.
    pub(crate) fn is_finished(&self) -> bool {
        self.outputs.client.is_abandoned()
    }
}

struct Sink<'a> {
    outputs: &'a mut Outputs,
    /// Where the command that was taken last came from.
    origin: &'a Cell<Origin>,
}

impl EventSink for Sink<'_> {
    #[inline]
    fn has_room(&mut self) -> bool {
        let Outputs { client, market, recorded, .. } = self.outputs;
        *recorded && client.has_room(EVENTS_PER_STEP) && market.has_room(EVENTS_PER_STEP)
    }

    #[inline]
    fn begin(&mut self, command: &Command) {
        self.outputs.record(|journal| {
            journal.command(&Input { command: *command, origin: self.origin.get() })
        });
    }

    #[inline]
    fn report(&mut self, event: ClientEvent) {
        if self.outputs.record(|journal| journal.event(event.to_bytes())) {
            self.outputs.client.push(event);
        }
    }

    #[inline]
    fn publish(&mut self, event: MarketEvent) {
        if self.outputs.record(|journal| journal.event(event.to_bytes())) {
            self.outputs.market.push(event);
        }
    }
}
