//! The records' enums are `non_exhaustive`, so the compiler cannot say when a new variant has no
//! handler. Each dispatcher's wildcard panics instead, and these tests pass it every variant.

use std::mem::offset_of;
use std::time::Duration;

use lionrock_engine::Event;
use lionrock_proto::record::{ClientEvent, Command, FaultKind, Injection, MarketEvent};
use serde_json::json;

use crate::config::{Config, Key};
use crate::exchange::{Networked, Setup};
use crate::faults::FaultRequest;
use crate::fuzzing::small_market::SMALL;
use crate::journal::{JournalledEvent, Position};
use crate::order_entry::{describe, recipient};
use crate::recovery::lines::{command_line, event_line};
use crate::reference::Listing;

/// One value of each variant, with every field zero.
fn each_variant<T>(has_tag: fn(u8) -> bool, from_bytes: fn(u8, &[u8]) -> Option<T>) -> Vec<T> {
    let zeros = vec![0; size_of::<T>()];
    let variant = |tag| (0..=zeros.len()).find_map(|size| from_bytes(tag, &zeros[..size]));
    let tags = (0..=u8::MAX).filter(|&tag| has_tag(tag));
    tags.map(|tag| variant(tag).unwrap()).collect()
}

fn client_events() -> Vec<ClientEvent> {
    each_variant(ClientEvent::has_tag, ClientEvent::from_bytes)
}

fn market_events() -> Vec<MarketEvent> {
    each_variant(MarketEvent::has_tag, MarketEvent::from_bytes)
}

/// A fault of each kind, aimed at the first session.
fn faults() -> Vec<Injection> {
    let command = Command::Inject(Injection::default());
    let (tag, bytes) = command.to_bytes();
    let mut bytes = bytes.to_vec();
    let mut faults = Vec::new();
    for kind in 0..=u8::MAX {
        bytes[offset_of!(Injection, kind)] = kind;
        if let Some(Command::Inject(fault)) = Command::from_bytes(tag, &bytes) {
            faults.push(fault);
        }
    }
    assert!(faults.iter().any(|fault| fault.kind == FaultKind::Clear));
    faults
}

fn exchange() -> Networked {
    let setup = Setup::new(
        Config::on_free_ports(),
        Listing::built_in(),
        Key::generate(),
    );
    Networked::new(setup, 1024).unwrap()
}

#[test]
fn order_entry_takes_every_event_and_every_fault() {
    let mut exchange = exchange();
    let parts = &mut exchange.parts;
    let mut events = client_events();
    events.extend(faults().into_iter().map(ClientEvent::Injected));
    for event in &events {
        let journalled = JournalledEvent {
            event: *event,
            position: Position::default(),
        };
        parts.order_entry.deliver(&journalled, &mut parts.sequencer);
    }
    let injected = events
        .iter()
        .filter(|event| matches!(event, ClientEvent::Injected(_)));
    assert_eq!(parts.order_entry.overview().faults, injected.count() as u64);
}

#[test]
fn every_event_that_has_a_recipient_becomes_a_message() {
    let mut events = client_events();
    events.retain(|event| recipient(event).is_some());
    assert!(!events.is_empty());
    for event in &events {
        assert_ne!(describe(event), "", "{event:?}");
    }
}

#[test]
fn the_feed_takes_every_event_and_every_fault() {
    let mut exchange = exchange();
    let feed = &mut exchange.parts.feed;
    let mut events = market_events();
    events.extend(faults().into_iter().map(MarketEvent::Injected));
    feed.publish_and_wait(&events, Duration::ZERO);
    assert!(feed.traffic().messages > 0);
}

#[test]
fn replay_has_words_for_every_record() {
    let roster = &SMALL.roster();
    let mut commands = each_variant(Command::has_tag, Command::from_bytes);
    commands.extend(faults().into_iter().map(Command::Inject));
    for command in commands {
        assert_ne!(command_line(&command.into(), roster), "", "{command:?}");
    }
    let client = client_events().into_iter().map(Event::Client);
    for event in client.chain(market_events().into_iter().map(Event::Market)) {
        assert_ne!(event_line(&event, roster), "", "{event:?}");
    }
}

#[test]
fn every_kind_of_fault_can_be_asked_for() {
    for fault in faults() {
        let request: FaultRequest = serde_json::from_value(json!({ "kind": fault.kind })).unwrap();
        match request.resolve(&Config::default().accounts(), 1) {
            Ok(resolved) => assert_eq!(resolved.kind, fault.kind),
            Err(problem) => assert!(problem.contains("needs"), "{problem}"),
        }
    }
}
