//! The records that others keep in their checkpoints survive postcard and JSON.

use std::fmt::Debug;

use lionrock_engine::Events;
use lionrock_proto::record::{FaultKind, Injection, MarketEvent, NewsPart, SessionId};
use lionrock_proto::{Side, Tick, Timestamp};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::days::flow::{Days, engine, settings};

fn assert_survives<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: T) {
    let bytes = postcard::to_stdvec(&value).unwrap();
    assert_eq!(postcard::from_bytes::<T>(&bytes).unwrap(), value);
    let json = serde_json::to_string(&value).unwrap();
    assert_eq!(serde_json::from_str::<T>(&json).unwrap(), value);
}

#[test]
fn the_feeds_records_are_read_back_as_they_were() {
    let settings = settings("2026", 0);
    let mut events = Events::default();
    engine(&settings).run(&mut Days::new(&settings), &mut events);
    for event in events.market {
        match event {
            MarketEvent::Added(change) => assert_survives(change),
            MarketEvent::Traded(trade) => assert_survives(trade),
            MarketEvent::Limits(limits) => assert_survives(limits),
            MarketEvent::Equilibrium(equilibrium) => assert_survives(equilibrium),
            MarketEvent::Period(change) => assert_survives(change),
            MarketEvent::CoolingOff(cooling_off) => assert_survives(cooling_off),
            MarketEvent::Closed(close) => assert_survives(close),
            _ => {}
        }
    }
    assert_survives((Side::Sell, Tick(7), SessionId::CROWD));
}

#[test]
fn so_are_faults_and_news_that_is_cut_within_a_character() {
    let mut fault = Injection::default();
    fault.kind = FaultKind::SiteFailover;
    fault.lines = [false, true];
    assert_survives(fault);
    for part in NewsPart::split(Timestamp(1), "業績".repeat(40).as_bytes()) {
        assert_survives(part);
    }
}
