//! Plays a fuzzer's conversation through the sessions, the engine and the feed.

use lionrock_engine::Engine;

use super::conversation::converse;
use super::small_market::SMALL;
use crate::journal::{Input, Outcome};
use crate::recovery::restore_engine;

/// Plays three clients' frames through their sessions, the engine and the feed. What the engine
/// said must then bring a new engine to the same books.
pub fn session(steps: &[u8]) {
    let Traded { engine, outcomes } = trade(steps);
    SMALL.publish(outcomes.iter().flat_map(|outcome| &outcome.events));
    let mut restored = SMALL.engine();
    for outcome in &outcomes {
        restore_engine(&mut restored, outcome).unwrap();
    }
    assert_eq!(restored.resting_orders(), engine.resting_orders());
}

pub(super) struct Traded {
    engine: Engine,
    pub(super) outcomes: Vec<Outcome>,
}

pub(super) fn trade(steps: &[u8]) -> Traded {
    let mut engine = SMALL.engine();
    let mut outcomes = Vec::new();
    let mut run = |input: Option<Input>| {
        let mut events = Vec::new();
        engine.run(&mut input.iter().map(|input| input.command), &mut events);
        outcomes.push(Outcome {
            input,
            events: events.clone(),
            ..Outcome::default()
        });
        events
    };
    run(None);
    converse(steps, |input| run(Some(input)));
    Traded { engine, outcomes }
}
