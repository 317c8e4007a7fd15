//! Reads a state folder's files from a fuzzer's bytes, as a restart and a replay do. Records are
//! sealed here, since no fuzzer finds a checksum.

use std::path::Path;

use lionrock_engine::Event;
use lionrock_proto::record::Command;
use zerocopy::IntoBytes;

use super::lines::{command_line, event_line};
use super::reader::Reader;
use super::{Input, Manifest, numbers, outcomes, record};
use crate::fuzzing::SMALL;

/// An input's first byte. The first three are followed by records: a tag, a size and a payload.
const ENGINE: u8 = 0;
const SESSIONS: u8 = 1;
const NUMBERS: u8 = 2;
const UNSEALED: u8 = 3;
const MANIFEST: u8 = 4;

pub(crate) fn read(input: &[u8]) {
    let Some((&kind, bytes)) = input.split_first() else {
        return;
    };
    let mut bytes = if kind < UNSEALED {
        sealed(bytes)
    } else {
        bytes.to_vec()
    };
    if kind == NUMBERS {
        bytes.resize(numbers::FILE_SIZE, 0);
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    let path = file.path();
    std::fs::write(path, bytes).unwrap();
    match kind {
        ENGINE | UNSEALED => {
            restore(path);
            replay(path);
        }
        SESSIONS => {
            let mut register = SMALL.register();
            _ = Reader::open(path).unwrap().for_each(|offset, record| {
                register
                    .restore(offset, record)
                    .map(drop)
                    .ok_or_else(String::new)
            });
        }
        NUMBERS => _ = (numbers::read(path), numbers::events(path)),
        MANIFEST => Manifest::read(path).iter().for_each(open_a_day),
        _ => {}
    }
}

fn sealed(mut records: &[u8]) -> Vec<u8> {
    let mut file = Vec::new();
    while let Some(&[tag, size]) = records.split_off(..2)
        && let Some(payload) = records.split_off(..usize::from(size))
    {
        let start = file.len();
        file.resize(start + record::size(payload.len()), 0);
        record::write(&mut file[start..], tag, [payload, &[]]);
    }
    file
}

fn restore(path: &Path) {
    let (mut engine, mut events) = (SMALL.engine(), Vec::new());
    let read = outcomes::read(path, &SMALL.market, None, |outcome| {
        super::recovery::restore(&mut engine, outcome)?;
        events.extend(&outcome.events);
        Ok(())
    });
    if let Ok((last, _)) = read {
        engine.run(&mut last.input.iter().map(|it| it.command), &mut events);
    }
    SMALL.publish(&events);
}

fn replay(path: &Path) {
    let (mut engine, mut events) = (SMALL.engine(), Vec::new());
    _ = outcomes::read(path, &SMALL.market, None, |outcome| {
        outcome
            .input
            .iter()
            .for_each(|input| _ = command_line(input, &SMALL.market));
        outcome
            .events
            .iter()
            .for_each(|event| _ = event_line(event, &SMALL.market));
        engine.run(&mut outcome.input.iter().map(|it| it.command), &mut events);
        Ok(())
    });
}

fn open_a_day(market: &Manifest) {
    let evening = market.day().start() + std::time::Duration::from_secs(17 * 3600);
    market
        .engine()
        .run(&mut [Command::Clock(evening)].into_iter(), &mut Vec::new());
}

/// The engine's journal of each day, and one of every other file.
pub(crate) fn seeds(days: impl Iterator<Item = Vec<(Option<Input>, Vec<Event>)>>) -> Vec<Vec<u8>> {
    let record = |tag, parts: [&[u8]; 2]| {
        [
            &[tag, (parts[0].len() + parts[1].len()) as u8],
            parts[0],
            parts[1],
        ]
        .concat()
    };
    let journal = |day: Vec<(Option<Input>, Vec<Event>)>| {
        let mut bytes = vec![ENGINE];
        for (input, events) in day {
            if let Some(Input { command, origin }) = input {
                let (tag, payload) = command.to_bytes();
                bytes.extend(record(tag, [origin.as_bytes(), payload]));
            }
            let events = events.iter().map(Event::to_bytes);
            bytes.extend(events.flat_map(|(tag, payload)| record(tag, [payload, &[]])));
        }
        bytes
    };
    let mut seeds: Vec<_> = days.map(journal).collect();
    let head = [0, 1_u64];
    let sessions = (128..135).flat_map(|tag| record(tag, [head.as_bytes(), b"{}  "]));
    seeds.extend([
        [vec![UNSEALED], sealed(&seeds[0][1..])].concat(),
        [SESSIONS].into_iter().chain(sessions).collect(),
        [vec![NUMBERS], record(1, [head.as_bytes(), &[1; 16]])].concat(),
        [vec![MANIFEST], serde_json::to_vec(&SMALL.market).unwrap()].concat(),
    ]);
    seeds
}
