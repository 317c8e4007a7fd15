//! Injected faults, as a client and a receiver meet them.

use std::io::{ErrorKind, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::{Duration, Instant};

use lionrock_perf::Client;
use lionrock_proto::ocgc::{ResendRequest, Side, TestRequest};
use lionrock_proto::omdc::Stream;
use tempfile::TempDir;

use crate::process::run;
use crate::raw_client::RawClient;
use crate::receiver::{Receiver, sequence_of};
use crate::server::Server;
use crate::support::{eventually, write};

fn inject(server: &Server, fault: &str) {
    server.ctl(&format!("fault {fault} --session CO00000001"));
}

fn is_refused(address: SocketAddr) -> bool {
    TcpStream::connect(address).is_err_and(|error| error.kind() == ErrorKind::ConnectionRefused)
}

under_both_layouts!(
    a_session_skips_numbers_resends_and_has_its_orders_rejected_delayed_and_throttled
);
fn a_session_skips_numbers_resends_and_has_its_orders_rejected_delayed_and_throttled(
    server: Server,
) {
    let mut client = RawClient::logged_on(&server, 1);
    let first = client.place(1, Side::BUY, 100, "460");
    inject(&server, "skip-sequence --count 2");
    let heartbeat = client.receive();
    assert_eq!(
        (heartbeat.name, heartbeat.header.sequence),
        ("Heartbeat", 5)
    );

    inject(&server, "poss-resend");
    let again = client.receive();
    assert_eq!(
        (
            again.header.sequence,
            again.header.poss_resend,
            again.bits()
        ),
        (6, true, first.bits())
    );
    let gap_fill = client.ask(&ResendRequest {
        start_sequence: 3,
        end_sequence: 0,
    });
    let replayed = client.receive().header;
    assert_eq!(
        (
            gap_fill.get("New Sequence Number"),
            replayed.poss_dup,
            replayed.poss_resend
        ),
        ("6", true, true)
    );

    inject(&server, "reject-orders --count 2");
    let reasons = [2, 3, 4].map(|id| {
        client
            .place(id, Side::BUY, 100, "460")
            .get("Reason")
            .to_owned()
    });
    assert_eq!(
        reasons,
        [
            "Rejected by an injected fault",
            "Rejected by an injected fault",
            "-"
        ]
    );

    inject(&server, "delay-orders --delay 300ms");
    let sent = Instant::now();
    assert_eq!(client.place(5, Side::BUY, 100, "460").get("Exec Type"), "0");
    assert!(sent.elapsed() >= Duration::from_millis(300));

    inject(&server, "throttle --rate 2");
    client.send_orders(6..=8, Side::BUY, 100, "460");
    let names: Vec<_> = (0..3).map(|_| client.receive().name).collect();
    assert_eq!(
        names,
        [
            "Execution Report",
            "Execution Report",
            "Business Message Reject"
        ]
    );
    server.ctl("fault clear");
    assert_eq!(client.place(8, Side::BUY, 100, "460").get("Exec Type"), "0");
    server.expect_log("market time: throttle, session CO00000001, 2 a second");
    assert_eq!(server.ctl("faults").as_array().unwrap().len(), 6);
}

#[test]
fn a_disconnect_and_a_half_open_connection_cancel_orders_and_a_failover_does_not() {
    let config = "[[session]]\ncomp_id = 'CO00000001'\npassword = 'Lion2026'\n\
                  brokers = [1001]\ncancel_on_disconnect_ms = 1";
    let server = Server::start(&[], config);
    let resting = || server.ctl("status")["resting"].as_u64().unwrap();
    let mut client = RawClient::logged_on(&server, 1);
    client.place(1, Side::BUY, 100, "460");
    inject(&server, "disconnect");
    assert!(client.until_closed().is_empty());
    eventually("its order was cancelled", || resting() == 0);
    let again = server.try_ctl("fault disconnect --session CO00000001");
    assert!(again.stderr.contains("is not logged on"));

    let mut client = client.reconnect(&server);
    client.recovered();
    client.place(2, Side::BUY, 100, "460");
    inject(&server, "half-open");
    let mut abandoned = client.stream.try_clone().unwrap();
    let never_read = client.frame(&TestRequest { test_request_id: 1 });
    abandoned.write_all(&never_read).unwrap();
    client.next_out -= 1;
    eventually("that one was too", || resting() == 0);
    let mut client = client.reconnect(&server);
    client.recovered();
    abandoned.set_nonblocking(true).unwrap();
    assert_eq!(
        abandoned.peek(&mut [0]).unwrap_err().kind(),
        ErrorKind::WouldBlock
    );

    client.place(3, Side::BUY, 100, "460");
    let mut on_mirror = RawClient::connect(server.mirror, 2);
    on_mirror.send_logon(1);
    on_mirror.receive();
    server.ctl("fault gateway-failover");
    assert!(client.until_closed().is_empty());
    assert!(is_refused(server.primary));
    assert!(on_mirror.drain().is_empty());
    Client::connect(server.lookup, &server.login(3))
        .unwrap()
        .log_out()
        .unwrap();
    server.ctl("fault clear");
    let mut client = client.reconnect(&server);
    assert!(client.drain().is_empty());
    assert_eq!(resting(), 1);
}

#[test]
fn a_site_failover_shuts_every_port_and_is_signalled() {
    let server = Server::start(&[], "");
    let signal = Receiver::join(server.feed.get(9).unwrap().line_b);
    let mut client = RawClient::logged_on(&server, 1);
    let mut statuses = signal
        .messages()
        .filter_map(|line| line.split("DRStatus=").nth(1).map(String::from));
    server.ctl("fault site-failover --for 1m");
    assert!(client.until_closed().is_empty());
    for address in [server.lookup, server.primary, server.mirror] {
        assert!(is_refused(address));
    }
    assert_eq!(statuses.next().unwrap(), "1");
    server.ctl("fault site-failover --for 10ms");
    assert!(statuses.any(|it| it == "2"));
    eventually("the ports opened", || !is_refused(server.primary));
    assert!(client.reconnect(&server).drain().is_empty());

    server.ctl("fault site-failover --for 10m");
    server.ctl("next-day");
    eventually("the new day ended it", || !is_refused(server.primary));
    let book = Receiver::join(server.channel(Stream::FullTick, 700).line_a);
    server.ctl("order buy 700 100 460");
    book.wait_for("Add Order");
}

#[test]
fn a_dropped_packet_is_missing_on_its_line_only_and_is_logged() {
    let server = Server::start(&[], "");
    let channel = server.channel(Stream::FullTick, 700);
    let lines = [channel.line_a, channel.line_b].map(Receiver::join);
    for line in [
        "fault drop --line a --channel 37 --count 1",
        "order buy 700 100 460",
        "order buy 700 200 460",
    ] {
        server.ctl(line);
    }
    let [on_a, on_b] = lines.map(|line| line.wait_for("Add Order"));
    assert!(on_a.contains("Quantity=200"), "{on_a}");
    assert!(on_b.contains("Quantity=100"), "{on_b}");
    let dropped = sequence_of(&on_b);
    server.expect_log(&format!(
        "fault: drop on line A of channel 37, messages {dropped} to {dropped}"
    ));
}

#[test]
fn a_plan_comes_by_both_clocks_each_day_and_its_mistakes_have_their_line() {
    let folder = TempDir::new().unwrap();
    let plan = "[[fault]]\nafter = '1ms'\nkind = 'clear'\n\
                [[fault]]\nat = 09:00:00\nkind = 'silence'\n\
                [[fault]]\nat = 11:00:00\nkind = 'drop'\n";
    let plan_path = write(&folder, "plan.toml", plan);
    let server = Server::start(&["--speed", "0", "--faults", &plan_path], "");
    let kinds = || {
        let faults = server.ctl("faults");
        let oldest_first = faults.as_array().unwrap().iter().rev();
        let kinds: Vec<_> = oldest_first
            .map(|fault| fault["kind"].as_str().unwrap())
            .collect();
        kinds.join(" ")
    };
    for (line, expected) in [
        ("status", "clear"),
        ("clock 11:00:00", "clear drop"),
        ("next-day 09:00:00", "clear drop silence"),
    ] {
        server.ctl(line);
        eventually(expected, || kinds() == expected);
    }
    let example = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/faults.toml");
    drop(Server::start(&["--faults", example], ""));

    for (fault, problem) in [
        (
            "kind = 'sequence-reset'\nat = 10:00:01",
            "line 10: a second Sequence Reset comes only before 09:00:00",
        ),
        (
            "kind = 'drop'",
            "line 10: a fault needs either `at` or `after`",
        ),
        (
            "after = '1s'\nkind = 'drop'\nchannel = 10",
            "line 10: channel 10 is off",
        ),
        (
            "after = '1s'\nkind = 'melt'",
            "line 12: unknown value `melt`",
        ),
        (
            "after = '1s'\nkind = 'drop'\npercent = 101",
            "line 10: `percent` is above 0 and at most 100",
        ),
        (
            "after = '1s'\nkind = 'disconnect'\nsession = 'X'",
            "line 10: there is no session \"X\"",
        ),
        (
            "after = '1s'\nkind = 'silence'\ncount = 1",
            "line 10: silence does not take `count`",
        ),
        (
            "after = '1s'\nkind = 'throttle'\nsession = 'X'",
            "line 10: throttle needs `rate`",
        ),
    ] {
        let path = write(&folder, "bad.toml", format!("{plan}[[fault]]\n{fault}"));
        let outcome = run(&["demo", "--faults", &path]);
        outcome.assert_error(2, problem);
    }
}
