//! The engine between its rings.

use lionrock_engine::{EVENTS_PER_STEP, Engine, EventSink};
use lionrock_proto::record::{ClientEvent, Command, MarketEvent};

use crate::rings::{Consumer, Producer};

pub(crate) struct Matcher {
    pub(crate) engine: Engine,
    pub(crate) commands: Consumer<Command>,
    pub(crate) outputs: Outputs,
}

pub(crate) struct Outputs {
    pub(crate) client: Producer<ClientEvent>,
    pub(crate) market: Producer<MarketEvent>,
}

impl Matcher {
    /// Returns whether there was anything to do.
    #[inline]
    pub(crate) fn poll(&mut self) -> bool {
        self.engine.run(&mut self.commands.drain(), &mut self.outputs)
    }

    /// Order entry waits for its answers before it goes, so then nothing is left to do.
    pub(crate) fn is_finished(&self) -> bool {
        self.outputs.client.is_abandoned()
    }
}

impl EventSink for Outputs {
    #[inline]
    fn has_room(&mut self) -> bool {
        self.client.has_room(EVENTS_PER_STEP) && self.market.has_room(EVENTS_PER_STEP)
    }

    #[inline]
    fn report(&mut self, event: ClientEvent) {
        self.client.push(event);
    }

    #[inline]
    fn publish(&mut self, event: MarketEvent) {
        self.market.push(event);
    }
}
