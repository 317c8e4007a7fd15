//! The fuzzers' seeds, whole and damaged.

use lionrock_engine::Event;
use lionrock_proto::record::{ClientEvent, MarketEvent, Reason};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::trading::trade;
use super::{journal, journal_seeds, session, session_seeds};

/// Each seed, and copies of it with a few bytes changed.
fn damaged(seeds: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut copies = Vec::new();
    for seed in seeds {
        for round in 0..20 {
            let mut copy = seed.clone();
            for _ in 0..round / 2 {
                let at = random.random_range(0..copy.len());
                copy[at] = random.random();
            }
            copies.push(copy);
        }
    }
    copies
}

#[test]
fn the_session_seeds_reach_the_books() {
    let outcomes = session_seeds()
        .into_iter()
        .flat_map(|seed| trade(&seed).outcomes);
    let events: Vec<_> = outcomes.flat_map(|outcome| outcome.events).collect();
    let count = |is: fn(&Event) -> bool| events.iter().filter(|it| is(it)).count();
    assert_eq!(
        count(|it| matches!(it, Event::Market(MarketEvent::Traded(_)))),
        7
    );
    assert_eq!(
        count(|it| matches!(it, Event::Market(MarketEvent::TradeCancelled(_)))),
        1
    );
    let is_on_behalf = |event: &Event| match event {
        Event::Client(ClientEvent::Report(report)) => report.reason == Reason::OnBehalf,
        _ => false,
    };
    assert_eq!(count(is_on_behalf), 1);
}

#[test]
fn damaged_frames_get_sound_answers() {
    for steps in damaged(session_seeds()) {
        session(&steps);
    }
}

#[test]
fn a_damaged_state_file_is_read_or_refused() {
    for bytes in damaged(journal_seeds()) {
        journal(&bytes);
    }
}
