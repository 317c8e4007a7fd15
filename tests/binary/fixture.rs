//! What a test suite needs of `serve`: free ports, the ready file, a reset, and an end.

use std::fs;
use std::io::Write;
use std::net::TcpStream;
use std::path::Path;
use std::process::{Command, Stdio};

use lionrock_proto::ocgc::Side;
use lionrock_proto::omdc::Stream;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::fix_client::FixClient;
use crate::process::{lionrock, run};
use crate::raw_client::RawClient;
use crate::receiver::Receiver;
use crate::server::Server;
use crate::support::{eventually, path_in, read_json, write};

const PORTS: [&str; 7] = [
    "lookup",
    "order_entry",
    "mirror",
    "fix",
    "drop_copy",
    "retransmission",
    "control",
];

fn await_ready(path: &str) -> Value {
    eventually("the ready file is there", || Path::new(path).exists());
    read_json(path)
}

#[test]
fn several_run_at_once_and_each_file_says_where() {
    let folder = TempDir::new().unwrap();
    let paths = ["a.json", "b.json"].map(|name| path_in(&folder, name));
    let children = paths.each_ref().map(|path| {
        let mut serve = lionrock(&["serve", "--idle", "sleep", "--end-with-parent"]);
        serve.args(["--free-ports", "--ready-file", path]);
        serve.stdout(Stdio::null()).stderr(Stdio::null());
        serve.spawn().unwrap()
    });
    let [a, b] = paths.each_ref().map(|path| await_ready(path));
    for key in PORTS {
        assert_ne!(a[key], b[key]);
        TcpStream::connect(a[key].as_str().unwrap()).unwrap();
    }
    assert_ne!(a["feed_port"], b["feed_port"]);
    assert_eq!(a["pid"], children[0].id());
    assert_eq!(a["public_key"], run(&["key"]).stdout);
    let mut streams = a["channels"].as_array().unwrap().iter();
    assert!(streams.clone().any(|it| it["stream"] == "fulltick"));
    assert!(!streams.any(|it| it["stream"] == "standard"));

    let control = a["control"].as_str().unwrap();
    let reloaded = run(&["ctl", "--connect", control, "reload", "--json"]).stdout;
    assert!(!reloaded.contains("read only at a start"), "{reloaded}");
    for mut child in children {
        child.kill().unwrap();
        child.wait().unwrap();
    }
}

#[test]
fn a_start_that_fails_leaves_no_ready_file() {
    let folder = TempDir::new().unwrap();
    let stale = write(&folder, "ready.json", "{}");
    let serve = |path: &str| run(&["serve", "--date", "2026-07-05", "--ready-file", path]);
    serve(&stale).assert_error(2, "the market is closed");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    serve(&path_in(&folder, "absent/ready.json")).assert_error(2, "ready.json");
    serve(folder.path().to_str().unwrap()).assert_error(2, "must be a plain file");
}

#[test]
fn it_ends_with_its_parent() {
    let folder = TempDir::new().unwrap();
    let path = path_in(&folder, "ready.json");
    let serve = lionrock(&[]);
    let script = r#""$0" serve --idle sleep --free-ports --end-with-parent --ready-file "$1" \
                    > /dev/null 2>&1 & read line"#;
    let mut parent = Command::new("sh")
        .args(["-c", script])
        .arg(serve.get_program())
        .arg(&path)
        .envs(
            serve
                .get_envs()
                .map(|(name, value)| (name, value.unwrap_or_default())),
        )
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    let ready = await_ready(&path);
    let is_serving = || TcpStream::connect(ready["control"].as_str().unwrap()).is_ok();
    assert!(is_serving());
    parent.stdin.take().unwrap().write_all(b"\n").unwrap();
    parent.wait().unwrap();
    eventually("it has stopped", || !is_serving());
}

/// What a client and an operator see of a market in which they trade a little.
fn trade(server: &Server) -> Value {
    let before = ["book 700", "book 5", "faults"].map(|line| server.ctl(line));
    let mut seller = RawClient::logged_on(server, 1);
    let accepted = seller.place(1, Side::SELL, 300, "461");
    let mut buyer = FixClient::logged_on(server, 2);
    let bought = buyer.place(1, 1, 100, "461");
    let names = "Exec Type, Order ID, Execution ID, Transaction Time";
    json!({
        "before": before,
        "accepted": (accepted.header.sequence, accepted.show(names)),
        "bought": (bought.show("34 60"), bought.body()),
        "fill": buyer.receive().body(),
        "trades": server.ctl("trades"),
        "after": server.ctl("book 700"),
    })
}

#[test]
fn after_a_reset_all_goes_as_after_the_start() {
    for layout in ["inline", "dedicated"] {
        disturb_and_reset(&Server::start(&["--speed", "0", "--threads", layout], ""));
    }
}

fn disturb_and_reset(server: &Server) {
    let start = server.ctl("status");
    let first = trade(server);
    for lines in [
        &["suspend security 700", "suspend broker 1001", "crowd busy"][..],
        &["weather raise typhoon", "speed 1000", "fault site-failover"],
        &["fault reject-orders --session CO00000001", "fault silence"],
        &["clock 22:00:00"],
        &["next-day", "next-day 15:00:00", "pause"],
    ] {
        for _ in 0..3 {
            RawClient::connect(server.primary, 1).log_on("Wrong001", 1);
        }
        for line in lines {
            server.ctl(line);
        }
        let feed = Receiver::join(server.channel(Stream::FullTick, 700).line_a);
        let status = server.ctl("reset-market");
        feed.wait_for("Sequence Reset");
        for key in [
            "clock",
            "period",
            "speed",
            "paused",
            "signals",
            "crowd",
            "trades",
            "timetable",
        ] {
            assert_eq!(
                status.get(key).unwrap(),
                &start[key],
                "{key} after {lines:?}"
            );
        }
        assert_eq!(trade(server), first, "after {lines:?}");
    }
}

#[test]
fn a_reset_logs_clients_out_and_brings_the_planned_faults_again() {
    let folder = TempDir::new().unwrap();
    let plan = write(
        &folder,
        "plan.toml",
        "[[fault]]\nafter = '1ms'\nkind = 'clear'",
    );
    let server = Server::start(&["--faults", &plan, "--crowd"], "");
    let mut client = RawClient::logged_on(&server, 1);
    let planned = || server.ctl("faults").as_array().unwrap().len() == 1;
    eventually("the fault has come", planned);
    server.ctl("crowd off");
    server.ctl("reset-market");
    assert_eq!(client.until_closed(), ["Logout"]);
    eventually("the fault has come again", planned);
    eventually("the crowd trades", || server.ctl("status")["trades"] != 0);
}

#[test]
fn a_reset_may_come_as_days_end() {
    let server = Server::start(&["--speed", "100000", "--at", "23:30:00"], "");
    for _ in 0..20 {
        server.ctl("reset-market");
    }
    server.ctl("speed 0");
    server.ctl("next-day");
    let accepted = RawClient::logged_on(&server, 1).place(1, Side::SELL, 100, "461");
    assert_eq!(accepted.get("Exec Type"), "0");
}

#[test]
fn a_reset_is_refused_with_a_state_folder() {
    let server = Server::with_state(&[], "");
    let mut client = RawClient::logged_on(&server, 1);
    client.place(1, Side::SELL, 100, "461");
    let outcome = server.try_ctl("reset-market");
    assert!(outcome.stderr.contains("would discard"), "{outcome:?}");
    server.ctl("order buy 700 100 461");
    assert_eq!(client.receive().get("Exec Type"), "F");
}
