//! The programs in `examples/quickfix`, which check every message against our dictionaries.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};

use lionrock_proto::ocgc::Side;
use tempfile::TempDir;

use crate::fix_client::{INSTRUMENT, TIME, Text, parties};
use crate::fix_orders::FIRM;
use crate::process::run;
use crate::raw_client::RawClient;
use crate::server::Server;
use crate::support::{TIMEOUT, path_in, read_json, skip, write};

const TRADING: &str = "CO00000001";
const DROP_COPY: &str = "DC00000001";

/// The program's path, or `None` after saying that the test is skipped.
fn build(name: &str, folder: &TempDir) -> Option<String> {
    let is_at_hand = |program| Command::new(program).arg("--help").output().is_ok();
    if !(Path::new("/usr/include/quickfix").is_dir() && is_at_hand("g++") && is_at_hand("openssl"))
    {
        skip(&format!(
            "QuickFIX's {name} needs the packages libquickfix-dev, g++ and openssl"
        ));
        return None;
    }
    let source = format!(
        "{}/examples/quickfix/{name}.cpp",
        env!("CARGO_MANIFEST_DIR")
    );
    let program = path_in(folder, name);
    let flags = [
        "-std=c++14",
        "-w",
        &source,
        "-o",
        &program,
        "-lquickfix",
        "-lpthread",
    ];
    assert!(Command::new("g++").args(flags).status().unwrap().success());
    Some(program)
}

struct Engine {
    child: Child,
    lines: Receiver<String>,
    /// What it has printed and no step has asked for yet.
    unread: Vec<String>,
}

impl Engine {
    fn start(program: &str, folder: &TempDir, host: &str) -> Self {
        assert_eq!(
            run(&["fix-dictionary", &path_in(folder, ".")]).status,
            Some(0)
        );
        write(folder, "lionrock.pem", run(&["key"]).stdout);
        let settings = include_str!("../../examples/quickfix/client.cfg");
        write(folder, "client.cfg", settings.replace("127.0.0.1", host));
        let mut command = Command::new(program);
        command.arg("client.cfg").current_dir(folder);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            output
                .lines()
                .map_while(Result::ok)
                .try_for_each(|line| sender.send(line))
        });
        Self {
            child,
            lines,
            unread: Vec::new(),
        }
    }

    fn tell(&mut self, command: &str) {
        writeln!(self.child.stdin.as_ref().unwrap(), "{command}").unwrap();
    }

    /// The first unread line that starts so and has this part.
    #[track_caller]
    fn expect(&mut self, start: &str, part: &str) -> Text {
        loop {
            if let Some(place) = self
                .unread
                .iter()
                .position(|line| line.starts_with(start) && line.contains(part))
            {
                return Text(self.unread.remove(place));
            }
            let Ok(line) = self.lines.recv_timeout(TIMEOUT) else {
                panic!("no {start} {part} among {:#?}", self.unread);
            };
            assert!(!line.contains("|35=3|"), "a session Reject: {line}");
            self.unread.push(line);
        }
    }

    /// The next execution report, which drop copy must get too.
    #[track_caller]
    fn report(&mut self, tags: &str) -> String {
        let report = self.expect(TRADING, "|35=8|");
        let copy = self.expect(DROP_COPY, "|35=8|");
        assert_eq!(copy.show("17 150 797"), report.show("17 150") + " Y");
        report.show(tags)
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

#[test]
fn quickfix_trades_recovers_and_reads_drop_copy_without_a_reject() {
    let folder = TempDir::new().unwrap();
    let Some(program) = build("client", &folder) else {
        return;
    };
    // An address of its own keeps the example's ports free across the restart.
    let [.., high, low] = std::process::id().to_be_bytes();
    let host = format!("127.88.{high}.{}", low.max(1));
    let ports = format!("fix = '{host}:9420'\ndrop_copy = '{host}:9430'");
    let mut server = Server::with_state(&[], &(ports + FIRM));
    let mut engine = Engine::start(&program, &folder, &host);
    engine.expect(TRADING, "logged on");
    engine.expect(DROP_COPY, "logged on");

    engine.tell("sell 1 700 500 461.2");
    assert_eq!(engine.report("150 151"), "0 500");
    let mut binary = RawClient::logged_on(&server, 3);
    binary.place(1, Side::BUY, 100, "461.2");
    assert_eq!(engine.report("150 32 151"), "F 100 400");
    engine.tell("amend 2 1 sell 700 500 461");
    assert_eq!(engine.report("150 44"), "5 461");

    engine.tell("logout");
    engine.expect(TRADING, "logged out");
    server.ctl("order buy 700 100 461");
    engine.tell("logon");
    assert_eq!(engine.report("150 43 151"), "F Y 300");

    server.signal(rustix::process::Signal::KILL);
    engine.expect(TRADING, "logged out");
    engine.tell("buy 3 700 100 460");
    engine.expect("sent", "|11=3|");
    server.crash_and_restart();
    assert_eq!(engine.report("150 11"), "0 3");
    engine.tell("cancel 4 2 sell 700 500");
    assert_eq!(engine.report("150 14"), "4 200");

    let own = parties(&[("1001", 1)]);
    let investor = parties(&[("1001", 1), ("1003", 17), ("ABC123.100", 3)]);
    let trade = format!(
        "35=AE|571=1|856=0|828=22|31=461|32=1000|{TIME}|552=1|54=2|{investor}|{INSTRUMENT}"
    );
    for (request, answer) in [
        (
            format!("35=F|11=5|41=99|{own}|{INSTRUMENT}|54=1|38=1|{TIME}"),
            "9",
        ),
        (format!("35=q|11=6|530=1|{own}|{INSTRUMENT}|{TIME}"), "r"),
        (format!("35=q|11=7|530=1|{own}|{TIME}"), "j"),
        (format!("35=Z|1166=8|{own}|295=1|{INSTRUMENT}|298=1"), "AI"),
        (trade.clone(), "AE"),
        (trade, "AR"),
        ("35=BE|923=1|924=5|553=CO00000001".into(), "BF"),
        ("35=CU|1770=1".into(), "CV"),
    ] {
        engine.tell(&format!("send {request}"));
        engine.expect(TRADING, &format!("|35={answer}|"));
    }
    assert_eq!(engine.expect(DROP_COPY, "|35=AE|").show("797"), "Y");
}

#[test]
fn bench_measures_quickfixs_acceptor_beside_both_encodings() {
    let folder = TempDir::new().unwrap();
    let Some(program) = build("acceptor", &folder) else {
        return;
    };
    let json = path_in(&folder, "bench.json");
    let outcome = run(&[
        "bench",
        "--lean",
        "--idle",
        "sleep",
        "--rounds",
        "1",
        "--quickfix",
        &program,
        "--json",
        &json,
    ]);
    assert!(
        outcome.stdout.contains("QuickFIX, acks alone"),
        "{outcome:?}"
    );
    let results = read_json(&json);
    for server in ["fix", "quickfix"] {
        let number = |figure: &serde_json::Value| figure.as_f64().unwrap();
        let ratio = number(&results[server]["throughput"]) / number(&results["throughput"]);
        assert!((ratio - number(&results[server]["throughput_vs_binary"])).abs() < 0.01);
    }
}
