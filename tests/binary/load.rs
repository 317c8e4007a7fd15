//! `load` and `demo`. These check counts; speed is for the benchmarks.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};
use std::time::Duration;

use lionrock_proto::omdc::Stream;
use rustix::process::Signal;
use serde_json::Value;
use tempfile::TempDir;

use lionrock_proto::Timestamp;
use lionrock_proto::omdc::{self, PacketBuilder};

use crate::process::{lionrock, run};
use crate::receiver::Receiver;
use crate::server::Server;
use crate::support::{path_in, read_json, shared_file};

/// What a load that succeeded has written and printed.
pub(crate) struct LoadOutput {
    pub(crate) report: Value,
    table: String,
}

pub(crate) fn start_load(server: &Server, args: &str) -> Child {
    let lookup = server.lookup.to_string();
    let port = server.feed.first_port().to_string();
    let mut command = lionrock(&[
        "load",
        "--connect",
        &lookup,
        "--feed-port",
        &port,
        "--json",
        "load.json",
    ]);
    command
        .args(args.split(' '))
        .current_dir(server.folder.path());
    command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

pub(crate) fn finish_load(server: &Server, load: Child) -> LoadOutput {
    let output = load.wait_with_output().unwrap();
    assert!(output.status.success(), "{output:?}");
    LoadOutput {
        report: read_json(&path_in(&server.folder, "load.json")),
        table: String::from_utf8(output.stdout).unwrap(),
    }
}

fn demo(args: &[&str]) -> Value {
    let folder = TempDir::new().unwrap();
    let json = path_in(&folder, "demo.json");
    let common = [
        "demo",
        "--idle",
        "sleep",
        "--rate",
        "4000",
        "--duration",
        "1s",
        "--json",
        &json,
    ];
    let outcome = run(&[&common, args].concat());
    assert_eq!(outcome.status, Some(0), "{outcome:?}");
    assert!(outcome.stdout.contains("order to ack"), "{outcome:?}");
    read_json(&json)
}

fn assert_sound(report: &Value) {
    let count = |name: &str| report[name].as_u64().unwrap();
    let samples = |name: &str| report[name]["samples"].as_u64().unwrap();
    let sent = count("sent");
    assert_eq!((count("answered"), samples("latency_us")), (sent, sent));
    assert_eq!((count("feed_gaps"), count("feed_mismatches")), (0, 0));
    assert!(count("rejected") * 20 < sent, "{report}");
    assert!(count("trades") * 50 > sent, "{report}");
    assert!(count("feed_messages") > sent / 2);
    assert!(samples("feed_latency_us") > sent / 10);
}

/// Returns once the load has begun.
pub(crate) fn await_orders(server: &Server) {
    let ticks = Receiver::join(server.channel(Stream::FullTick, 700).line_b);
    ticks.wait_for("Add Order");
}

under_both_layouts!(load_runs_again_and_again_against_one_exchange);
fn load_runs_again_and_again_against_one_exchange(server: Server) {
    for (args, sent) in [
        ("--rate 4000 --duration 500ms", Some(2000)),
        (
            "--rate 4001 --duration 1 --sessions 11 --workers 2",
            Some(4001),
        ),
        ("--rate max --duration 200ms --sessions 3", None),
    ] {
        let report = finish_load(&server, start_load(&server, args)).report;
        assert_sound(&report);
        assert!(sent.is_none_or(|sent| report["sent"] == sent), "{report}");
    }
}

#[test]
fn demo_passes_its_checks_and_compares_with_an_echo() {
    let report = demo(&["--echo"]);
    assert_sound(&report);
    assert_eq!(
        [&report["sent"], &report["echo_latency_us"]["samples"]],
        [4000, 4000]
    );
    let median = |name: &str| report[name]["p50"].as_f64().unwrap();
    let ratio = median("latency_us") / median("echo_latency_us");
    assert!((report["p50_vs_echo"].as_f64().unwrap() - ratio).abs() < 0.001);
}

#[test]
fn demo_runs_on_the_real_list() {
    let Some(list) = shared_file("data/ListOfSecurities_2026-07-08.xlsx") else {
        return;
    };
    let closes = shared_file("data/closes_2026-07-07.csv").unwrap();
    let report = demo(&["--securities", &list, "--closes", &closes]);
    assert_sound(&report);
    assert_eq!(report["securities"], 17_589);
}

#[test]
fn a_stalled_exchange_shows_in_the_percentiles() {
    let server = Server::start(&[], "");
    let load = start_load(&server, "--rate 1000 --duration 4s");
    await_orders(&server);
    server.signal(Signal::STOP);
    std::thread::sleep(Duration::from_secs(1));
    server.signal(Signal::CONT);
    let report = finish_load(&server, load).report;
    assert_eq!(
        [&report["sent"], &report["latency_us"]["samples"]],
        [4000, 4000]
    );
    // A tenth of all requests fell due in the first 400 ms of the stall.
    assert!(
        report["latency_us"]["p90"].as_f64() > Some(500_000.0),
        "{report}"
    );
}

#[test]
fn a_rate_that_cannot_be_held_is_said_plainly() {
    let server = Server::start(&[], "");
    let load = start_load(&server, "--rate 2000000000 --duration 100ms --sessions 1");
    let LoadOutput { report, table } = finish_load(&server, load);
    assert!(
        report["held_rate"] == false && table.contains("The rate was not held"),
        "{table}"
    );
    assert_eq!(
        report["sent"].as_u64().unwrap() + report["unsent"].as_u64().unwrap(),
        200_000_000
    );
}

#[test]
fn load_fails_if_the_exchange_goes_away() {
    let server = Server::start(&[], "");
    let load = start_load(&server, "--rate 1000 --duration 20s");
    await_orders(&server);
    server.signal(Signal::TERM);
    let output = load.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert!(stderr.contains("The exchange is stopping"));
}

#[test]
fn load_waits_for_the_retransmission_user_and_moves_on_from_a_server_that_is_down() {
    let server = Server::start(&["--speed", "0"], "");
    let [down, up, ..] = server.retransmission_servers[..] else {
        panic!("there are four servers");
    };
    server.ctl("fault retransmission-down");
    let mut logon = PacketBuilder::new();
    let username = omdc::Str::new("lionrock");
    assert!(logon.push(&omdc::Logon { username }));
    let mut other_program = TcpStream::connect(up).unwrap();
    other_program
        .write_all(logon.finish(0, Timestamp(0)))
        .unwrap();
    other_program.read_exact(&mut [0]).unwrap();

    let args = format!("--rate 2000 --duration 1s --retransmission {down} --retransmission {up}");
    let load = start_load(&server, &args);
    await_orders(&server);
    server.ctl("fault drop --percent 5 --for 500ms");
    server.expect_log("the user has a session already");
    drop(other_program);
    let report = finish_load(&server, load).report;
    assert!(report["feed_gaps"].as_u64().unwrap() > 0, "{report}");
}

#[test]
fn load_rides_out_faults_and_trades_in_an_auction() {
    let server = Server::start(&["--at", "09:05:00", "--speed", "0"], "");
    let args = format!(
        "--rate 2000 --duration 1s --retransmission {}",
        server.retransmission
    );
    let report = finish_load(&server, start_load(&server, &args)).report;
    assert!(report["rejected"] == 0 && report["trades"] == 0, "{report}");

    for line in [
        "clock 10:00:00",
        "fault drop --percent 2",
        "fault duplicate --percent 5",
        "fault reorder --line a --percent 5",
    ] {
        server.ctl(line);
    }
    let load = start_load(&server, &args);
    await_orders(&server);
    server.ctl("fault skip-sequence --session CO00000001");
    server.ctl("fault poss-resend --session CO00000001");
    let report = finish_load(&server, load).report;
    assert!(
        report["answered"] == 2000 && report["feed_gaps"].as_u64() > Some(0),
        "{report}"
    );
    assert_eq!(
        server.ctl("status")["counters"]["gaps_served"],
        report["feed_gaps"]
    );
}

#[test]
fn pages_and_logs_are_written_merged_and_judged_by_limits() {
    let server = Server::start(&[], "");
    let path = |name| path_in(&server.folder, name);
    let args = "--rate 1000 --duration 1s --workers 2 --hlog a.hlog --html <a>.html \
                --max-p99 1m --max-rejects 50";
    finish_load(&server, start_load(&server, args));
    let page = std::fs::read_to_string(path("<a>.html")).unwrap();
    for part in [
        "Latency by percentile",
        "Latency over time",
        "Rate achieved",
        "Order to ack, of 1,000 samples",
        "Kernel",
        "&#60;a&#62;.html",
    ] {
        assert!(page.contains(part), "{part}");
    }
    assert!(!page.contains("http") && !page.contains("NaN"));

    let args = "--rate 1000 --burst 500 --duration 1s --hlog b.hlog --max-p99 1 --min-rate 5000";
    let failed = start_load(&server, args).wait_with_output().unwrap();
    let stderr = String::from_utf8(failed.stderr).unwrap();
    assert_eq!(failed.status.code(), Some(1), "{stderr}");
    assert!(stderr.contains("above 1µs"), "{stderr}");
    assert!(stderr.contains("below 5000"), "{stderr}");

    let merged = run(&[
        "report",
        &path("a.hlog"),
        &path("b.hlog"),
        "--json",
        &path("m.json"),
        "--html",
        &path("m.html"),
    ]);
    assert_eq!(merged.status, Some(0));
    assert_eq!(read_json(&path("m.json"))["answered"], 2000);
    assert_eq!(
        run(&["report", &path("a.hlog"), "--max-p50", "1ns"]).status,
        Some(1)
    );
    // Its answers all came in the first half of its second.
    assert_eq!(
        run(&["report", &path("b.hlog"), "--min-rate", "1100"]).status,
        Some(1)
    );
    let bad_limit = run(&["load", "--max-rejects", "nan"]);
    assert_eq!(bad_limit.stderr.matches("from 0 to 100").count(), 1);
    let not_a_log = run(&["report", &path("m.json")]);
    assert!(
        not_a_log
            .stderr
            .contains("not an HdrHistogram interval log")
    );
}

#[test]
fn a_sweep_stops_at_once_if_its_first_rate_is_beyond_the_knee() {
    let outcome = run(&[
        "demo",
        "--idle",
        "sleep",
        "--sweep",
        "--rate",
        "500",
        "--duration",
        "200ms",
        "--max-p50",
        "1ns",
    ]);
    outcome.assert_error(1, "beyond the knee");
    assert!(outcome.stdout.contains("Achieved"), "{outcome:?}");
}

#[test]
fn bench_divides_the_exchanges_figures_by_the_echos() {
    let folder = TempDir::new().unwrap();
    let json = path_in(&folder, "bench.json");
    let outcome = run(&["bench", "--idle", "sleep", "--rounds", "1", "--json", &json]);
    assert_eq!(outcome.status, Some(0), "{outcome:?}");
    assert!(outcome.stdout.contains("Bare echo"), "{outcome:?}");
    let report = read_json(&json);
    let figure = |name: &str| report[name].as_f64().unwrap();
    for (ratio, ours) in [
        ("p50", "p50_us"),
        ("p99", "p99_us"),
        ("throughput", "throughput"),
    ] {
        let expected = figure(ours) / figure(&format!("echo_{ours}"));
        assert!(
            expected > 0.0 && (figure(&format!("{ratio}_vs_echo")) - expected).abs() < 0.01,
            "{report}"
        );
    }
    let stages = report["stage_ns"].as_object().unwrap();
    assert!(
        stages.len() == 4 && stages.values().all(|it| it.as_f64() > Some(0.0)),
        "{report}"
    );
}

#[test]
fn a_warmup_is_not_counted_and_a_ramp_sends_at_its_mean_rate() {
    let server = Server::start(&[], "");
    let args = "--ramp 1000..3000 --warmup 500ms --duration 1s";
    let report = finish_load(&server, start_load(&server, args)).report;
    assert_sound(&report);
    assert_eq!(
        [&report["sent"], &report["latency_us"]["samples"]],
        [2000, 2000]
    );
    let requests = &server.ctl("status")["counters"]["requests"];
    assert!(requests.as_u64() >= Some(2500), "{requests}");
}
