//! A journal through its ring: read back while it is written, after a crash and after damage.

use std::fs::{self, OpenOptions};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use lionrock_engine::Event;
use lionrock_proto::record::{
    BookChange, ClientEvent, Command, MarketEvent, OrderRequest, Report, SessionId,
};
use lionrock_proto::{ClientOrderId, OrderId, SecurityCode};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tempfile::TempDir;

use super::block::BlockWriter;
use super::record::MAX_SIZE;
use super::*;
use crate::config::Config;
use crate::runtime::{Error, simulated};

/// Its flusher works only when it is woken, so a crash always finds the same files.
struct Rig {
    path: PathBuf,
    _folder: TempDir,
}

impl Rig {
    fn new() -> Self {
        simulated::reset();
        let folder = TempDir::new().unwrap();
        let path = folder.path().join("a.journal");
        JournalFiles::create(&path).unwrap();
        Self {
            path,
            _folder: folder,
        }
    }

    fn read(&self) -> Result<(Vec<Vec<u8>>, End), Error> {
        let mut reader = Reader::new(&JournalFiles::open(&self.path, false)?, 0);
        let mut payloads = Vec::new();
        while let Some(record) = reader.next_record()? {
            payloads.push(record.payload.to_vec());
        }
        Ok((payloads, reader.end()?))
    }

    /// Goes on from the end, and returns the writer unclosed.
    fn append(&self, durability: Durability, payloads: &[Vec<u8>]) -> Writer {
        let files = JournalFiles::open(&self.path, true).unwrap();
        let (_, end) = self.read().unwrap();
        let mut writer = Writer::open(&files, &end, durability, &DiskFailure::default()).unwrap();
        for payload in payloads {
            writer.append(&mut [0; MAX_SIZE], 7, &[], payload).unwrap();
        }
        writer
    }

    fn overwrite(&self, offset: u64, bytes: &[u8]) {
        let file = OpenOptions::new().write(true).open(&self.path).unwrap();
        file.write_all_at(bytes, offset).unwrap();
    }
}

/// Enough to pass the end of the ring several times.
fn payloads(seed: u64) -> Vec<Vec<u8>> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    (0..201)
        .map(|_| vec![random.random(); random.random_range(0..3000)])
        .collect()
}

#[test]
fn records_survive_crashes_wherever_they_are() {
    let rig = Rig::new();
    let mut written = Vec::new();
    for seed in 0..3 {
        written.extend(payloads(seed));
        std::mem::forget(rig.append(Durability::Written, &payloads(seed)));
        let (read, end) = rig.read().unwrap();
        assert!(read == written && end.warning.is_none(), "seed {seed}");
    }
    drop(rig.append(Durability::Written, &[]));
    assert!(rig.read().unwrap().0 == written);
    assert_eq!(
        fs::metadata(rig.path.with_extension("tail")).unwrap().len(),
        8
    );
}

#[test]
fn any_record_is_read_back_while_the_journal_is_written() {
    let rig = Rig::new();
    let mut writer = rig.append(Durability::Written, &[]);
    let buffer = &mut [0; MAX_SIZE];
    let mut offsets = Vec::new();
    let payloads = payloads(1);
    for payload in &payloads {
        offsets.push(writer.append(buffer, 7, &[], payload).unwrap());
        for (&offset, payload) in offsets.iter().zip(&payloads).rev().step_by(9) {
            assert_eq!(
                writer.files().read_record(offset, buffer).unwrap().payload,
                payload
            );
        }
    }
    assert!(writer.files().read_record(offsets[3] + 8, buffer).is_err());
}

#[test]
fn a_full_disk_and_a_full_ring_keep_every_record_up_to_the_first_that_is_lost() {
    let rig = Rig::new();
    let mut written = vec![vec![1; 3000], vec![2; 3000]];
    let mut writer = rig.append(Durability::Written, &written);
    writer.fill_disk_at(2000);
    let buffer = &mut [0; MAX_SIZE];
    while writer.append(buffer, 7, &[], &[3; 500]).is_some() {
        written.push(vec![3; 500]);
    }
    assert_eq!(writer.append(buffer, 7, &[], &[]), None);
    drop(writer);
    assert!(rig.read().unwrap().0 == written);
}

#[test]
fn damage_before_the_mark_is_refused_and_an_unsynced_end_is_dropped() {
    let rig = Rig::new();
    let mut writer = rig.append(Durability::Synced, &[vec![1; 40], vec![2; 40]]);
    assert_eq!(writer.safety_of(writer.end()), Safety::Pending);
    writer.request_sync();
    assert_eq!(writer.safety_of(writer.end()), Safety::Safe);
    drop(writer);

    rig.overwrite(96, &[9; 100]);
    let (read, end) = rig.read().unwrap();
    assert_eq!(read.len(), 2);
    assert!(
        end.warning
            .unwrap()
            .ends_with("dropped an end that had not been synced")
    );

    rig.overwrite(60, &[9]);
    let problem = rig.read().unwrap_err().to_string();
    assert!(
        problem.contains("the record at byte 48 fails its checksum"),
        "{problem}"
    );
}

#[test]
fn a_block_gives_back_its_entries_and_stores_a_repeated_word_once() {
    let mut request = OrderRequest::default();
    request.terms.client_order_id = ClientOrderId(5);
    request.terms.session = SessionId(3);
    let mut report = Report::default();
    report.terms = request.terms;
    report.order_id = OrderId(9);
    let events = [
        Event::Client(ClientEvent::Report(report)),
        Event::Market(MarketEvent::Added(BookChange::default())),
        Event::Client(ClientEvent::Barrier(SessionId(3))),
        Event::Market(MarketEvent::Suspended(SecurityCode(700))),
        Event::Client(ClientEvent::Report(Report::default())),
    ];
    let origin = Origin::Exchange { crowd_turns: 4 };
    let mut block = BlockWriter::new();
    block.add_command(&Command::New(request), origin.into());
    let used = |block: &BlockWriter| {
        (0..)
            .find(|&size| Position::new(0, size) == block.position(0))
            .unwrap()
    };
    let mut sizes = Vec::new();
    for event in &events {
        let before = used(&block);
        match event {
            Event::Client(event) => block.add_client_event(event),
            Event::Market(event) => block.add_market_event(event),
            _ => unreachable!(),
        }
        sizes.push(used(&block) - before);
    }
    assert_eq!(sizes, [12, 26, 6, 6, 28]);

    let mut read = Vec::new();
    let record = Record::parse(block.finish(64), 64).unwrap();
    entries(64, record, |_, entry| read.push(entry)).unwrap();
    assert!(matches!(read[0], Entry::Command(input)
            if input.command == Command::New(request) && input.origin == origin));
    for (entry, expected) in read[1..].iter().zip(events) {
        assert!(
            matches!(entry, Entry::Event(event) if *event == expected),
            "{entry:?}"
        );
    }
    assert_eq!(read.len(), 1 + events.len());
}

#[test]
fn a_roster_keeps_the_numbers_of_sessions_and_firms() {
    let accounts = |sessions: &str| {
        let text = format!(
            "feed.interface = '192.0.2.1'\nsession = [{}]",
            sessions.replace('}', ", password = 'Lion2026' }")
        );
        Config::parse(&text).unwrap().accounts()
    };
    let first = accounts(
        "{ comp_id = 'A', brokers = [1], firm = 'F' }, { comp_id = 'B', brokers = [2, 3] }, \
         { comp_id = 'C', brokers = [4] }",
    );
    let second = accounts(
        "{ comp_id = 'D', brokers = [5] }, { comp_id = 'E', brokers = [3], firm = 'F' }, \
         { comp_id = 'B', brokers = [2] }, { comp_id = 'A', brokers = [1], firm = 'F' }",
    );
    let merged = Roster::of(&first).merge(second).unwrap();
    let rows = merged
        .accounts
        .iter()
        .map(|it| format!("{} {} {}", it.comp_id, it.firm.0, it.is_removed));
    assert!(rows.eq([
        "A 0 false",
        "B 1 false",
        "C 2 true",
        "D 3 false",
        "E 0 false"
    ]));
    assert_eq!(
        merged.changes,
        [
            "sessions added: D, E",
            "sessions removed: C",
            "sessions with another firm or other brokers: B"
        ]
    );
    let [conflict] = &merged.conflicts[..] else {
        panic!("{:?}", merged.conflicts)
    };
    assert_eq!(
        conflict.problem,
        "session B has been used today, so it cannot lose broker 3 until the next trading day"
    );
}
