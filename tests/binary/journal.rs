//! The state folder: crashes, damage, a full disk, and `replay`.

use std::fs;
use std::net::Shutdown;

use lionrock_proto::ocgc::{Logout, Side};
use rustix::process::{Resource, Signal};
use tempfile::TempDir;

use crate::process::{lionrock, outcome, run};
use crate::raw_client::{PASSWORD, RawClient};
use crate::receiver::{Receiver, TICKS_700, reserve_ports, sequence_of};
use crate::requests::cancel;
use crate::server::{Server, Storage};
use crate::state_folder::{change_file, contents, flip, read_file, write_file};
use crate::support::{eventually, path_in, write};

/// Two clients' answers to three rounds of requests, with a crash before each of `crash_rounds`.
fn answers(at: &str, crash_rounds: &[u32]) -> Vec<String> {
    let mut server = Server::with_state(&["--date", "2026-12-21", "--at", at, "--speed", "0"], "");
    let mut clients = [1, 2].map(|session| RawClient::logged_on(&server, session));
    let mut answers = Vec::new();
    for (round, price) in (0..).zip(["461.2", "461.4", "461"]) {
        if crash_rounds.contains(&round) {
            server.crash_and_restart();
            clients = clients.map(|client| client.reconnect(&server));
        }
        for (client, side) in clients.iter_mut().zip([Side::BUY, Side::SELL]) {
            let id = 10 * round;
            client.send(&client.order(id + 1, side, 100 * u32::from(side.0 + 1), price));
            client.send(&client.auction_order(id + 2, side, 100, price));
            client.send(&client.order(1, side, 100, price));
            let original = (id + 1).saturating_sub(9).max(1);
            client.send(&cancel(original, client.template(id + 3, side)));
            answers.extend(client.drain());
        }
        answers.extend(clients[0].drain());
    }
    answers
}

#[test]
fn two_restarts_in_any_period_give_the_results_of_an_unbroken_run() {
    for at in [
        "08:30", "09:05", "09:16", "09:20", "09:25", "10:00", "12:10", "12:40", "14:00", "16:00",
        "16:02", "16:07", "16:08", "16:30",
    ] {
        let unbroken = answers(at, &[]);
        assert!(unbroken.len() >= 24);
        assert_eq!(answers(at, &[1, 2]), unbroken, "{at}");
    }
}

#[test]
fn a_kill_in_mid_flow_loses_and_doubles_nothing_that_was_acknowledged() {
    for args in [
        &["--threads", "inline"][..],
        &["--threads", "dedicated"],
        &["--threads", "dedicated", "--sync"],
    ] {
        let ports = reserve_ports();
        let ticks = Receiver::join(ports.map.get(TICKS_700).unwrap().line_a);
        let mut server = Server::launch(ports.map.first_port(), Storage::StateFolder, args, "");
        let mut client = RawClient::logged_on(&server, 1);
        let mut reports = Vec::new();
        let mut id = 0;
        for round in 0..6 {
            let mut frames = Vec::new();
            for _ in 0..600 {
                id += 1;
                let side = if id % 2 == 0 { Side::BUY } else { Side::SELL };
                frames.extend(client.frame(&client.order(id, side, 100, "461.2")));
            }
            client.write(&frames);
            reports.extend((0..round * 80).map(|_| client.receive()));
            server.signal(Signal::KILL);
            reports.extend(std::iter::from_fn(|| client.next_or_closed()));
            server.crash_and_restart();
            client = client.reconnect(&server);
            reports.extend(client.drain_messages());
        }
        reports.retain(|it| it.name == "Execution Report");
        let ids = reports
            .iter()
            .map(|it| it.get("Execution ID").parse::<usize>().unwrap());
        assert!(ids.eq(1..=reports.len()), "{args:?}");
        assert!(reports.len() > 1000, "{args:?}: only {}", reports.len());

        client.place(99_999, Side::BUY, 100, "450");
        let messages = ticks
            .messages()
            .skip(1)
            .take_while(|it| !it.contains("Price=450.000"));
        let numbers: Vec<_> = messages.map(|line| sequence_of(&line)).collect();
        assert!(numbers.len() > 100, "{args:?}");
        assert!(numbers.is_sorted_by(|a, b| a < b), "{args:?}");
        let replayed = run(&["replay", &server.state()]);
        assert!(replayed.stdout.ends_with("all as recorded\n"));
    }
}

/// Leaves one order of session 1 resting, stops the exchange, and returns that session's client.
fn rest_an_order_and_stop(server: &mut Server) -> RawClient {
    let mut client = RawClient::logged_on(server, 1);
    client.place(1, Side::BUY, 100, "461.2");
    server.signal(Signal::TERM);
    assert_eq!(client.until_closed(), ["Logout"]);
    client.stream.shutdown(Shutdown::Both).unwrap();
    assert!(server.wait().success());
    client
}

#[test]
fn a_torn_last_record_is_dropped_with_a_warning() {
    let mut server = Server::with_state(&[], "");
    let client = rest_an_order_and_stop(&mut server);
    for name in ["engine.journal", "sessions.journal"] {
        let torn_record = [0, 0, 0, 0, 96, 0, 1, 0, 7, 7, 7];
        change_file(&server, name, |bytes| bytes.extend(torn_record));
    }
    server.crash_and_restart();
    assert_eq!(
        server.log().matches("dropped a torn last record").count(),
        2
    );
    let mut client = client.reconnect(&server);
    assert_eq!(
        client
            .ask(&cancel(1, client.template(2, Side::BUY)))
            .get("Exec Type"),
        "4"
    );
}

#[test]
fn a_journal_cut_after_a_clean_stop_is_refused() {
    let mut server = Server::with_state(&[], "");
    rest_an_order_and_stop(&mut server);
    change_file(&server, "sessions.journal", |bytes| {
        bytes.truncate(bytes.len() - 12);
    });
    let refusal = server.serve_again(&[]).stderr;
    assert!(
        refusal.contains("ends before records that were sent"),
        "{refusal}"
    );
}

#[test]
fn a_kill_just_after_a_reject_does_not_ask_for_its_message_again() {
    let mut server = Server::with_state(&[], "");
    let mut client = RawClient::logged_on(&server, 1);
    assert_eq!(client.place(1, Side(9), 100, "461.2").name, "Reject");
    server.crash_and_restart();
    let mut client = RawClient::connect(server.primary, 1);
    client.next_out = 3;
    let reply = client.log_on(PASSWORD, 3);
    assert_eq!(reply.get("Next Expected Message Sequence"), "4");
}

#[test]
fn a_failed_first_start_fixes_nothing_and_a_later_one_names_the_flags_that_it_ignores() {
    let holder = Server::start(&[], "");
    let folder = TempDir::new().unwrap();
    let taken = format!("lookup = '{}'", holder.lookup);
    let config = fs::read_to_string(&holder.config)
        .unwrap()
        .replace("lookup = '127.0.0.1:0'", &taken);
    let config = write(&folder, "taken.toml", config);
    let state = &path_in(&folder, "state");
    let serve = |state: &str| {
        let mut serve = lionrock(&["serve", "--config", &config, "--state", state]);
        outcome(serve.args(["--date", "2026-12-18"]))
    };
    assert!(serve(state).stderr.contains("cannot listen"));
    assert!(serve(&config).stderr.contains("--state needs a folder"));

    let mut server = Server::start(
        &["--state", state, "--date", "2026-12-17", "--seed", "1"],
        "",
    );
    assert!(server.banner.contains("2026-12-17") && !server.log().contains("ignored"));
    RawClient::logged_on(&server, 1).ask(&Logout::default());
    server.crash_and_restart();
    assert!(server.log().contains("warning: --date, --seed ignored"));
}

#[test]
fn a_folder_that_cannot_be_trusted_is_refused_and_left_alone() {
    let mut server = Server::with_state(&[], "");
    rest_an_order_and_stop(&mut server);
    let refused_if = |name, change: fn(&mut Vec<u8>), phrase| {
        let sound = read_file(&server, name);
        change_file(&server, name, change);
        let before = contents(server.state());
        server.serve_again(&[]).assert_error(2, phrase);
        assert!(contents(server.state()) == before);
        write_file(&server, name, &sound);
    };
    let halve = |bytes: &mut Vec<u8>| bytes.truncate(bytes.len() / 2);

    let name = "sessions.journal";
    let cut_short = "sessions.journal: damaged: it ends before";
    refused_if(name, halve, cut_short);

    refused_if(name, Vec::clear, cut_short);
    let bad_record = "sessions.journal: damaged: the record at byte 0";
    refused_if(name, |bytes| bytes[9] ^= 1, bad_record);

    let name = "engine.journal";
    refused_if(name, halve, "engine.journal: damaged: it ends before");
    let bad_record = "engine.journal: damaged: the record at byte";
    refused_if(name, |bytes| bytes[500] ^= 1, bad_record);
    refused_if("engine.tail", |bytes| bytes[1] ^= 1, "engine.tail: damaged");

    let name = "market.json";
    let damaged = "market.json: damaged";
    refused_if(name, |bytes| flip(bytes, b"securities"), damaged);
    refused_if(name, |bytes| flip(bytes, b"checksum"), damaged);
    refused_if(name, |bytes| bytes.truncate(99), damaged);
    let damaged = "sessions.json: damaged";
    refused_if("sessions.json", |bytes| flip(bytes, b"CO00000777"), damaged);
    let newer = "format version 3 is newer";
    refused_if("../market.json", |bytes| bytes[10] = b'3', newer);

    let name = "feed.numbers";
    refused_if(name, |bytes| bytes.fill(7), "feed.numbers: damaged");
}

#[test]
fn a_second_process_on_the_folder_is_refused() {
    let server = Server::with_state(&[], "");
    let outcome = server.serve_again(&[]);
    outcome.assert_error(2, "in use by another Lionrock");
}

#[test]
fn a_full_disk_stops_order_entry_and_loses_nothing() {
    let mut server = Server::with_state(&[], "");
    server.set_limit(Resource::Fsize, 1 << 20);
    let mut client = RawClient::logged_on(&server, 1);
    let mut acknowledged = 0;
    while client.place(acknowledged + 1, Side::BUY, 100, "461.2").name != "Logout" {
        acknowledged += 1;
    }
    assert_eq!(server.wait().code(), Some(2));
    assert!(server.log().contains("order entry has stopped, because"));
    assert!(server.log().contains("engine.journal"));
    server.crash_and_restart();
    let mut client = client.reconnect(&server);
    let request = cancel(acknowledged, client.template(999_999, Side::BUY));
    assert_eq!(client.ask(&request).get("Exec Type"), "4");
}

#[test]
fn with_sync_what_a_power_cut_leaves_of_unsynced_pages_is_dropped() {
    let mut server = Server::with_state(&["--sync", "--speed", "0"], "");
    let mut client = RawClient::logged_on(&server, 1);
    client.place(1, Side::BUY, 100, "461.2");
    client.drain();
    // The second order stands for one whose answer was never sent. It is refused, so the feed has
    // no part in it.
    let synced = read_file(&server, "engine.journal").len();
    let header = |name| read_file(&server, name)[..8].to_vec();
    eventually("the sync was noted", || {
        header("engine.tail")[..4] == (synced as u32 | 1).to_le_bytes()
    });
    let tails = ["engine.tail", "sessions.tail"].map(|name| (name, header(name)));
    let sessions = read_file(&server, "sessions.journal");
    client.place(2, Side::BUY, 1, "461.2");
    server.signal(Signal::KILL);
    server.wait();
    for (name, header) in tails {
        write_file(&server, name, &header);
    }
    write_file(&server, "sessions.journal", &sessions);
    change_file(&server, "engine.journal", |bytes| {
        bytes[synced + 48..][..16].fill(0);
    });

    server.crash_and_restart();
    server.expect_log("engine.journal: dropped an end that had not been synced");
    let mut client = RawClient::connect(server.primary, 1);
    client.next_out = 4;
    assert_eq!(client.log_on(PASSWORD, 4).name, "Logon");
    client.send(&cancel(1, client.template(3, Side::BUY)));
    assert!(client.drain().last().unwrap().contains("23=4"));

    // What is known to have been synced is not given up.
    server.signal(Signal::KILL);
    server.wait();
    change_file(&server, "engine.tail", |bytes| bytes.truncate(8));
    change_file(&server, "engine.journal", |bytes| bytes[9] ^= 1);
    let outcome = server.serve_again(&[]);
    outcome.assert_error(2, "engine.journal: damaged");
}
