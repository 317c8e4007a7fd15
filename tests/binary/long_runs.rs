//! Checkpoints, the days that are kept, and trades from long ago.

use std::fs;
use std::path::PathBuf;

use lionrock_proto::ocgc::Side;
use rustix::process::Signal;

use crate::http::http;
use crate::process::run;
use crate::raw_client::{PASSWORD, RawClient, Received};
use crate::requests::cancel;
use crate::server::Server;
use crate::state_folder::{change_file, names, today};
use crate::support::eventually;

/// The earliest first.
fn checkpoints(server: &Server) -> Vec<PathBuf> {
    let mut names = names(today(server));
    names.retain(|name| name.starts_with("checkpoint-"));
    names.iter().map(|name| today(server).join(name)).collect()
}

/// Makes a thousand trades with the IDs after `last_id`, and returns their reports.
fn trade(client: &mut RawClient, last_id: &mut u32) -> Vec<Received> {
    let mut reports = Vec::new();
    for side in [Side::BUY, Side::SELL] {
        client.send_orders(*last_id + 1..=*last_id + 1000, side, 100, "461.2");
        *last_id += 1000;
        reports.extend(client.drain_messages());
    }
    reports
}

/// What must be the same in a report that is sent again.
fn summary(reports: &[Received]) -> Vec<(u32, String)> {
    let reports = reports.iter().filter(|it| it.name == "Execution Report");
    reports.map(|it| (it.header.sequence, it.bits())).collect()
}

#[test]
fn a_restart_from_either_checkpoint_resends_the_whole_day() {
    let mut server = Server::with_state(&["--speed", "0", "--checkpoint-mib", "1"], "");
    let mut client = RawClient::logged_on(&server, 1);
    let mut reports = vec![client.place(1, Side::BUY, 100, "450")];
    let mut last_id = 1;
    while checkpoints(&server).len() < 2 {
        assert!(last_id < 200_000, "no checkpoints");
        reports.extend(trade(&mut client, &mut last_id));
    }
    let trades = server.ctl("status")["trades"].clone();
    let mut next_out = client.next_out;
    let mut assert_resumes = |server: &mut Server| {
        server.crash_and_restart();
        assert_eq!(server.ctl("status")["trades"], trades);
        let mut client = RawClient::connect(server.primary, 1);
        client.next_out = next_out;
        assert_eq!(client.log_on(PASSWORD, 1).name, "Logon");
        assert!(summary(&client.recovered()) == summary(&reports));
        next_out = client.next_out;
        client
    };
    assert_resumes(&mut server);
    assert!(!server.log().contains("warning"));

    // The journal's start is damaged for a while, so only a checkpoint can give the state.
    server.signal(Signal::TERM);
    server.wait();
    let toggle_damage = |server: &Server| change_file(server, "engine.journal", |it| it[9] ^= 1);
    toggle_damage(&server);
    let latest = checkpoints(&server).pop().unwrap();
    let mut bytes = fs::read(&latest).unwrap();
    bytes[100] ^= 1;
    fs::write(&latest, bytes).unwrap();
    server.crash_and_restart();
    server.expect_log(&format!("{}: damaged, so more of", latest.display()));
    toggle_damage(&server);

    let mut client = assert_resumes(&mut server);
    let answer = client.ask(&cancel(1, client.template(last_id + 1, Side::BUY)));
    assert_eq!(answer.get("Exec Type"), "4");
    let duplicate = client.place(2, Side::BUY, 100, "450");
    assert_ne!(duplicate.get("Exec Type"), "0", "{duplicate:?}");
}

#[test]
fn the_first_of_40_000_trades_is_cancelled_with_or_without_a_state_folder() {
    for start in [Server::start, Server::with_state] {
        let server = start(&["--speed", "0"], "");
        let mut client = RawClient::logged_on(&server, 1);
        let mut last_id = 0;
        for _ in 0..40 {
            trade(&mut client, &mut last_id);
        }
        server.ctl("cancel-trade 700 1");
        let mut reports = client.show_next(2, "Exec Type, Client Order ID");
        reports.sort();
        assert_eq!(reports, ["H 1", "H 1001"]);
        for line in ["cancel-trade 700 1", "cancel-trade 700 40001"] {
            server.try_ctl(line).assert_error(1, "Unknown trade");
        }
    }
}

/// Goes through 17, 18, 21 and 22 December, with an order on each of the first three.
fn run_four_days(args: &[&str]) -> Server {
    let server = Server::with_state(&[&["--date", "2026-12-17"], args].concat(), "");
    for quantity in [100, 200, 300] {
        server.ctl(&format!("order buy 700 {quantity} 461.2"));
        server.ctl("next-day");
    }
    server
}

#[test]
fn no_day_is_removed_unless_that_is_asked_for() {
    let mut server = run_four_days(&[]);
    assert_eq!(names(server.state()).len(), 5);
    let disk = &server.ctl("status")["disk"];
    assert_eq!(disk["days"], 4);
    assert!(disk["used_bytes"].as_u64() > Some(0) && disk["free_bytes"].as_u64() > Some(0));
    let metrics = http(&server, "GET /metrics", "", "").body;
    assert!(metrics.contains("\nlionrock_disk_used_bytes "), "{metrics}");

    let replay = |day| run(&["replay", &server.state(), "--print", "--day", day]);
    let printed = replay("2026-12-18").stdout;
    assert!(printed.contains("200@461.2") && !printed.contains("100@461.2"));
    replay("2026-12-19").assert_error(2, "trading days are from 2026-12-17 to 2026-12-22");

    run(&["replay", &format!("{}/2026-12-18", server.state())])
        .assert_error(2, "this is one day of a state folder");

    server.args = vec!["--keep-days".into(), "0".into()];
    server.crash_and_restart();
    assert_eq!(names(server.state()), ["2026-12-22", "market.json"]);
}

#[test]
fn keep_days_removes_the_earlier_ones_and_the_rest_replay() {
    let server = run_four_days(&["--keep-days", "1"]);
    eventually("the day was removed", || {
        names(server.state()) == ["2026-12-21", "2026-12-22", "market.json"]
    });
    server.expect_log("removed 2026-12-18 from the state folder");
    let printed = run(&["replay", &server.state(), "--print"]).stdout;
    assert!(printed.contains("300@461.2") && printed.ends_with("all as recorded\n"));
}
