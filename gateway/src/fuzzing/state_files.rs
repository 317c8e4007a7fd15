//! Reads a state folder's files from a fuzzer's bytes, as a restart and a replay do. Records get
//! their checksums here, since no fuzzer finds one.

use std::path::Path;
use std::time::Duration;

use lionrock_engine::Engine;
use lionrock_proto::record::Command;
use zerocopy::IntoBytes;

use super::small_market::SMALL;
use crate::journal::checkpoint::Loader;
use crate::journal::{
    EngineJournal, FeedNumbers, JournalFiles, Keeps, Manifest, Outcome, OutcomeReader, Position,
    Reader, Writer, json_file, record, slots,
};
use crate::order_entry::RestoredSessions;
use crate::recovery::lines::{command_line, event_line};
use crate::recovery::{format1, restore_engine};

/// An input's first byte. The first four are followed by records: a tag, a size in two bytes and a
/// payload. The others are followed by the file as it is.
const ENGINE: u8 = 0;
const SESSIONS: u8 = 1;
const NUMBERS: u8 = 2;
const FORMAT_1_ENGINE: u8 = 3;
const RAW_ENGINE: u8 = 4;
const MANIFEST: u8 = 5;
const CHECKPOINT: u8 = 6;

/// Reads one file of a state folder, which the first byte chooses.
pub fn journal(input: &[u8]) {
    let Some((&kind, bytes)) = input.split_first() else {
        return;
    };
    let mut bytes = if kind < RAW_ENGINE {
        framed(bytes, kind < NUMBERS)
    } else {
        bytes.to_vec()
    };
    if kind == NUMBERS {
        bytes.resize(slots::FILE_SIZE, 0);
    }
    let folder = tempfile::tempdir().unwrap();
    let path = &folder.path().join("engine.journal");
    std::fs::write(path, &bytes).unwrap();
    std::fs::write(path.with_extension("tail"), []).unwrap();
    match kind {
        ENGINE | RAW_ENGINE => use_outcomes(&read_outcomes(path)),
        FORMAT_1_ENGINE => use_outcomes(&read_format_1(folder.path())),
        SESSIONS => read_sessions(path),
        NUMBERS => _ = FeedNumbers::read(path),
        MANIFEST => {
            if let Ok(market) =
                json_file::parse::<Manifest>(path, &bytes).and_then(|market| market.checked(path))
            {
                run_a_day(&market);
            }
        }
        CHECKPOINT => {
            RestoredSessions::load(&mut Loader(&bytes));
            SMALL.feed().load(SMALL.day().start(), &mut Loader(&bytes));
            _ = Engine::from_checkpoint(
                SMALL.manifest().securities(),
                &SMALL.manifest().settings(),
                &bytes,
            );
        }
        _ => {}
    }
}

/// `has_offsets` says whether the checksums are those of a journal of format 2.
fn framed(mut records: &[u8], has_offsets: bool) -> Vec<u8> {
    let mut file = Vec::new();
    let mut buffer = [0; record::MAX_SIZE];
    while let Some(&[tag, low, high]) = records.split_off(..3)
        && let Some(payload) = records.split_off(..u16::from_le_bytes([low, high]).into())
        && record::size(payload.len()) <= record::MAX_SIZE
    {
        let offset = if has_offsets { file.len() as u64 } else { 0 };
        file.extend(record::write(&mut buffer, tag, &[], payload, offset));
    }
    file
}

fn reader(path: &Path) -> Reader {
    Reader::new(&JournalFiles::open(path, false).unwrap(), 0)
}

fn read_outcomes(path: &Path) -> Vec<Outcome> {
    let mut reader = OutcomeReader::new(reader(path), Position::default(), SMALL.day());
    let mut outcomes = Vec::new();
    while let Ok(is_complete) = reader.complete() {
        outcomes.push(reader.current().clone());
        if !is_complete || reader.advance().is_err() {
            break;
        }
    }
    outcomes
}

fn read_format_1(folder: &Path) -> Vec<Outcome> {
    let market = format1::Market {
        first_day: SMALL.day(),
        manifest: SMALL.manifest().clone(),
        roster: SMALL.roster(),
    };
    let mut outcomes = Vec::new();
    let tail = format1::read_outcomes(folder, &market, None, |outcome| {
        outcomes.push(outcome.clone());
        Ok(())
    });
    outcomes.extend(tail.map(|tail| tail.last));
    outcomes
}

fn read_sessions(path: &Path) {
    let mut sessions = RestoredSessions::default();
    let mut reader = reader(path);
    loop {
        let offset = reader.offset();
        let record = reader.next_record().unwrap();
        if record
            .and_then(|record| sessions.restore(offset, record))
            .is_none()
        {
            break;
        }
    }
}

/// Restores the engine and the feed, and replays.
fn use_outcomes(outcomes: &[Outcome]) {
    let Some((last, earlier)) = outcomes.split_last() else {
        return;
    };
    let mut engine = SMALL.engine();
    let mut events = Vec::new();
    let restored = earlier.iter().try_for_each(|outcome| {
        restore_engine(&mut engine, outcome).map(|()| events.extend(&outcome.events))
    });
    if restored.is_ok() {
        engine.run(&mut last.command().into_iter(), &mut events);
    }
    SMALL.publish(&events);

    let mut engine = SMALL.engine();
    let roster = SMALL.roster();
    for outcome in outcomes {
        if let Some(input) = &outcome.input {
            command_line(input, &roster);
        }
        for event in &outcome.events {
            event_line(event, &roster);
        }
        engine.run(&mut outcome.command().into_iter(), &mut events);
    }
}

fn run_a_day(market: &Manifest) {
    let evening = SMALL.day().start() + Duration::from_secs(17 * 3600);
    let mut commands = [Command::Clock(evening)].into_iter();
    Engine::new(market.securities(), &market.settings(), SMALL.day())
        .run(&mut commands, &mut Vec::new());
}

/// The engine's journal of each day, and one of every other file.
pub(super) fn seeds(days: impl Iterator<Item = Vec<Outcome>>) -> Vec<Vec<u8>> {
    let days: Vec<_> = days.collect();
    let mut seeds: Vec<_> = days.iter().map(|day| engine_seed(day)).collect();
    let head = [0, 1_u64];
    let sessions = (128..136).flat_map(|tag| seed_record(tag, head.as_bytes(), b"{}      "));
    let manifest = serde_json::to_vec(SMALL.manifest()).unwrap();
    seeds.extend([
        [vec![RAW_ENGINE], framed(&seeds[0][1..], true)].concat(),
        format_1_seed(&days[0]),
        [SESSIONS].into_iter().chain(sessions).collect(),
        [vec![NUMBERS], seed_record(1, head.as_bytes(), &[1; 16])].concat(),
        [vec![MANIFEST], manifest].concat(),
        [vec![CHECKPOINT, 1], vec![0; 64]].concat(),
    ]);
    seeds
}

fn engine_seed(day: &[Outcome]) -> Vec<u8> {
    let mut journal = EngineJournal::new(
        Writer::temporary(&Default::default()).unwrap(),
        Keeps::Everything,
    );
    for outcome in day {
        if let Some(input) = &outcome.input {
            journal.add_command(&input.command, input.origin);
        }
        for event in &outcome.events {
            journal.add_event(event);
        }
        journal.commit();
    }
    let files = journal.files().clone();
    drop(journal);
    let mut reader = Reader::new(&files, 0);
    let mut bytes = vec![ENGINE];
    while let Some(block) = reader.next_record().unwrap() {
        bytes.extend(seed_record(block.tag, &[], block.payload));
    }
    bytes
}

fn format_1_seed(day: &[Outcome]) -> Vec<u8> {
    let mut bytes = vec![FORMAT_1_ENGINE];
    for outcome in day {
        if let Some(command) = outcome.command() {
            let (tag, payload) = command.to_bytes();
            bytes.extend(seed_record(tag, &[0; 8], payload));
        }
        for (tag, payload) in outcome.events.iter().map(|event| event.to_bytes()) {
            bytes.extend(seed_record(tag, &[], payload));
        }
    }
    bytes
}

fn seed_record(tag: u8, head: &[u8], body: &[u8]) -> Vec<u8> {
    let size = (head.len() + body.len()) as u16;
    [&[tag][..], &size.to_le_bytes(), head, body].concat()
}
