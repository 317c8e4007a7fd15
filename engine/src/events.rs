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

/// An event of either kind. A `Vec` of them is a sink that keeps the order between the kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// One for a session.
    Client(ClientEvent),
    /// One for the feed.
    Market(MarketEvent),
}

impl Event {
    /// The variant's number, and its record's bytes.
    pub fn to_bytes(&self) -> (u8, &[u8]) {
        match self {
            Self::Client(event) => event.to_bytes(),
            Self::Market(event) => event.to_bytes(),
        }
    }

    /// The inverse of [`to_bytes`](Self::to_bytes), if the number and the bytes are valid.
    pub fn from_bytes(tag: u8, bytes: &[u8]) -> Option<Self> {
        let client = ClientEvent::from_bytes(tag, bytes).map(Self::Client);
        client.or_else(|| MarketEvent::from_bytes(tag, bytes).map(Self::Market))
    }
}

impl EventSink for Vec<Event> {
    fn has_room(&mut self) -> bool {
        true
    }

    fn report(&mut self, event: ClientEvent) {
        self.push(Event::Client(event));
    }

    fn publish(&mut self, event: MarketEvent) {
        self.push(Event::Market(event));
    }
}

/// A sink for events that have been given before.
pub(crate) struct Discard;

impl EventSink for Discard {
    fn has_room(&mut self) -> bool {
        true
    }

    fn report(&mut self, _: ClientEvent) {}

    fn publish(&mut self, _: MarketEvent) {}
}
