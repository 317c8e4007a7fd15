//! Starting, stopping, checking, and the control port's manners.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use lionrock_proto::ocgc::{LookupRequest, Side};
use rustix::process::{Pid, Signal, kill_process};

use crate::http::http;
use crate::process::{lionrock, run};
use crate::raw_client::RawClient;
use crate::receiver::{Receiver, reserve_ports, sequence_of};
use crate::server::{Server, Storage};
use crate::support::{eventually, path_in, write};
use lionrock_proto::omdc::Stream;

const MONDAY: [&str; 2] = ["--date", "2026-01-05"];

fn flip_bit(path: &str, offset: impl FnOnce(&[u8]) -> usize) {
    let mut bytes = fs::read(path).unwrap();
    let offset = offset(&bytes);
    bytes[offset] ^= 1;
    fs::write(path, bytes).unwrap();
}

#[test]
fn a_log_that_nobody_reads_does_not_block_the_stop() {
    let other = Server::start(&[], "");
    let mut serve = lionrock(&["serve", "--idle", "sleep", "--config", &other.config]);
    let mut child = serve
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut banner = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let lookup = banner.find(|line| line.starts_with("Lookup")).unwrap();
    let lookup = lookup.split_whitespace().last().unwrap().parse().unwrap();
    // Each is a line in the log, and together they fill a pipe.
    for _ in 0..1500 {
        RawClient::connect(lookup, 1).ask(&LookupRequest::ORDER_INPUT);
    }
    kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
    eventually("it stopped", || child.try_wait().unwrap().is_some());
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_hang_up_logs_clients_out() {
    let mut server = Server::start(&[], "logout_wait_ms = 0");
    let mut client = RawClient::logged_on(&server, 1);
    server.signal(Signal::HUP);
    assert_eq!(client.until_closed(), ["Logout"]);
    assert!(server.wait().success());
}

#[test]
fn a_second_exchange_on_the_same_feed_is_warned() {
    let ports = reserve_ports();
    let launch = || Server::launch(ports.map.first_port(), Storage::Memory, &[], "");
    let (first, second) = (launch(), launch());
    second.expect_log("another `port` under [feed]");
    assert!(!first.log().contains("[feed]"));
}

#[test]
fn check_finds_mistakes_and_starts_nothing() {
    let server = Server::start(&[], "");
    let state = path_in(&server.folder, "unused");
    let check = |plan: &str| {
        let plan = write(&server.folder, "plan.toml", plan);
        run(&[
            "serve",
            "--check",
            "--config",
            &server.config,
            "--state",
            &state,
            "--faults",
            &plan,
        ])
    };
    let sound = check("[[fault]]\nkind = 'drop'\nafter = '1s'");
    assert_eq!(
        (sound.status, sound.stdout.as_str()),
        (Some(0), "The settings are sound, with 24 securities.\n")
    );
    let wrong = check("[[fault]]\nkind = 'disconnect'\nsession = 'NOBODY'\nafter = '1s'");
    assert_eq!(wrong.status, Some(2));
    assert!(wrong.stderr.contains("NOBODY"), "{wrong:?}");
    assert!(!fs::exists(state).unwrap());
}

#[test]
fn a_restart_keeps_the_last_capture() {
    let folder = tempfile::TempDir::new().unwrap();
    let capture = write(&folder, "day.pcap", "second");
    write(&folder, "day.1.pcap", "first");
    let _server = Server::start(&["--pcap", &capture], "");
    let kept = ["day.1.pcap", "day.2.pcap"]
        .map(|name| fs::read_to_string(path_in(&folder, name)).unwrap());
    assert_eq!(kept, ["first", "second"]);
}

#[test]
fn after_a_clean_stop_a_damaged_last_message_is_not_taken_for_a_torn_one() {
    for sync in [&[][..], &["--sync"]] {
        let mut server = Server::with_state(&[&MONDAY, sync].concat(), "logout_wait_ms = 0");
        let mut client = RawClient::logged_on(&server, 1);
        client.place(1, Side::BUY, 100, "461");
        server.signal(Signal::TERM);
        server.wait();
        flip_bit(
            &format!("{}/2026-01-05/sessions.journal", server.state()),
            |bytes| bytes.len() - 20,
        );
        let outcome = server.serve_again(&[]);
        assert_eq!(outcome.status, Some(2));
        assert!(outcome.stderr.contains("sessions.journal"), "{outcome:?}");
    }
}

#[test]
fn a_damaged_slot_of_the_feeds_numbers_makes_none_come_twice() {
    for slot in [0, 1024] {
        let ports = reserve_ports();
        let mut server = Server::launch(ports.map.first_port(), Storage::StateFolder, &MONDAY, "");
        let queues = Receiver::join(server.channel(Stream::BrokerQueue, 700).line_a);
        server.ctl("order buy 700 100 461");
        let last = sequence_of(&queues.wait_for("Broker Queue"));
        server.signal(Signal::KILL);
        server.wait();
        flip_bit(
            &format!("{}/2026-01-05/feed.numbers", server.state()),
            |_| slot + 30,
        );
        server.crash_and_restart();
        server.expect_log("feed.numbers: a slot is torn or damaged");
        assert!(sequence_of(&queues.wait_for("Broker Queue")) > last);
    }
}

#[test]
fn a_pause_outlasts_a_change_of_speed() {
    let server = Server::start(&[], "");
    server.ctl("pause");
    assert_eq!(server.ctl("speed 60")["paused"], true);
    let status = server.ctl("resume");
    assert_eq!(
        (status["paused"].as_bool(), status["speed"].as_f64()),
        (Some(false), Some(60.0))
    );
}

#[test]
fn the_control_port_minds_bodies_methods_and_the_case_of_the_scheme() {
    let server = Server::start(&[], "control.token = 'Long-enough-token-0123'");
    let send = |request, body| {
        http(
            &server,
            request,
            "Authorization: bEaReR Long-enough-token-0123\r\n",
            body,
        )
    };
    for route in [
        "POST /api/pause",
        "POST /api/reload",
        "POST /api/sessions/CO00000001/reset",
        "POST /api/sessions/CO00000001/unlock",
    ] {
        assert_eq!(send(route, r#"{"security": 700}"#).status, 400, "{route}");
        assert_eq!(send(route, "text").status, 400, "{route}");
    }
    assert!(
        send("GET /api/status", "")
            .body
            .contains(r#""paused":false"#)
    );
    for (request, status) in [
        ("GET /api/clock", 405),
        ("POST /api/status", 405),
        ("POST /metrics", 405),
        ("GET /api/nothing", 404),
        ("POST /api/pause", 200),
    ] {
        assert_eq!(send(request, "{}").status, status, "{request}");
    }
    let other_case = "Authorization: Bearer long-enough-token-0123\r\n";
    assert_eq!(http(&server, "GET /api/status", other_case, "").status, 401);
}

#[test]
fn a_client_with_the_lookup_statuses_swapped_sees_refusals_as_such() {
    let config = "[[session]]\ncomp_id = 'CO00000001'\npassword = 'Lion2026'\nbrokers = [1001]\n\
                  relax.lookup_status = true";
    let server = Server::start(&[], config);
    let wrong = LookupRequest {
        type_of_service: 2,
        ..LookupRequest::ORDER_INPUT
    };
    for (request, status) in [(LookupRequest::ORDER_INPUT, "1"), (wrong, "0")] {
        assert_eq!(
            RawClient::connect(server.lookup, 1)
                .ask(&request)
                .get("Status"),
            status
        );
    }
    let trace = server.ctl("messages CO00000001").to_string();
    assert!(
        trace.contains("1 (accepted)") && trace.contains("0 (rejected)"),
        "{trace}"
    );
}

#[test]
fn the_opening_lines_name_a_half_day_and_a_year_beyond_the_calendar() {
    assert!(
        Server::start(&["--date", "2026-12-24"], "")
            .banner
            .contains("a half day")
    );
    let server = Server::start(&["--date", "2027-12-31"], "");
    assert!(!server.log().contains("calendar"));
    server.ctl("next-day");
    server.expect_log("the holiday calendar does not cover 2028");
    server.ctl("next-day");
    assert_eq!(server.log().matches("calendar").count(), 1);
}
