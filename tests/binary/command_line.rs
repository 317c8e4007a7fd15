//! What a person at the terminal sees.

use std::net::{SocketAddr, TcpListener};
use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};
use socket2::{Domain, Socket, Type};
use tempfile::TempDir;

use crate::process::{lionrock, outcome, run};
use crate::support::write;

#[track_caller]
fn assert_refused(args: &[&str], phrases: &[&str]) {
    let outcome = run(args);
    for phrase in phrases {
        outcome.assert_error(2, phrase);
    }
}

#[test]
fn a_port_in_use_is_named_with_the_remedy() {
    let folder = TempDir::new().unwrap();
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = taken.local_addr().unwrap().to_string();
    let config = write(
        &folder,
        "a.toml",
        format!("[order_entry]\nlookup = '127.0.0.1:0'\nprimary = '{taken}'"),
    );
    assert_refused(
        &["serve", "--config", &config],
        &[&taken, "in use", "`primary`"],
    );
}

#[test]
fn a_bad_setting_is_named() {
    let folder = TempDir::new().unwrap();
    let misspelt = write(&folder, "a.toml", "\u{feff}[feed]\r\nttl = 0\r\nprot = 1");
    assert_refused(
        &["serve", "--config", &misspelt],
        &["a.toml: line 3", "`prot`", "`port`"],
    );
    let bad_key = write(&folder, "b.toml", "[order_entry]\nkey = 'a.toml'");
    assert_refused(
        &["key", "--config", &bad_key],
        &["a.toml", "2048-bit RSA private key"],
    );
    assert_refused(&["serve", "--securities", "absent.xlsx"], &["absent.xlsx"]);
    assert_refused(&["serve", "--threads", "many"], &["--threads", "dedicated"]);
    assert_refused(&["demo", "--rate", "0"], &["--rate", "max"]);
    assert_refused(&["demo", "--duration", "soon"], &["--duration", "10s"]);
    assert_refused(&["demo", "--sessions", "2001"], &["--sessions", "2000"]);
    assert_refused(
        &["demo", "--idle", "sleep", "--json", "absent/r.json"],
        &["absent/r.json"],
    );
}

#[test]
fn load_says_when_no_exchange_is_there() {
    // Bound but not listening, so nobody else can be there.
    let bound = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    let any_port = SocketAddr::from(([127, 0, 0, 1], 0));
    bound.bind(&any_port.into()).unwrap();
    let address = bound.local_addr().unwrap().as_socket().unwrap().to_string();
    assert_refused(
        &["load", "--connect", &address],
        &[&address, "lionrock serve"],
    );
}

#[test]
fn the_key_is_made_once_and_kept_private() {
    let folder = TempDir::new().unwrap();
    let key = || outcome(lionrock(&["key"]).env("XDG_STATE_HOME", folder.path())).stdout;
    let first = key();
    assert!(first.starts_with("-----BEGIN PUBLIC KEY-----\n"));
    assert_eq!(key(), first);
    let file = folder.path().join("lionrock/key.pem").metadata().unwrap();
    assert_eq!(file.permissions().mode() & 0o777, 0o600);
}

#[test]
fn securities_shows_what_was_read() {
    let folder = TempDir::new().unwrap();
    let list = write(
        &folder,
        "list.csv",
        "Board Lot,Stock Code,Name of Securities\n\"1,000\",00042,<b>\n50,7,SEVEN\n",
    );
    let closes = write(&folder, "closes.csv", "code,close\n0042.HK,1.5\n");
    let json = run(&["securities", &list, "--closes", &closes, "--json"]).stdout;
    let rows: Vec<Value> = serde_json::from_str(&json).unwrap();
    let rows: Vec<_> = rows
        .iter()
        .map(|row| json!([row["code"], row["name"], row["lot"], row["close"]]))
        .collect();
    assert_eq!(
        rows,
        [
            json!([7, "SEVEN", 50, null]),
            json!([42, "<b>", 1000, "1.500"])
        ]
    );

    let table = run(&["securities", &list, "--closes", &closes]);
    assert!(
        table
            .stdout
            .ends_with("<b>\n2 securities, 1 with a previous close\n"),
        "{table:?}"
    );
    assert!(table.stderr.starts_with("warning: "));
}

#[test]
fn a_scenario_passes_differs_or_is_refused() {
    let folder = TempDir::new().unwrap();
    let start = "case one\nsecurity 1 lot=100\nat 09:30:00\nbuy b 1 100@10\n";
    let right = write(&folder, "a", format!("{start}> accepted b\n"));
    let wrong = write(&folder, "b", format!("{start}> rejected b tick\n"));
    let malformed = write(&folder, "c", format!("{start}by b\n"));
    assert_eq!(
        run(&["scenario", &right, &right]).stdout,
        "Cases passed: 2\n"
    );
    assert_eq!(
        run(&["scenario", "--print", &wrong]).stdout,
        format!("{start}> accepted b\n")
    );
    let outcome = run(&["scenario", &wrong]);
    let diff = format!(
        "{wrong}:4: in case \"one\"\n  buy b 1 100@10\n- > rejected b tick\n+ > accepted b\n"
    );
    assert_eq!((outcome.status, outcome.stdout), (Some(1), diff));
    assert_refused(
        &["scenario", &malformed],
        &[&format!("{malformed}:5: "), "buy, sell"],
    );
}

#[test]
fn the_market_flags_name_their_mistakes() {
    let folder = TempDir::new().unwrap();
    let rules = run(&["rules", "2016"]).stdout;
    let rules = rules.replace("queues = 10", "queues = ten");
    let rules = write(&folder, "mine.toml", rules);
    assert_refused(&["demo", "--rules", &rules], &["mine.toml: line 10"]);
    assert_refused(&["demo", "--rules", "2024"], &["2005, 2016, 2023, 2026"]);
    assert_refused(
        &["demo", "--date", "2026-12-25"],
        &["closed on 2026-12-25", "2026-12-24"],
    );
    assert_refused(&["demo", "--at", "25:00"], &["--at"]);
    assert_refused(&["demo", "--speed", "fast"], &["--speed"]);
    let unlisted = write(&folder, "a.toml", "[[security]]\ncode = 42");
    assert_refused(&["demo", "--config", &unlisted], &["security 42"]);
}

#[test]
fn the_example_configuration_is_sound() {
    let example = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/lionrock.toml");
    let outcome = run(&["key", "--config", example]);
    assert!(outcome.stdout.contains("PUBLIC KEY"), "{outcome:?}");
}
