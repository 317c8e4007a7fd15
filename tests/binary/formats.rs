//! State folders of every format open whole.

use std::fs;
use std::process::Stdio;
use std::thread;
use std::time::Instant;

use lionrock_proto::ocgc::Side;
use serde_json::json;
use tempfile::TempDir;

use crate::process::{lionrock, run};
use crate::raw_client::{PASSWORD, RawClient};
use crate::requests::cancel;
use crate::server::Server;
use crate::state_folder::{contents, copy_of_fixture, fixture, names};

const MIGRATED: [&str; 4] = ["2026-12-17", "2026-12-18", "2026-12-21", "market.json"];

fn path(folder: &TempDir) -> &str {
    folder.path().to_str().unwrap()
}

/// Each command of a day, with its events.
fn history(folder: &TempDir, day: &str) -> Vec<String> {
    let printed = run(&["replay", path(folder), "--print", "--day", day]).stdout;
    assert!(printed.contains("all as recorded\n"), "{printed}");
    let commands = printed
        .lines()
        .skip_while(|line| !line.contains("CO00000001"));
    let is_history = |line: &&str| !line.contains("recorded");
    let lines: Vec<_> = commands.take_while(is_history).map(str::to_owned).collect();
    assert!(lines.len() > 50, "{printed}");
    lines
}

/// Resumes a fixture of three days, on each of which session 1 sent a short load and the operator
/// made a trade and left an order.
fn assert_resumes_the_third_day(folder: &TempDir) {
    let server = Server::start(&["--state", path(folder), "--speed", "0"], "");
    let status = server.ctl("status");
    assert_eq!(
        json!([status["date"], status["resting"], status["trades"]]),
        json!(["2026-12-21", 1, 1])
    );
    assert_eq!(server.ctl("book 700")["bids"][0]["quantity"], 200);
    let mut client = RawClient::connect(server.primary, 1);
    client.next_out = 26;
    let reply = client.log_on(PASSWORD, 1);
    assert_eq!(reply.header.sequence, 26);
    assert_eq!(reply.get("Next Expected Message Sequence"), "27");
    let resent = client.recovered();
    let reports = resent.iter().filter(|it| it.name == "Execution Report");
    assert!(reports.count() >= 20, "{resent:?}");
    server.ctl("cancel-trade 700 1");
    assert_eq!(names(folder), MIGRATED);
}

#[test]
fn folders_of_three_days_resume_and_keep_their_history() {
    for name in ["state-1-killed", "state-2", "state-2-killed"] {
        let folder = copy_of_fixture(name);
        let days = &MIGRATED[..3];
        let before: Vec<_> = days.iter().map(|day| history(&folder, day)).collect();
        assert_resumes_the_third_day(&folder);
        for (day, before) in days.iter().zip(before) {
            assert!(history(&folder, day).starts_with(&before), "{name}, {day}");
        }
    }
}

#[test]
fn a_migration_that_is_killed_is_done_again() {
    let holder = Server::start(&[], "");
    let serve = |folder: &TempDir| {
        let mut serve = lionrock(&["serve", "--idle", "sleep", "--config", &holder.config]);
        serve.args(["--state", path(folder)]);
        serve.stdout(Stdio::null()).stderr(Stdio::null());
        serve.spawn().unwrap()
    };
    for stage in [
        "2026-12-17.unfinished",
        "2026-12-21.unfinished",
        "2026-12-17",
        "2026-12-21",
    ] {
        let folder = copy_of_fixture("state-1-killed");
        let mut child = serve(&folder);
        let start = Instant::now();
        let has_reached = |name| folder.path().join(name).exists();
        while !(has_reached(stage) || has_reached("2026-12-21")) {
            assert!(start.elapsed().as_secs() < 30, "no migration");
            thread::yield_now();
        }
        child.kill().unwrap();
        child.wait().unwrap();
        assert_resumes_the_third_day(&folder);
    }
}

#[test]
fn a_migration_that_fails_leaves_the_folder_as_it_was() {
    let holder = Server::start(&[], "");
    let folder = copy_of_fixture("state-1-killed");
    let fails = |phrase| {
        let before = contents(&folder);
        let serve = [
            "serve",
            "--config",
            &holder.config,
            "--state",
            path(&folder),
        ];
        run(&serve).assert_error(2, phrase);
        assert!(contents(&folder) == before);
    };
    // A file is in the way of the last day's folder, so the others have been made by then.
    let obstacle = folder.path().join("2026-12-21");
    fs::write(&obstacle, "").unwrap();
    fails("cannot keep the state here");
    fs::remove_file(obstacle).unwrap();

    let journal = folder.path().join("sessions.journal");
    let sound = fs::read(&journal).unwrap();
    let mut damaged = sound.clone();
    damaged[3000] ^= 1;
    fs::write(&journal, damaged).unwrap();
    fails("sessions.journal: damaged");
    fs::write(&journal, sound).unwrap();
    assert_resumes_the_third_day(&folder);
}

#[test]
fn a_folder_of_format_1_keeps_what_an_operator_did() {
    let copy = copy_of_fixture("state-1-operated");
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
    assert!(RawClient::logged_on(&server, 2).drain().is_empty());
}

#[test]
fn a_folder_of_format_1_resumes_and_replays() {
    let fixture = fixture("state-1");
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

    let copy = copy_of_fixture("state-1");
    let server = Server::start(
        &["--state", copy.path().to_str().unwrap()],
        "[[session]]\ncomp_id = 'CO00000001'\npassword = 'Lion2026'\nbrokers = [1001]",
    );
    assert!(server.banner.contains("2026-12-21 10:00:0") && server.banner.contains("resumed"));
    let mut client = RawClient::connect(server.primary, 1);
    client.next_out = 4;
    assert_eq!(
        client
            .log_on(PASSWORD, 1)
            .get("Next Expected Message Sequence"),
        "5"
    );
    assert_eq!(
        client.show_next(6, "Exec Type"),
        ["-", "0", "0", "F", "F", "-"]
    );
    assert_eq!(
        client
            .ask(&cancel(1, client.template(3, Side::BUY)))
            .show("Exec Type, Cumulative Quantity, Execution ID"),
        "4 100 5"
    );
}
