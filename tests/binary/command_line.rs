//! What a person at the terminal sees.

use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::server::{lionrock, outcome, run, write};

fn assert_refused(args: &[&str], phrases: &[&str]) {
    let outcome = run(args);
    assert_eq!(outcome.status, Some(2), "{outcome:?}");
    assert!(
        phrases.iter().all(|phrase| outcome.stderr.contains(phrase)),
        "{outcome:?}"
    );
}

#[test]
fn a_port_in_use_is_named_with_the_remedy() {
    let (folder, taken) = (
        TempDir::new().unwrap(),
        TcpListener::bind("127.0.0.1:0").unwrap(),
    );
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
    let bound = socket2::Socket::new(socket2::Domain::IPV4, socket2::Type::STREAM, None).unwrap();
    bound
        .bind(&std::net::SocketAddr::from(([127, 0, 0, 1], 0)).into())
        .unwrap();
    let address = bound.local_addr().unwrap().as_socket().unwrap().to_string();
    assert_refused(
        &["load", "--connect", &address],
        &[&address, "lionrock serve"],
    );
}

#[test]
fn the_key_is_made_once_and_kept_private() {
    let folder = TempDir::new().unwrap();
    let [first, second] =
        [(); 2].map(|()| outcome(lionrock(&["key"]).env("XDG_STATE_HOME", folder.path())).stdout);
    assert!(first.starts_with("-----BEGIN PUBLIC KEY-----\n") && first == second);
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
    let rows: Vec<Value> =
        serde_json::from_str(&run(&["securities", &list, "--closes", &closes, "--json"]).stdout)
            .unwrap();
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
    let [right, wrong, faulty] = [
        ("a", "> accepted b\n"),
        ("b", "> rejected b tick\n"),
        ("c", "by b\n"),
    ]
    .map(|(name, end)| write(&folder, name, format!("{start}{end}")));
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
        &["scenario", &faulty],
        &[&format!("{faulty}:5: "), "buy, sell"],
    );
}

#[test]
fn the_market_flags_name_their_mistakes() {
    let folder = TempDir::new().unwrap();
    let rules = write(
        &folder,
        "mine.toml",
        run(&["rules", "2016"])
            .stdout
            .replace("queues = 10", "queues = ten"),
    );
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
    let outcome = run(&[
        "key",
        "--config",
        concat!(env!("CARGO_MANIFEST_DIR"), "/examples/lionrock.toml"),
    ]);
    assert!(outcome.stdout.contains("PUBLIC KEY"), "{outcome:?}");
}
