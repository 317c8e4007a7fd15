//! Reads a state folder's files from a fuzzer's bytes, as a restart and a replay do. Records get
//! their checksums here, since no fuzzer finds one.

use std::path::Path;
use std::time::Duration;

use lionrock_engine::Event;
use lionrock_proto::record::Command;
use zerocopy::IntoBytes;

use super::small_market::SMALL;
use crate::journal::engine_journal::{self, Outcome, StoredOrigin};
use crate::journal::reader::Reader;
use crate::journal::{FeedNumbers, Manifest, record, slots};
use crate::recovery::lines::{command_line, event_line};
use crate::recovery::restore_engine;

/// An input's first byte. The first three are followed by records: a tag, a size and a payload.
/// The others are followed by the file as it is.
const ENGINE: u8 = 0;
const SESSIONS: u8 = 1;
const NUMBERS: u8 = 2;
const RAW_ENGINE: u8 = 3;
const MANIFEST: u8 = 4;

/// Reads one file of a state folder, which the first byte chooses.
pub fn journal(input: &[u8]) {
    let Some((&kind, bytes)) = input.split_first() else {
        return;
    };
    let mut bytes = if kind < RAW_ENGINE {
        framed(bytes)
    } else {
        bytes.to_vec()
    };
    if kind == NUMBERS {
        bytes.resize(slots::FILE_SIZE, 0);
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    let path = file.path();
    std::fs::write(path, bytes).unwrap();
    match kind {
        ENGINE | RAW_ENGINE => {
            restore(path);
            replay(path);
        }
        SESSIONS => {
            let mut sessions = SMALL.sessions();
            _ = Reader::open(path).unwrap().read_all(|offset, record| {
                sessions.restore(offset, record).ok_or_else(String::new)
            });
        }
        NUMBERS => {
            _ = FeedNumbers::read(path);
            _ = FeedNumbers::events_of_last_write(path);
        }
        MANIFEST => {
            if let Ok(market) = Manifest::read(path) {
                run_a_day(&market);
            }
        }
        _ => {}
    }
}

fn framed(mut records: &[u8]) -> Vec<u8> {
    let mut file = Vec::new();
    while let Some(&[tag, size]) = records.split_off(..2)
        && let Some(payload) = records.split_off(..usize::from(size))
    {
        let start = file.len();
        file.resize(start + record::size(payload.len()), 0);
        record::write(&mut file[start..], tag, &[], payload);
    }
    file
}

fn restore(path: &Path) {
    let mut engine = SMALL.engine();
    let mut events = Vec::new();
    let tail = engine_journal::read(path, SMALL.manifest(), None, |outcome| {
        restore_engine(&mut engine, outcome)?;
        events.extend(&outcome.events);
        Ok(())
    });
    if let Ok(tail) = tail {
        engine.run(&mut tail.last.command().into_iter(), &mut events);
    }
    SMALL.publish(&events);
}

fn replay(path: &Path) {
    let mut engine = SMALL.engine();
    let mut events = Vec::new();
    _ = engine_journal::read(path, SMALL.manifest(), None, |outcome| {
        if let Some(input) = &outcome.input {
            command_line(input, SMALL.manifest());
        }
        for event in &outcome.events {
            event_line(event, SMALL.manifest());
        }
        engine.run(&mut outcome.command().into_iter(), &mut events);
        Ok(())
    });
}

fn run_a_day(market: &Manifest) {
    let evening = market.day().start() + Duration::from_secs(17 * 3600);
    let mut commands = [Command::Clock(evening)].into_iter();
    market.engine().run(&mut commands, &mut Vec::new());
}

/// The engine's journal of each day, and one of every other file.
pub(super) fn seeds(days: impl Iterator<Item = Vec<Outcome>>) -> Vec<Vec<u8>> {
    let mut seeds: Vec<_> = days.map(|day| engine_seed(&day)).collect();
    let head = [0, 1_u64];
    let sessions = (128..135).flat_map(|tag| seed_record(tag, head.as_bytes(), b"{}  "));
    let manifest = serde_json::to_vec(SMALL.manifest()).unwrap();
    seeds.extend([
        [vec![RAW_ENGINE], framed(&seeds[0][1..])].concat(),
        [SESSIONS].into_iter().chain(sessions).collect(),
        [vec![NUMBERS], seed_record(1, head.as_bytes(), &[1; 16])].concat(),
        [vec![MANIFEST], manifest].concat(),
    ]);
    seeds
}

fn engine_seed(day: &[Outcome]) -> Vec<u8> {
    let mut bytes = vec![ENGINE];
    for outcome in day {
        if let Some(input) = &outcome.input {
            let (tag, payload) = input.command.to_bytes();
            let origin = StoredOrigin::from(input.origin);
            bytes.extend(seed_record(tag, origin.as_bytes(), payload));
        }
        for (tag, payload) in outcome.events.iter().map(Event::to_bytes) {
            bytes.extend(seed_record(tag, &[], payload));
        }
    }
    bytes
}

fn seed_record(tag: u8, head: &[u8], body: &[u8]) -> Vec<u8> {
    [&[tag, (head.len() + body.len()) as u8], head, body].concat()
}
