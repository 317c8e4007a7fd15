//! Measuring runs that are interrupted, lose a session or measure nothing, and their logs.

use std::fs;
use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::process::{Child, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

use crate::load::{finish_load, start_load};
use crate::process::{Outcome, lionrock, run};
use crate::server::Server;
use crate::support::{eventually, path_in, read_json};

const LONG_LOAD: &str = "--sessions 2 --rate 500 --duration 10m --hlog r.hlog --html r.html";

fn signal(child: &Child, signal: Signal) {
    kill_process(Pid::from_child(child), signal).unwrap();
}

fn resting(server: &Server) -> u64 {
    server.ctl("status")["resting"].as_u64().unwrap()
}

/// Returns once it has orders in the books.
fn start_trading(server: &Server, args: &str) -> Child {
    let load = start_load(server, args);
    eventually("orders rested", || resting(server) >= 20);
    load
}

/// Of a load that must exit with 1 for this reason. Returns its JSON.
#[track_caller]
fn finish_failed(server: &Server, load: Child, reason: &str) -> Value {
    let outcome = Outcome::from(load.wait_with_output().unwrap());
    outcome.assert_error(1, reason);
    assert!(outcome.stdout.contains("order to ack"), "{outcome:?}");
    read_json(&path_in(&server.folder, "load.json"))
}

fn report(server: &Server, logs: &[&str]) -> (Outcome, Value) {
    let mut command = lionrock(&["report", "--json", "report.json"]);
    command.args(logs).current_dir(server.folder.path());
    let outcome = command.output().unwrap().into();
    (outcome, read_json(&path_in(&server.folder, "report.json")))
}

#[test]
fn an_interrupted_load_keeps_its_results_and_leaves_no_order() {
    let server = Server::start(&[], "");
    for (interruption, args) in [(Signal::INT, ""), (Signal::TERM, " --sweep --workers 2")] {
        let load = start_trading(&server, &format!("{LONG_LOAD}{args}"));
        signal(&load, interruption);
        let results = finish_failed(&server, load, "the run was interrupted");
        let figure = |name: &str| results[name].as_f64().unwrap();
        assert!(results["cut_short"] == true && figure("duration_s") < 60.0);
        assert!(
            figure("sent") >= 20.0 && figure("unsent") < 1000.0,
            "{results}"
        );
        assert_eq!(resting(&server), 0);
        let page = fs::read_to_string(path_in(&server.folder, "r.html")).unwrap();
        assert!(page.contains("cut short") && !page.contains("NaN"));
        let (outcome, merged) = report(&server, &["r.hlog"]);
        outcome.assert_error(0, "cut short");
        assert_eq!(merged["answered"], results["answered"]);
    }
}

#[test]
fn a_load_interrupted_in_its_warm_up_has_measured_nothing() {
    let server = Server::start(&[], "");
    let load = start_trading(&server, &format!("{LONG_LOAD} --warmup 10m"));
    signal(&load, Signal::TERM);
    let results = finish_failed(&server, load, "no request was measured");
    assert!(results["sent"] == 0 && results["rate"] == 0.0, "{results}");
    assert_eq!(resting(&server), 0);
}

#[test]
fn a_load_is_interrupted_while_its_lookup_goes_unanswered() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let mut command = lionrock(&["load", "--connect", &address]);
    let load = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let _connection = listener.accept().unwrap();
    signal(&load, Signal::INT);
    Outcome::from(load.wait_with_output().unwrap()).assert_error(1, "interrupted");
}

#[test]
fn a_lost_session_keeps_the_results_and_its_orders_are_cleared() {
    let server = Server::start(&[], "");
    let load = start_trading(&server, &format!("{LONG_LOAD} --workers 2"));
    server.ctl("fault disconnect --session CO00000002");
    let results = finish_failed(&server, load, "CO00000002 lost its connection");
    assert!(
        results["cut_short"] == true && results["orders_left"] == 0,
        "{results}"
    );
    assert_eq!(results["latency_us"]["samples"], results["sent"]);
    assert_eq!(resting(&server), 0);
    let (outcome, _) = report(&server, &["r.hlog"]);
    outcome.assert_error(1, "lost its connection");
}

#[test]
fn orders_are_cleared_once_a_site_failover_is_over() {
    let server = Server::start(&[], "");
    let load = start_trading(&server, LONG_LOAD);
    server.ctl("fault site-failover --for 1s");
    let results = finish_failed(&server, load, "lost its connection");
    assert_eq!(results["orders_left"], 0);
    assert_eq!(resting(&server), 0);
}

#[test]
fn unanswered_requests_count_in_the_percentiles_and_not_in_the_rate() {
    let server = Server::start(&[], "");
    let load = start_trading(
        &server,
        "--sessions 2 --rate 500 --duration 4s --hlog r.hlog",
    );
    server.ctl("fault half-open --session CO00000001");
    let results = finish_failed(&server, load, "never answered");
    let count = |name: &str| results[name].as_u64().unwrap();
    assert_eq!(count("answered") + count("unanswered"), 2000);
    assert_eq!(results["latency_us"]["samples"], 2000);
    assert!(
        results["latency_us"]["max"].as_f64() > Some(5e6),
        "{results}"
    );
    assert_eq!(resting(&server), 0);

    let (outcome, merged) = report(&server, &["r.hlog"]);
    outcome.assert_error(1, "never answered");
    for field in ["answered", "unanswered", "latency_us"] {
        assert_eq!(merged[field], results[field]);
    }
}

#[test]
fn a_run_of_rejects_fails_unless_they_are_allowed() {
    let server = Server::start(&["--at", "12:10:00"], "");
    let args = "--sessions 2 --rate 500 --duration 200ms --hlog r.hlog";
    for args in [args, &format!("{args} --sweep")] {
        let results = finish_failed(&server, start_load(&server, args), "commonest reason");
        assert_eq!(results["rejected"], 100);
        let (outcome, _) = report(&server, &["r.hlog"]);
        outcome.assert_error(1, "were rejected");
    }
    let allowed = start_load(&server, &format!("{args} --max-rejects 100"));
    assert_eq!(finish_load(&server, allowed).report["rejected"], 100);
}

#[test]
fn a_report_counts_a_log_once_and_leaves_out_the_pause_between_runs() {
    let server = Server::start(&[], "");
    for log in ["a.hlog", "b.hlog"] {
        let args = format!("--sessions 1 --rate 100 --duration 500ms --hlog {log}");
        finish_load(&server, start_load(&server, &args));
    }
    let (_, first) = report(&server, &["a.hlog"]);
    let (_, second) = report(&server, &["b.hlog"]);
    let (outcome, twice) = report(&server, &["a.hlog", "./a.hlog"]);
    outcome.assert_error(0, "./a.hlog repeats");
    assert!(
        twice["answered"] == 50 && twice["rate"] == first["rate"],
        "{twice}"
    );

    let (outcome, both) = report(&server, &["a.hlog", "b.hlog"]);
    outcome.assert_error(0, "do not overlap");
    let seconds = |results: &Value| results["duration_s"].as_f64().unwrap();
    assert!((seconds(&both) - seconds(&first) - seconds(&second)).abs() < 1e-6);
}

#[test]
fn an_interrupted_demo_bench_or_soak_writes_its_results() {
    let folder = TempDir::new().unwrap();
    for args in [
        "demo --rate 500 --duration 10m --echo",
        "bench --lean",
        "soak --duration 10m",
    ] {
        let mut command = lionrock(&Vec::from_iter(args.split(' ')));
        let json = path_in(&folder, "results.json");
        command.args(["--idle", "sleep", "--json", &json]);
        let child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        eventually("it caught signals", || {
            let threads = fs::read_dir(format!("/proc/{}/task", child.id())).unwrap();
            let name = |thread: fs::DirEntry| fs::read_to_string(thread.path().join("comm")).ok();
            threads
                .flatten()
                .filter_map(name)
                .any(|name| name == "signals\n")
        });
        signal(&child, Signal::TERM);
        Outcome::from(child.wait_with_output().unwrap()).assert_error(1, "interrupted");
        assert_eq!(read_json(&json)["cut_short"], true, "{args}");
        fs::remove_file(json).unwrap();
    }
}

#[test]
fn watch_waits_through_the_night_for_the_next_day() {
    let server = Server::start(&[], "");
    let port = server.feed.first_port().to_string();
    let mut command = lionrock(&["watch", "700", "--feed-port", &port, "--duration", "60s"]);
    let mut watch = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(watch.stdout.take().unwrap()).lines();
    let mut shows = |text: &str| lines.any(|line| line.unwrap().contains(text));
    assert!(shows("continuous trading"));
    server.ctl("clock 21:30:00");
    assert!(shows("closed for the night"));
    server.ctl("next-day 10:00:00");
    assert!(shows("continuous trading"));
    watch.kill().unwrap();
    watch.wait().unwrap();
}

#[test]
fn a_bad_count_is_refused_in_plain_words() {
    for args in [
        ["load", "--burst", "0"],
        ["bench", "--rounds", "0"],
        ["demo", "--workers", "x"],
    ] {
        run(&args).assert_error(2, "give a whole number");
    }
}
