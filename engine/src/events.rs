//! Where the engine's events go.

use lionrock_proto::record::{ClientEvent, Command, MarketEvent};

/// The most events of each kind that the engine gives after one [`EventSink::has_room`].
pub const EVENTS_PER_STEP: usize = 8;

/// Takes the engine's events. One command may cause any number of them, so the engine asks for
/// room as it goes, and stops in the middle of the command when there is none.
pub trait EventSink {
    /// Whether [`EVENTS_PER_STEP`] more events of each kind can be taken.
    fn has_room(&mut self) -> bool;
    /// Takes an event for a session.
    fn report(&mut self, event: ClientEvent);
    /// Takes an event for the feed.
    fn publish(&mut self, event: MarketEvent);
    /// Sees each command as the engine takes it.
    fn begin(&mut self, _command: &Command) {}
}

/// A sink that keeps everything, for running the engine without rings.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Events {
    /// The events for sessions, in order.
    pub client: Vec<ClientEvent>,
    /// The events for the feed, in order.
    pub market: Vec<MarketEvent>,
}

impl Events {
    /// Forgets the events and keeps their memory.
    pub fn clear(&mut self) {
        self.client.clear();
        self.market.clear();
    }
}

impl EventSink for Events {
    fn has_room(&mut self) -> bool {
        true
    }

    fn report(&mut self, event: ClientEvent) {
        self.client.push(event);
    }

    fn publish(&mut self, event: MarketEvent) {
        self.market.push(event);
    }
}
