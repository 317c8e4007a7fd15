//! Injected faults, as a client and a receiver meet them.

use std::io::ErrorKind;
use std::net::TcpStream;
use std::time::{Duration, Instant};

use lionrock_perf::Client;
use lionrock_proto::ocgc::{ResendRequest, Side, TestRequest};
use lionrock_proto::omdc::Stream;
use tempfile::TempDir;

use crate::receiver::Receiver;
use crate::server::{Server, eventually, run, write};
use crate::wire::Wire;

fn inject(server: &Server, fault: &str) {
    server.ctl(&format!("fault {fault} --session CO00000001"));
}

fn is_refused(address: std::net::SocketAddr) -> bool {
    TcpStream::connect(address).is_err_and(|error| error.kind() == ErrorKind::ConnectionRefused)
}

under_both_layouts! {
    fn a_session_skips_numbers_resends_and_has_its_orders_rejected_delayed_and_throttled(server) {
        let mut wire = Wire::logged_on(&server, 1);
        let first = wire.ask(&wire.order(1, Side::BUY, 100, "460"));
        inject(&server, "skip-sequence --count 2");
        let heartbeat = wire.receive();
        assert_eq!((heartbeat.name, heartbeat.header.sequence), ("Heartbeat", 5));

        inject(&server, "poss-resend");
        let again = wire.receive();
        assert_eq!((again.header.sequence, again.header.poss_resend, again.bits()), (6, true, first.bits()));
        let fill = wire.ask(&ResendRequest { start_sequence: 3, end_sequence: 0 });
        let replayed = wire.receive().header;
        assert_eq!((fill.get("New Sequence Number"), replayed.poss_dup, replayed.poss_resend), ("6", true, true));

        inject(&server, "reject-orders --count 2");
        let reasons = [2, 3, 4].map(|id| wire.ask(&wire.order(id, Side::BUY, 100, "460")).get("Reason").to_owned());
        assert_eq!(reasons, ["Rejected by an injected fault", "Rejected by an injected fault", "-"]);

        inject(&server, "delay-orders --delay 300ms");
        let sent = Instant::now();
        assert_eq!(wire.ask(&wire.order(5, Side::BUY, 100, "460")).get("Exec Type"), "0");
        assert!(sent.elapsed() >= Duration::from_millis(300));

        inject(&server, "throttle --rate 2");
        let three: Vec<_> = [6, 7, 8].into_iter().flat_map(|id| wire.frame(&wire.order(id, Side::BUY, 100, "460"))).collect();
        wire.write(&three);
        assert_eq!([(); 3].map(|()| wire.receive().name), ["Execution Report", "Execution Report", "Business Message Reject"]);
        server.ctl("fault clear");
        assert_eq!(wire.ask(&wire.order(8, Side::BUY, 100, "460")).get("Exec Type"), "0");
        server.expect_log("market time: throttle, session CO00000001, 2 a second");
        assert_eq!(server.ctl("faults").as_array().unwrap().len(), 6);
    }
}

#[test]
fn a_disconnect_and_a_half_open_connection_cancel_orders_and_a_failover_does_not() {
    let config = "[[session]]\ncomp_id = 'CO00000001'\npassword = 'Lion2026'\nbrokers = [1001]\ncancel_on_disconnect_ms = 1";
    let server = Server::start(&[], config);
    let resting = || server.ctl("status")["resting"].as_u64().unwrap();
    let mut wire = Wire::logged_on(&server, 1);
    wire.ask(&wire.order(1, Side::BUY, 100, "460"));
    inject(&server, "disconnect");
    assert!(wire.until_closed().is_empty());
    eventually("its order was cancelled", || resting() == 0);
    assert!(
        server
            .try_ctl("fault disconnect --session CO00000001")
            .stderr
            .contains("is not logged on")
    );

    let mut wire = wire.reconnect(&server);
    wire.recovered();
    wire.ask(&wire.order(2, Side::BUY, 100, "460"));
    inject(&server, "half-open");
    let mut abandoned = wire.stream.try_clone().unwrap();
    std::io::Write::write_all(
        &mut abandoned,
        &wire.frame(&TestRequest { test_request_id: 1 }),
    )
    .unwrap();
    wire.next -= 1;
    eventually("that one was too", || resting() == 0);
    let mut wire = wire.reconnect(&server);
    wire.recovered();
    abandoned.set_nonblocking(true).unwrap();
    assert_eq!(
        abandoned.peek(&mut [0]).unwrap_err().kind(),
        ErrorKind::WouldBlock
    );

    wire.ask(&wire.order(3, Side::BUY, 100, "460"));
    let mut on_mirror = Wire::connect(server.mirror, 2);
    on_mirror.send_logon(1);
    on_mirror.receive();
    server.ctl("fault gateway-failover");
    assert!(wire.until_closed().is_empty() && is_refused(server.primary));
    assert!(on_mirror.until_pong().is_empty());
    Client::connect(server.lookup, &server.login(3))
        .unwrap()
        .log_out()
        .unwrap();
    server.ctl("fault clear");
    let mut wire = wire.reconnect(&server);
    assert!(wire.until_pong().is_empty() && resting() == 1);
}

#[test]
fn a_site_failover_shuts_every_port_and_is_signalled() {
    let server = Server::start(&[], "");
    let (signal, mut wire) = (
        Receiver::join(server.feed.get(9).unwrap().line_b),
        Wire::logged_on(&server, 1),
    );
    let mut statuses = signal
        .messages()
        .filter_map(|it| Some(it.split_once("DRStatus=")?.1.to_owned()));
    server.ctl("fault site-failover --for 1m");
    assert!(
        wire.until_closed().is_empty()
            && [server.lookup, server.primary, server.mirror]
                .into_iter()
                .all(is_refused)
    );
    assert_eq!(statuses.next().unwrap(), "1");
    server.ctl("fault site-failover --for 10ms");
    assert!(statuses.any(|it| it == "2"));
    eventually("the ports opened", || !is_refused(server.primary));
    assert!(wire.reconnect(&server).until_pong().is_empty());

    server.ctl("fault site-failover --for 10m");
    server.ctl("next-day");
    eventually("the new day ended it", || !is_refused(server.primary));
    let book = Receiver::join(server.channel(Stream::FullTick, 700).line_a);
    server.ctl("order buy 700 100 460");
    assert!(book.messages().any(|it| it.contains("Add Order")));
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
    let [a, b] = lines.map(|line| line.messages().find(|it| it.contains("Add Order")).unwrap());
    assert!(
        a.contains("Quantity=200") && b.contains("Quantity=100"),
        "{a} {b}"
    );
    server.expect_log(&format!(
        "fault: drop on line A of channel 37, messages {0} to {0}",
        b.split(' ').next().unwrap()
    ));
}

#[test]
fn a_plan_comes_by_both_clocks_each_day_and_its_mistakes_have_their_line() {
    let folder = TempDir::new().unwrap();
    let plan = "[[fault]]\nafter = '1ms'\nkind = 'clear'\n[[fault]]\nat = 09:00:00\nkind = 'silence'\n[[fault]]\nat = 11:00:00\nkind = 'drop'\n";
    let server = Server::start(
        &[
            "--speed",
            "0",
            "--faults",
            &write(&folder, "plan.toml", plan),
        ],
        "",
    );
    let kinds = || {
        Vec::from_iter(
            server
                .ctl("faults")
                .as_array()
                .unwrap()
                .iter()
                .rev()
                .map(|it| it["kind"].as_str().unwrap().to_owned()),
        )
        .join(" ")
    };
    for (line, expected) in [
        ("status", "clear"),
        ("clock 11:00:00", "clear drop"),
        ("next-day 09:00:00", "clear drop silence"),
    ] {
        server.ctl(line);
        eventually(expected, || kinds() == expected);
    }
    drop(Server::start(
        &[
            "--faults",
            concat!(env!("CARGO_MANIFEST_DIR"), "/examples/faults.toml"),
        ],
        "",
    ));

    for (fault, problem) in [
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
            "line 12: unknown variant `melt`",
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
        assert!(
            outcome.status == Some(2) && outcome.stderr.contains(problem),
            "{outcome:?}"
        );
    }
}
