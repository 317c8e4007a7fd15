//! A sink that is often full, and so makes the engine stop in the middle of commands.

use lionrock_engine::{EVENTS_PER_STEP, Engine, EventSink, Events};
use lionrock_proto::record::{ClientEvent, Command, MarketEvent};

pub(crate) struct PausedRun {
    pub(crate) events: Events,
    /// How often the engine stopped within a command.
    pub(crate) pauses: usize,
}

/// Runs all the commands, however many calls that takes.
pub(crate) fn run_with_backpressure(
    engine: &mut Engine,
    commands: impl IntoIterator<Item = Command>,
) -> PausedRun {
    let mut commands = commands.into_iter().peekable();
    let mut sink = OftenFull::default();
    let mut pauses = 0;
    while engine.is_busy() || commands.peek().is_some() {
        engine.run(&mut commands, &mut sink);
        pauses += usize::from(engine.is_busy());
    }
    PausedRun {
        events: sink.events,
        pauses,
    }
}

/// Twice has room for just what the engine may give, then twice has none.
#[derive(Default)]
struct OftenFull {
    events: Events,
    times_asked: u32,
    client_room: usize,
    market_room: usize,
}

impl EventSink for OftenFull {
    fn has_room(&mut self) -> bool {
        self.times_asked += 1;
        let has_room = self.times_asked % 4 >= 2;
        let room = if has_room { EVENTS_PER_STEP } else { 0 };
        self.client_room = room;
        self.market_room = room;
        has_room
    }

    fn report(&mut self, event: ClientEvent) {
        assert!(self.client_room > 0, "a report without room");
        self.client_room -= 1;
        self.events.report(event);
    }

    fn publish(&mut self, event: MarketEvent) {
        assert!(self.market_room > 0, "a feed event without room");
        self.market_room -= 1;
        self.events.publish(event);
    }
}
