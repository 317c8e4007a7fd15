//! `load` and `demo`. These check counts; speed is for the benchmarks.

use std::process::{Child, Stdio};
use std::time::Duration;

use lionrock_proto::omdc::Stream;
use rustix::process::Signal;
use serde_json::Value;
use tempfile::TempDir;

use crate::receiver::Receiver;
use crate::server::{Server, lionrock, run, shared};

fn read_json(path: &std::path::Path) -> Value {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

pub(crate) fn start_load(server: &Server, args: &str) -> Child {
    let (lookup, port) = (
        server.lookup.to_string(),
        server.feed.first_port().to_string(),
    );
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

pub(crate) fn finish_load(server: &Server, load: Child) -> (Value, String) {
    let output = load.wait_with_output().unwrap();
    assert!(output.status.success(), "{output:?}");
    (
        read_json(&server.folder.path().join("load.json")),
        String::from_utf8(output.stdout).unwrap(),
    )
}

fn demo(args: &[&str]) -> Value {
    let folder = TempDir::new().unwrap();
    let json = folder.path().join("demo.json");
    let common = [
        "demo",
        "--idle",
        "sleep",
        "--rate",
        "4000",
        "--duration",
        "1s",
        "--json",
        json.to_str().unwrap(),
    ];
    let outcome = run(&[&common, args].concat());
    assert!(
        outcome.status == Some(0) && outcome.stdout.contains("order to ack"),
        "{outcome:?}"
    );
    read_json(&json)
}

fn assert_sound(report: &Value) {
    let count = |name: &str| report[name].as_u64().unwrap();
    let sent = count("sent");
    assert_eq!(
        (
            count("answered"),
            report["latency_us"]["samples"].as_u64().unwrap()
        ),
        (sent, sent)
    );
    assert_eq!((count("feed_gaps"), count("feed_mismatches")), (0, 0));
    assert!(
        count("rejected") * 20 < sent && count("trades") * 50 > sent,
        "{report}"
    );
    assert!(
        count("feed_messages") > sent / 2
            && report["feed_latency_us"]["samples"].as_u64() > Some(sent / 10)
    );
}

/// Returns once the load has begun.
pub(crate) fn await_orders(server: &Server) {
    Receiver::join(server.channel(Stream::FullTick, 700).line_b)
        .messages()
        .find(|it| it.contains("Add Order"));
}

under_both_layouts! {
    fn load_runs_again_and_again_against_one_exchange(server) {
        for (args, sent) in [
            ("--rate 4000 --duration 500ms", Some(2000)),
            ("--rate 4001 --duration 1 --sessions 11 --workers 2", Some(4001)),
            ("--rate max --duration 200ms --sessions 3", None),
        ] {
            let (report, _) = finish_load(&server, start_load(&server, args));
            assert_sound(&report);
            assert!(sent.is_none_or(|sent| report["sent"] == sent), "{report}");
        }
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
    let [ours, bare] =
        ["latency_us", "echo_latency_us"].map(|it| report[it]["p50"].as_f64().unwrap());
    assert!((report["p50_vs_echo"].as_f64().unwrap() - ours / bare).abs() < 0.001);
}

#[test]
fn demo_runs_on_the_real_list() {
    let Some(list) = shared("data/ListOfSecurities_2026-07-08.xlsx") else {
        return;
    };
    let report = demo(&[
        "--securities",
        &list,
        "--closes",
        &shared("data/closes_2026-07-07.csv").unwrap(),
    ]);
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
    let (report, _) = finish_load(&server, load);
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
    let (report, table) = finish_load(
        &server,
        start_load(&server, "--rate 2000000000 --duration 100ms --sessions 1"),
    );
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
    assert!(
        String::from_utf8(output.stderr)
            .unwrap()
            .contains("The exchange is stopping")
    );
}

#[test]
fn load_rides_out_faults_and_trades_in_an_auction() {
    let server = Server::start(&["--at", "09:05:00", "--speed", "0"], "");
    let args = format!(
        "--rate 2000 --duration 1s --retransmission {}",
        server.retransmission
    );
    let (report, _) = finish_load(&server, start_load(&server, &args));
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
    ["skip-sequence", "poss-resend"]
        .iter()
        .for_each(|it| _ = server.ctl(&format!("fault {it} --session CO00000001")));
    let (report, _) = finish_load(&server, load);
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
    let path = |name| server.folder.path().join(name).to_str().unwrap().to_owned();
    finish_load(
        &server,
        start_load(
            &server,
            "--rate 1000 --duration 1s --workers 2 --hlog a.hlog --html <a>.html --max-p99 1m --max-rejects 50",
        ),
    );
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

    let failed = start_load(
        &server,
        "--rate 1000 --burst 500 --duration 1s --hlog b.hlog --max-p99 1 --min-rate 5000",
    )
    .wait_with_output()
    .unwrap();
    let stderr = String::from_utf8(failed.stderr).unwrap();
    assert!(
        failed.status.code() == Some(1)
            && stderr.contains("above 1µs")
            && stderr.contains("below 5000"),
        "{stderr}"
    );

    let merged = run(&[
        "report",
        &path("a.hlog"),
        &path("b.hlog"),
        "--json",
        &path("m.json"),
        "--html",
        &path("m.html"),
    ]);
    assert_eq!(
        (
            merged.status,
            &read_json(path("m.json").as_ref())["answered"]
        ),
        (Some(0), &2000.into())
    );
    assert_eq!(
        run(&["report", &path("a.hlog"), "--max-p50", "1ns"]).status,
        Some(1)
    );
    // Its answers all came in the first half of its second.
    assert_eq!(
        run(&["report", &path("b.hlog"), "--min-rate", "1100"]).status,
        Some(1)
    );
    assert_eq!(
        run(&["load", "--max-rejects", "nan"])
            .stderr
            .matches("from 0 to 100")
            .count(),
        1
    );
    assert!(
        run(&["report", &path("m.json")])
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
    assert!(
        outcome.status == Some(1)
            && outcome.stderr.contains("beyond the knee")
            && outcome.stdout.contains("Achieved"),
        "{outcome:?}"
    );
}

#[test]
fn bench_divides_the_exchanges_figures_by_the_echos() {
    let folder = TempDir::new().unwrap();
    let json = folder.path().join("bench.json");
    let outcome = run(&[
        "bench",
        "--idle",
        "sleep",
        "--rounds",
        "1",
        "--json",
        json.to_str().unwrap(),
    ]);
    assert!(
        outcome.status == Some(0) && outcome.stdout.contains("Bare echo"),
        "{outcome:?}"
    );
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
