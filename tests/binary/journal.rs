//! The state folder: crashes, damage, a full disk, and `replay`.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::Path;

use lionrock_proto::ocgc::{Logout, Side, TestRequest};
use rustix::process::{Resource, Rlimit, Signal, prlimit};
use tempfile::TempDir;

use crate::receiver::{Receiver, reserve_ports};
use crate::server::{Server, eventually, run, write};
use crate::wire::{Wire, cancel};

fn files(folder: &Path) -> BTreeMap<std::ffi::OsString, Vec<u8>> {
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
    entries
        .map(|entry| (entry.file_name(), fs::read(entry.path()).unwrap()))
        .collect()
}

/// Two clients' answers to some requests, with or without a crash before each.
fn answers(at: &str, crashing: bool) -> Vec<String> {
    let mut server = Server::with_state(&["--date", "2026-12-21", "--at", at, "--speed", "0"], "");
    let (mut wires, mut answers) = (
        [1, 2].map(|session| Wire::logged_on(&server, session)),
        Vec::new(),
    );
    for round in 0..3 {
        if crashing && round > 0 {
            server.crash_and_restart();
            wires = wires.map(|wire| wire.reconnect(&server));
        }
        for (wire, side) in wires.iter_mut().zip([Side::BUY, Side::SELL]) {
            let (id, price) = (10 * round, ["461.2", "461.4", "461"][round as usize]);
            wire.send(&wire.order(id + 1, side, 100 * u32::from(side.0 + 1), price));
            wire.send(&wire.auction_order(id + 2, side, 100, price));
            wire.send(&wire.order(1, side, 100, price));
            wire.send(&cancel(
                (id + 1).saturating_sub(9).max(1),
                wire.order(id + 3, side, 0, "1"),
            ));
            answers.extend(wire.until_pong());
        }
        answers.extend(wires[0].until_pong());
    }
    answers
}

#[test]
fn two_restarts_in_any_period_give_the_results_of_an_unbroken_run() {
    for at in [
        "08:30", "09:05", "09:16", "09:20", "09:25", "10:00", "12:10", "12:40", "14:00", "16:00",
        "16:02", "16:07", "16:08", "16:30",
    ] {
        let unbroken = answers(at, false);
        assert!(unbroken.len() >= 24);
        assert_eq!(answers(at, true), unbroken, "{at}");
    }
}

#[test]
fn a_kill_in_mid_flow_loses_and_doubles_nothing_that_was_acknowledged() {
    for (layout, sync) in [("inline", false), ("dedicated", false), ("dedicated", true)] {
        let (map, _held) = reserve_ports();
        let ticks = Receiver::join(map.get(30 + 700 % 9).unwrap().line_a);
        let args: Vec<_> = ["--threads", layout]
            .into_iter()
            .chain(sync.then_some("--sync"))
            .collect();
        let mut server = Server::launch(map.first_port(), true, &args, "");
        let (mut wire, mut reports, mut id) = (Wire::logged_on(&server, 1), Vec::new(), 0);
        for round in 0..6 {
            let orders = (0..600).map(|_| {
                id += 1;
                wire.frame(&wire.order(id, [Side::BUY, Side::SELL][id as usize % 2], 100, "461.2"))
            });
            let frames = orders.collect::<Vec<_>>().concat();
            wire.write(&frames);
            reports.extend((0..round * 80).map(|_| wire.receive()));
            server.signal(Signal::KILL);
            reports.extend(std::iter::from_fn(|| wire.next_or_closed()));
            server.crash_and_restart();
            wire = wire.reconnect(&server);
            wire.send(&TestRequest { test_request_id: 1 });
            reports.extend(
                std::iter::repeat_with(|| wire.receive()).take_while(|it| it.name != "Heartbeat"),
            );
        }
        reports.retain(|it| it.name == "Execution Report");
        let ids = reports
            .iter()
            .map(|it| it.get("Execution ID").parse::<usize>().unwrap());
        assert!(ids.eq(1..=reports.len()), "{layout}");
        assert!(reports.len() > 1000, "{layout}: only {}", reports.len());

        wire.ask(&wire.order(99_999, Side::BUY, 100, "450"));
        let messages = ticks
            .messages()
            .skip(1)
            .take_while(|it| !it.contains("Price=450.000"));
        let numbers: Vec<u32> = messages
            .map(|it| it.split(' ').next().unwrap().parse().unwrap())
            .collect();
        assert!(
            numbers.len() > 100 && numbers.is_sorted_by(|a, b| a < b),
            "{layout}"
        );
        assert!(
            run(&["replay", &server.state()])
                .stdout
                .ends_with("all as recorded\n")
        );
    }
}

/// A stopped exchange whose session 1 has one order resting.
fn stopped() -> (Server, Wire) {
    let mut server = Server::with_state(&[], "");
    let mut wire = Wire::logged_on(&server, 1);
    wire.ask(&wire.order(1, Side::BUY, 100, "461.2"));
    server.signal(Signal::TERM);
    assert_eq!(wire.until_closed(), ["Logout"]);
    wire.stream.shutdown(std::net::Shutdown::Both).unwrap();
    assert!(server.wait().success());
    (server, wire)
}

#[test]
fn a_torn_last_record_is_dropped_with_a_warning() {
    let (mut server, wire) = stopped();
    for name in ["engine.journal", "sessions.journal"] {
        let mut file = fs::OpenOptions::new()
            .append(true)
            .open(Path::new(&server.state()).join(name))
            .unwrap();
        file.write_all(&[0, 0, 0, 0, 96, 0, 1, 0, 7, 7, 7]).unwrap();
    }
    server.crash_and_restart();
    assert_eq!(
        server.log().matches("dropped a torn last record").count(),
        2
    );
    let mut wire = wire.reconnect(&server);
    assert_eq!(
        wire.ask(&cancel(1, wire.order(2, Side::BUY, 0, "1")))
            .get("Exec Type"),
        "4"
    );
}

#[test]
fn a_journal_cut_inside_its_last_record_loses_only_that() {
    let (mut server, wire) = stopped();
    drop(wire);
    shorten(&server, "sessions.journal", |size| size - 12);
    server.crash_and_restart();
    assert!(
        server
            .log()
            .contains("sessions.journal: dropped a torn last record")
    );
    let mut wire = Wire::connect(server.primary, 1);
    wire.next = 3;
    let reply = wire.ask(&Wire::logon(&Wire::password(), 3));
    assert_eq!((reply.name, reply.header.sequence), ("Logon", 3));
}

fn shorten(server: &Server, name: &str, size: impl Fn(usize) -> usize) {
    let path = Path::new(&server.state()).join(name);
    let bytes = fs::read(&path).unwrap();
    fs::write(&path, &bytes[..size(bytes.len())]).unwrap();
}

#[test]
fn a_crash_just_after_a_reject_is_stored_does_not_ask_for_its_message_again() {
    let mut server = Server::with_state(&[], "");
    let mut wire = Wire::logged_on(&server, 1);
    assert_eq!(
        wire.ask(&wire.order(1, Side(9), 100, "461.2")).name,
        "Reject"
    );
    drop(wire);
    server.signal(Signal::TERM);
    server.wait();
    // The last record has only the inbound number.
    shorten(&server, "sessions.journal", |size| size - 24);
    server.crash_and_restart();
    let mut wire = Wire::connect(server.primary, 1);
    wire.next = 3;
    let reply = wire.ask(&Wire::logon(&Wire::password(), 3));
    assert_eq!(reply.get("Next Expected Message Sequence"), "4");
}

#[test]
fn a_failed_first_start_fixes_nothing_and_a_later_one_names_the_flags_that_it_ignores() {
    let (holder, folder) = (Server::start(&[], ""), TempDir::new().unwrap());
    let taken = format!("lookup = '{}'", holder.lookup);
    let config = fs::read_to_string(&holder.config)
        .unwrap()
        .replace("lookup = '127.0.0.1:0'", &taken);
    let (config, state) = (
        write(&folder, "taken.toml", config),
        folder.path().join("state"),
    );
    let state = state.to_str().unwrap();
    let serve = |state| {
        run(&[
            "serve",
            "--config",
            &config,
            "--state",
            state,
            "--date",
            "2026-12-18",
        ])
    };
    assert!(serve(state).stderr.contains("cannot listen"));
    assert!(serve(&config).stderr.contains("--state needs a folder"));

    let mut server = Server::start(
        &["--state", state, "--date", "2026-12-17", "--seed", "1"],
        "",
    );
    assert!(server.banner.contains("2026-12-17") && !server.log().contains("ignored"));
    Wire::logged_on(&server, 1).ask(&Logout::default());
    server.crash_and_restart();
    assert!(server.log().contains("warning: --date, --seed ignored"));
}

/// Changes one bit in the last byte of some text.
fn flip(bytes: &mut [u8], text: &[u8]) {
    let at = bytes.windows(text.len()).position(|it| it == text).unwrap();
    bytes[at + text.len() - 1] ^= 1;
}

#[test]
fn a_folder_that_cannot_be_trusted_is_refused_and_left_alone() {
    let (server, _) = stopped();
    let (state, closes) = (
        server.state(),
        write(&server.folder, "closes.csv", "code,close\n700,460"),
    );
    let refused = |extra: &[&str], phrase: &str| {
        let before = files(state.as_ref());
        let outcome = run(&[
            &["serve", "--config", &server.config, "--state", &state],
            extra,
        ]
        .concat());
        assert!(
            outcome.status == Some(2) && outcome.stderr.contains(phrase),
            "{outcome:?}"
        );
        assert!(files(state.as_ref()) == before);
    };
    refused(&["--closes", &closes], "made with other reference data");
    refused(&["--rules", "2016"], "made with another rulebook");

    type Change = fn(&mut Vec<u8>);
    let cut_short = "sessions.journal: damaged: it ends before";
    let changes: [(_, Change, _); 11] = [
        (
            "sessions.journal",
            |bytes| bytes.truncate(bytes.len() / 2),
            cut_short,
        ),
        ("sessions.journal", |bytes| bytes.truncate(24), cut_short),
        ("sessions.journal", Vec::clear, cut_short),
        (
            "market.json",
            |bytes| flip(bytes, b"CO00000777"),
            "market.json: damaged",
        ),
        (
            "market.json",
            |bytes| flip(bytes, b"checksum"),
            "market.json: damaged",
        ),
        (
            "engine.journal",
            |bytes| bytes[500] ^= 1,
            "engine.journal: damaged: the record at byte",
        ),
        (
            "engine.journal",
            |bytes| bytes.truncate(bytes.len() / 2),
            "engine.journal: damaged: it ends before",
        ),
        (
            "sessions.journal",
            |bytes| bytes[9] ^= 1,
            "sessions.journal: damaged: the record at byte 0",
        ),
        (
            "feed.numbers",
            |bytes| bytes.fill(7),
            "feed.numbers: damaged",
        ),
        (
            "market.json",
            |bytes| bytes[10] = b'2',
            "format version 2 is newer",
        ),
        (
            "market.json",
            |bytes| bytes.truncate(99),
            "market.json: damaged",
        ),
    ];
    for (name, change, phrase) in changes {
        let path = Path::new(&state).join(name);
        let (sound, mut changed) = (fs::read(&path).unwrap(), fs::read(&path).unwrap());
        change(&mut changed);
        fs::write(&path, changed).unwrap();
        refused(&[], phrase);
        fs::write(&path, sound).unwrap();
    }
}

#[test]
fn a_second_process_on_the_folder_is_refused() {
    let server = Server::with_state(&[], "");
    let outcome = run(&[
        "serve",
        "--config",
        &server.config,
        "--state",
        &server.state(),
    ]);
    assert!(
        outcome.status == Some(2) && outcome.stderr.contains("in use by another Lionrock"),
        "{outcome:?}"
    );
}

#[test]
fn a_full_disk_stops_order_entry_and_loses_nothing() {
    let mut server = Server::with_state(&[], "");
    let limit = Some(4 << 20);
    prlimit(
        Some(server.pid()),
        Resource::Fsize,
        Rlimit {
            current: limit,
            maximum: limit,
        },
    )
    .unwrap();
    let (mut wire, mut acknowledged) = (Wire::logged_on(&server, 1), 0);
    while wire
        .ask(&wire.order(acknowledged + 1, Side::BUY, 100, "461.2"))
        .name
        != "Logout"
    {
        acknowledged += 1;
    }
    assert_eq!(server.wait().code(), Some(2));
    assert!(
        server.log().contains("order entry has stopped, because")
            && server.log().contains("engine.journal")
    );
    server.crash_and_restart();
    let mut wire = wire.reconnect(&server);
    assert_eq!(
        wire.ask(&cancel(
            acknowledged,
            wire.order(999_999, Side::BUY, 0, "1")
        ))
        .get("Exec Type"),
        "4"
    );
}

fn copy_of(folder: &Path) -> TempDir {
    let copy = TempDir::new().unwrap();
    files(folder)
        .iter()
        .for_each(|(name, bytes)| _ = write(&copy, name.to_str().unwrap(), bytes));
    copy
}

#[test]
fn a_folder_of_format_1_keeps_what_an_operator_did() {
    let copy =
        copy_of(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/state-1-operated"));
    let server = Server::start(&["--state", copy.path().to_str().unwrap()], "");
    let kept = [
        ("status", "/resting", "2"),
        ("book 700", "/bids/0/quantity", "100"),
        ("book 5", "/state", r#""suspended""#),
        ("trades 700", "/0/cancelled", "false"),
        ("trades 700", "/1/cancelled", "true"),
        ("sessions", "/0/next_in", "9"),
        ("sessions", "/0/next_out", "11"),
    ];
    for (query, pointer, expected) in kept {
        assert_eq!(
            server.ctl(query).pointer(pointer).unwrap().to_string(),
            expected,
            "{query}"
        );
    }
    // This one was reset after its orders, and so starts from 1.
    assert!(Wire::logged_on(&server, 2).until_pong().is_empty());
}

#[test]
fn a_folder_of_format_1_resumes_and_replays() {
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/state-1");
    let printed = run(&["replay", fixture.to_str().unwrap(), "--print"]).stdout;
    for text in [
        "CO00000001 message 2: new order 1 of broker 1001, Buy 700, 300@461.2",
        "feed: trade 1 in 700, 100@461.200",
        "all as recorded",
    ] {
        assert!(printed.contains(text), "{printed}");
    }
    assert!(
        !printed.contains("Timestamp(") && !printed.contains(" { "),
        "{printed}"
    );

    let copy = copy_of(&fixture);
    let server = Server::start(
        &["--state", copy.path().to_str().unwrap()],
        "[[session]]\ncomp_id = 'CO00000001'\npassword = 'Lion2026'\nbrokers = [1001]",
    );
    assert!(server.banner.contains("2026-12-21 10:00:0") && server.banner.contains("resumed"));
    let mut wire = Wire::connect(server.primary, 1);
    wire.next = 4;
    assert_eq!(
        wire.ask(&Wire::logon(&Wire::password(), 1))
            .get("Next Expected Message Sequence"),
        "5"
    );
    let types: Vec<_> = std::iter::repeat_with(|| wire.receive())
        .take(6)
        .map(|it| it.get("Exec Type").to_owned())
        .collect();
    assert_eq!(types, ["-", "0", "0", "F", "F", "-"]);
    assert_eq!(
        wire.ask(&cancel(1, wire.order(3, Side::BUY, 0, "1")))
            .show("Exec Type, Cumulative Quantity, Execution ID"),
        "4 100 5"
    );
}

#[test]
fn with_sync_what_a_power_cut_leaves_of_unsynced_pages_is_dropped() {
    let path = |server: &Server, name| Path::new(&server.state()).join(name);
    let used = |bytes: &[u8]| {
        bytes
            .iter()
            .rposition(|&byte| byte != 0)
            .unwrap()
            .next_multiple_of(8)
    };
    for name in ["engine.journal", "sessions.journal"] {
        let mut server = Server::with_state(&["--sync", "--speed", "0"], "");
        let mut wire = Wire::logged_on(&server, 1);
        wire.ask(&wire.order(1, Side::BUY, 100, "461.2"));
        wire.until_pong();
        // The second order stands for one whose answer was never sent. It is refused, so the feed
        // has no part in it.
        let [synced, length] =
            [name, "sessions.length"].map(|it| fs::read(path(&server, it)).unwrap());
        wire.ask(&wire.order(2, Side::BUY, 1, "461.2"));
        wire.until_pong();
        server.signal(Signal::KILL);
        server.wait();
        fs::write(path(&server, "sessions.length"), length).unwrap();
        let mut bytes = fs::read(path(&server, name)).unwrap();
        bytes[used(&synced) + 48..][..64].fill(0);
        fs::write(path(&server, name), bytes).unwrap();

        server.crash_and_restart();
        assert!(
            server
                .log()
                .contains(&format!("{name}: dropped an end that had not been synced"))
        );
        let mut wire = Wire::connect(server.primary, 1);
        wire.next = if name == "engine.journal" { 4 } else { 5 };
        assert_eq!(wire.ask(&Wire::logon(&Wire::password(), 4)).name, "Logon");
        wire.send(&cancel(1, wire.order(3, Side::BUY, 0, "1")));
        assert!(wire.until_pong().last().unwrap().contains("23=4"));

        // What is known to have been synced is not given up.
        let start = fs::read(path(&server, "sessions.length")).unwrap();
        eventually("the length was noted", || {
            wire.until_pong();
            fs::read(path(&server, "sessions.length")).unwrap() != start
        });
        server.signal(Signal::KILL);
        server.wait();
        let mut bytes = fs::read(path(&server, name)).unwrap();
        bytes[9] ^= 1;
        fs::write(path(&server, name), bytes).unwrap();
        let outcome = run(&[
            "serve",
            "--config",
            &server.config,
            "--state",
            &server.state(),
        ]);
        assert!(
            outcome.stderr.contains(&format!("{name}: damaged")),
            "{outcome:?}"
        );
    }
}
