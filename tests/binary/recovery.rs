//! Clients that go away, fall behind, or ask for messages again.

use std::net::Shutdown;
use std::ops::RangeInclusive;
use std::time::Duration;

use lionrock_perf::{Client, Order};
use lionrock_proto::ocgc::{ExecutionReport, Heartbeat, ResendRequest, Side, TestRequest};
use lionrock_proto::{Price, Quantity, SecurityCode};
use rustix::process::Signal;

use crate::raw_client::{PASSWORD, RawClient};
use crate::requests::cancel_all;
use crate::server::Server;
use crate::support::TIMEOUT;

const PING: TestRequest = TestRequest { test_request_id: 7 };

/// The IDs from 1 to `count`, a thousand at a time.
fn batches(count: u32) -> impl Iterator<Item = RangeInclusive<u32>> {
    (1..=count).step_by(1000).map(|first| first..=first + 999)
}

/// One board lot of security 700, for the client library.
fn one_lot(side: lionrock_proto::Side) -> Order {
    Order::limit(side, SecurityCode(700), Quantity(100), Price(461_200))
}

under_both_layouts!(after_a_reset_nothing_stale_reaches_a_new_client_and_the_rest_is_recovered);
fn after_a_reset_nothing_stale_reaches_a_new_client_and_the_rest_is_recovered(server: Server) {
    let mut first = RawClient::logged_on(&server, 1);
    first.send_orders(1..=1000, Side::BUY, 100, "461.2");
    first.reset_on_close();
    drop(first);

    let mut other = RawClient::logged_on(&server, 2);
    let mut same = RawClient::connect(server.mirror, 1);
    same.next_out = 1002;
    let reply = same.log_on(PASSWORD, 2);
    let awaited: u32 = reply.get("Next Expected Message Sequence").parse().unwrap();
    let arrived = awaited.min(1002) - 2;
    assert_eq!(reply.header.sequence, arrived + 2);
    let recovered = if arrived > 0 {
        same.recovered()
    } else {
        vec![]
    };
    let ids = recovered
        .iter()
        .map(|report| report.get("Client Order ID").parse::<u32>().unwrap());
    assert!(ids.eq(1..=arrived));
    assert_eq!(other.ask(&PING).header.sequence, 2);
}

under_both_layouts!(a_resend_is_the_same_bytes_and_does_not_hold_up_others);
fn a_resend_is_the_same_bytes_and_does_not_hold_up_others(server: Server) {
    const ORDERS: u32 = 100_000;
    let mut client = RawClient::logged_on(&server, 1);
    let mut other = RawClient::logged_on(&server, 2);
    let mut bodies = Vec::new();
    for ids in batches(ORDERS) {
        client.send_orders(ids, Side::BUY, 1, "461.2");
        bodies.extend((0..1000).map(|_| client.receive_frame().unwrap()));
    }
    let before = server.resident_kib();
    client.send(&ResendRequest {
        start_sequence: 2,
        end_sequence: 0,
    });
    client.send(&PING);
    for id in 1..=100 {
        assert_eq!(
            other.place(id, Side::BUY, 100, "461.2").get("Exec Type"),
            "0"
        );
        std::thread::sleep(Duration::from_millis(2));
    }
    // The resend is 27 MB.
    assert!(server.resident_kib() < before + 5000);
    for mut first in bodies {
        let again = client.receive_frame().unwrap();
        // They differ only in PossDup, and so in the checksum.
        first[8] = 1;
        assert_eq!(again[..again.len() - 4], first[..first.len() - 4]);
    }
    let after = client.receive();
    assert_eq!(
        (after.name, after.header.sequence, after.header.poss_dup),
        ("Heartbeat", ORDERS + 2, false)
    );
}

under_both_layouts!(a_client_that_skips_a_number_and_keeps_sending_is_asked_once);
fn a_client_that_skips_a_number_and_keeps_sending_is_asked_once(server: Server) {
    let mut client = RawClient::logged_on(&server, 1);
    let skipped = client.frame(&PING);
    let before = server.resident_kib();
    client.send_orders(1..=100_000, Side::BUY, 100, "461.2");
    client.write(&skipped);
    assert_eq!(client.receive().bits(), "0=2 1=0");
    assert_eq!(client.receive().bits(), "0=7");
    assert!(server.resident_kib() < before + 5000);
}

under_both_layouts!(a_client_that_stops_reading_is_cut_off_and_recovers_everything);
fn a_client_that_stops_reading_is_cut_off_and_recovers_everything(server: Server) {
    const FILLS: u32 = 90_000;
    let mut seller = RawClient::logged_on(&server, 1);
    let mut buyer = RawClient::logged_on(&server, 2);
    seller.shrink_receive_buffer();
    seller.send_orders(1..=30, Side::SELL, 300_000, "461.2");
    assert!((0..30).all(|_| seller.receive().get("Exec Type") == "0"));
    for ids in batches(FILLS) {
        buyer.send_orders(ids, Side::BUY, 100, "461.2");
        assert!((0..2000).all(|_| buyer.receive_frame().is_some()));
    }
    server.expect_log("CO00000001: cut off: it has stopped reading");
    let recovered = seller.reconnect(&server).recovered();
    let match_ids = recovered
        .iter()
        .map(|report| report.get("Trade Match ID").parse::<u64>().unwrap());
    let trade_ids = match_ids.map(|id| id - 7_000_000_000_000);
    assert!(trade_ids.eq(1..=FILLS.into()));
}

under_both_layouts!(a_stop_waits_for_a_client_to_read_its_reports);
fn a_stop_waits_for_a_client_to_read_its_reports(server: Server) {
    const ORDERS: u32 = 12_000;
    let mut client = RawClient::logged_on(&server, 1);
    client.shrink_receive_buffer();
    for ids in batches(ORDERS) {
        client.send_orders(ids, Side::BUY, 100, "461.2");
        assert!((0..1000).all(|_| client.receive_frame().is_some()));
    }
    client.ask(&cancel_all(client.template(ORDERS + 1, Side::BUY)));
    server.signal(Signal::TERM);
    let names = client.until_closed();
    assert_eq!(
        (names.len(), names.last()),
        (ORDERS as usize + 1, Some(&"Logout"))
    );
}

under_both_layouts!(
    a_heartbeat_never_comes_before_the_logon_reply,
    "heartbeat_ms = 1"
);
fn a_heartbeat_never_comes_before_the_logon_reply(server: Server) {
    for session in 1..=5 {
        let mut client = RawClient::connect(server.primary, session);
        std::thread::sleep(Duration::from_millis(30));
        assert_eq!(client.log_on(PASSWORD, 1).name, "Logon");
        client.send(&Heartbeat::default());
    }
}

#[test]
fn a_client_that_reads_slowly_is_not_taken_for_one_that_has_stopped() {
    const ORDERS: u32 = 70_000;
    let server = Server::start(&[], "");
    let mut client = RawClient::logged_on(&server, 1);
    client.shrink_receive_buffer();
    for (ids, price) in batches(ORDERS).zip(["461", "461.2"].into_iter().cycle()) {
        client.send_orders(ids, Side::BUY, 100, price);
        assert!((0..1000).all(|_| client.receive_frame().is_some()));
    }
    client.ask(&cancel_all(client.template(ORDERS + 1, Side::BUY)));
    for batch in 0..ORDERS / 100 {
        assert!(
            (0..100).all(|_| client.receive_frame().is_some()),
            "{}",
            server.log()
        );
        if batch < 50 {
            std::thread::sleep(Duration::from_millis(40));
        }
    }
}

#[test]
fn the_client_library_recovers_across_a_crash() {
    let mut server = Server::with_state(&[], "");
    let sell = one_lot(lionrock_proto::Side::Sell);
    let buy = one_lot(lionrock_proto::Side::Buy);
    let mut seller = Client::connect(server.lookup, &server.login(1)).unwrap();
    seller.new_order(&sell).unwrap();
    assert_eq!(seller.wait(TIMEOUT, |_| {}).unwrap(), 1);
    server.crash_and_restart();
    let lost = seller.new_order(&sell).unwrap();

    let mut buyer = Client::connect(server.lookup, &server.login(2)).unwrap();
    buyer.new_order(&buy).unwrap();
    buyer.wait(TIMEOUT, |_| {}).unwrap();
    assert_eq!(
        seller.reconnect(server.lookup, &server.login(1)).unwrap(),
        lost.0..lost.0 + 1
    );
    let mut types = Vec::new();
    seller
        .wait(TIMEOUT, |frame| {
            types.push(frame.decode::<ExecutionReport>().unwrap().exec_type.0)
        })
        .unwrap();
    assert_eq!(types, b"F");
    seller.log_out().unwrap();
}

#[test]
fn the_client_library_reconnects_after_a_logon_whose_reply_it_never_saw() {
    let server = Server::start(&[], "");
    let order = one_lot(lionrock_proto::Side::Sell);
    let mut client = Client::connect(server.lookup, &server.login(1)).unwrap();
    client.new_order(&order).unwrap();
    client.flush().unwrap();
    rustix::net::shutdown(&client, rustix::net::Shutdown::Write).unwrap();
    server.expect_log("CO00000001: disconnected");
    let mut unseen = RawClient::connect(server.primary, 1);
    unseen.next_out = 3;
    assert_eq!(unseen.log_on(PASSWORD, 3).name, "Logon");
    unseen.stream.shutdown(Shutdown::Write).unwrap();
    unseen.until_closed();

    let lost = client.reconnect(server.lookup, &server.login(1)).unwrap();
    assert!(lost.is_empty());
    assert_eq!(client.wait(TIMEOUT, |_| {}).unwrap(), 1);
    client.log_out().unwrap();
}

#[test]
fn a_logon_straight_after_the_days_last_logout_is_in_the_next_day() {
    for crash in [false, true] {
        let day = ["--date", "2026-12-21", "--at", "23:59:59", "--speed", "0"];
        let mut server = Server::with_state(&day, "");
        let mut client = RawClient::logged_on(&server, 1);
        client.place(1, Side::BUY, 100, "461.2");
        server.args = vec!["--speed".into(), "0.5".into()];
        server.crash_and_restart();
        assert_eq!(
            client.reconnect(&server).receive().bits(),
            "0=The trading day has ended 1=101"
        );
        if crash {
            server.args = vec!["--speed".into(), "0".into()];
            server.crash_and_restart();
            assert!(server.banner.contains("2026-12-22"));
        }
        assert_eq!(
            RawClient::logged_on(&server, 1).ask(&PING).header.sequence,
            2
        );
    }
}
