//! Clients that go away, fall behind, or ask for messages again.

use std::time::Duration;

use lionrock_perf::{Client, Order};
use lionrock_proto::ocgc::{
    ExecutionReport, Heartbeat, MassCancelRequest, MassCancelScope, ResendRequest, Side,
    TestRequest,
};
use lionrock_proto::{Price, Quantity, SecurityCode};
use rustix::process::Signal;

use crate::server::{PATIENCE, Server};
use crate::wire::Wire;

const PING: TestRequest = TestRequest { test_request_id: 7 };

fn cancel_all(wire: &mut Wire, id: u32) {
    let order = wire.order(id, Side::BUY, 0, "1");
    wire.ask(&MassCancelRequest {
        client_order_id: order.client_order_id,
        submitting_broker_id: order.submitting_broker_id,
        transaction_time: order.transaction_time,
        mass_cancel_request_type: MassCancelScope::ALL,
        ..MassCancelRequest::default()
    });
}

under_both_layouts! {
    fn after_a_reset_nothing_stale_reaches_the_newcomer_and_the_rest_is_recovered(server) {
        let mut first = Wire::logged_on(&server, 1);
        let frames: Vec<_> = (1..=1000).map(|id| first.frame(&first.order(id, Side::BUY, 100, "461.2"))).collect();
        first.write(&frames.concat());
        socket2::SockRef::from(&first.stream).set_linger(Some(Duration::ZERO)).unwrap();
        drop(first);

        let mut other = Wire::logged_on(&server, 2);
        let mut same = Wire::connect(server.mirror, 1);
        same.next = 1002;
        let reply = same.ask(&Wire::logon(&Wire::password(), 2));
        let arrived: u32 = reply.get("Next Expected Message Sequence").parse::<u32>().unwrap().min(1002) - 2;
        assert_eq!(reply.header.sequence, arrived + 2);
        let recovered = if arrived > 0 { same.recovered() } else { vec![] };
        assert!(recovered.iter().map(|it| it.get("Client Order ID").parse::<u32>().unwrap()).eq(1..=arrived));
        assert_eq!(other.ask(&PING).header.sequence, 2);
    }

    fn a_resend_is_the_same_bytes_and_does_not_hold_up_others(server) {
        const ORDERS: u32 = 100_000;
        let (mut wire, mut other) = (Wire::logged_on(&server, 1), Wire::logged_on(&server, 2));
        let mut bodies = Vec::new();
        for batch in 0..ORDERS / 1000 {
            wire.send_orders(batch * 1000 + 1..=batch * 1000 + 1000, Side::BUY, 1, "461.2");
            bodies.extend((0..1000).map(|_| wire.receive_frame().unwrap()));
        }
        let before = server.resident_kib();
        wire.send(&ResendRequest { start_sequence: 2, end_sequence: 0 });
        wire.send(&PING);
        for id in 1..=100 {
            assert_eq!(other.ask(&other.order(id, Side::BUY, 100, "461.2")).get("Exec Type"), "0");
            std::thread::sleep(Duration::from_millis(2));
        }
        // The resend is 27 MB.
        assert!(server.resident_kib() < before + 5000);
        for mut first in bodies {
            let again = wire.receive_frame().unwrap();
            first[8] = 1;
            assert_eq!(again[..again.len() - 4], first[..first.len() - 4]);
        }
        let after = wire.receive();
        assert_eq!((after.name, after.header.sequence, after.header.poss_dup), ("Heartbeat", ORDERS + 2, false));
    }

    fn a_client_that_skips_a_number_and_keeps_sending_is_asked_once(server) {
        let mut wire = Wire::logged_on(&server, 1);
        let (skipped, before) = (wire.frame(&PING), server.resident_kib());
        wire.send_orders(1..=100_000, Side::BUY, 100, "461.2");
        wire.write(&skipped);
        assert_eq!([(); 2].map(|()| wire.receive().bits()), ["0=2 1=0", "0=7"]);
        assert!(server.resident_kib() < before + 5000);
    }

    fn a_client_that_stops_reading_is_cut_off_and_recovers_everything(server) {
        const FILLS: u32 = 90_000;
        let (mut seller, mut buyer) = (Wire::logged_on(&server, 1), Wire::logged_on(&server, 2));
        socket2::SockRef::from(&seller.stream).set_recv_buffer_size(65536).unwrap();
        seller.send_orders(1..=30, Side::SELL, 300_000, "461.2");
        assert!((0..30).all(|_| seller.receive().get("Exec Type") == "0"));
        for batch in 0..FILLS / 1000 {
            buyer.send_orders(batch * 1000 + 1..=batch * 1000 + 1000, Side::BUY, 100, "461.2");
            assert!((0..2000).all(|_| buyer.receive_frame().is_some()));
        }
        server.expect_log("CO00000001: cut off: it has stopped reading");
        let recovered = seller.reconnect(&server).recovered();
        assert!(recovered.iter().map(|it| it.get("Trade Match ID").parse::<u64>().unwrap() - 7_000_000_000_000).eq(1..=FILLS.into()));
    }

    fn a_stop_waits_for_a_client_to_read_its_reports(server) {
        const ORDERS: u32 = 12_000;
        let mut wire = Wire::logged_on(&server, 1);
        socket2::SockRef::from(&wire.stream).set_recv_buffer_size(65536).unwrap();
        for batch in 0..ORDERS / 1000 {
            wire.send_orders(batch * 1000 + 1..=batch * 1000 + 1000, Side::BUY, 100, "461.2");
            assert!((0..1000).all(|_| wire.receive_frame().is_some()));
        }
        cancel_all(&mut wire, ORDERS + 1);
        server.signal(Signal::TERM);
        let names = wire.until_closed();
        assert_eq!((names.len(), names.last()), (ORDERS as usize + 1, Some(&"Logout")));
    }

    fn a_heartbeat_never_comes_before_the_logon_reply(server, "heartbeat_ms = 1") {
        for session in 1..=5 {
            let mut wire = Wire::connect(server.primary, session);
            std::thread::sleep(Duration::from_millis(30));
            assert_eq!(wire.ask(&Wire::logon(&Wire::password(), 1)).name, "Logon");
            wire.send(&Heartbeat::default());
        }
    }
}

#[test]
fn a_client_that_reads_slowly_is_not_taken_for_one_that_has_stopped() {
    const ORDERS: u32 = 70_000;
    let server = Server::start(&[], "");
    let mut wire = Wire::logged_on(&server, 1);
    socket2::SockRef::from(&wire.stream)
        .set_recv_buffer_size(65536)
        .unwrap();
    for batch in 0..ORDERS / 1000 {
        let price = ["461", "461.2"][batch as usize % 2];
        wire.send_orders(
            batch * 1000 + 1..=batch * 1000 + 1000,
            Side::BUY,
            100,
            price,
        );
        assert!((0..1000).all(|_| wire.receive_frame().is_some()));
    }
    cancel_all(&mut wire, ORDERS + 1);
    for batch in 0..ORDERS / 100 {
        assert!(
            (0..100).all(|_| wire.receive_frame().is_some()),
            "{}",
            server.log()
        );
        std::thread::sleep(Duration::from_millis(if batch < 50 { 40 } else { 0 }));
    }
}

#[test]
fn the_client_library_recovers_across_a_crash() {
    let mut server = Server::with_state(&[], "");
    let order = |side| Order::limit(side, SecurityCode(700), Quantity(100), Price(461_200));
    let mut seller = Client::connect(server.lookup, &server.login(1)).unwrap();
    seller
        .new_order(&order(lionrock_proto::Side::Sell))
        .unwrap();
    assert_eq!(seller.wait(PATIENCE, |_| {}).unwrap(), 1);
    server.crash_and_restart();
    let lost = seller
        .new_order(&order(lionrock_proto::Side::Sell))
        .unwrap();

    let mut buyer = Client::connect(server.lookup, &server.login(2)).unwrap();
    buyer.new_order(&order(lionrock_proto::Side::Buy)).unwrap();
    buyer.wait(PATIENCE, |_| {}).unwrap();
    assert_eq!(
        seller.reconnect(server.lookup, &server.login(1)).unwrap(),
        lost.0..lost.0 + 1
    );
    let mut types = Vec::new();
    seller
        .wait(PATIENCE, |frame| {
            types.push(frame.decode::<ExecutionReport>().unwrap().exec_type.0)
        })
        .unwrap();
    assert_eq!(types, b"F");
    seller.log_out().unwrap();
}

#[test]
fn the_client_library_reconnects_after_a_logon_whose_reply_it_never_saw() {
    let server = Server::start(&[], "");
    let order = Order::limit(
        lionrock_proto::Side::Sell,
        SecurityCode(700),
        Quantity(100),
        Price(461_200),
    );
    let mut client = Client::connect(server.lookup, &server.login(1)).unwrap();
    client.new_order(&order).unwrap();
    client.flush().unwrap();
    rustix::net::shutdown(&client, rustix::net::Shutdown::Write).unwrap();
    server.expect_log("CO00000001: disconnected");
    let mut unseen = Wire::connect(server.primary, 1);
    unseen.next = 3;
    assert_eq!(unseen.ask(&Wire::logon(&Wire::password(), 3)).name, "Logon");
    unseen.stream.shutdown(std::net::Shutdown::Write).unwrap();
    unseen.until_closed();

    assert!(
        client
            .reconnect(server.lookup, &server.login(1))
            .unwrap()
            .is_empty()
    );
    assert_eq!(client.wait(PATIENCE, |_| {}).unwrap(), 1);
    client.log_out().unwrap();
}

#[test]
fn a_logon_straight_after_the_days_last_logout_is_in_the_next_day() {
    for crash in [false, true] {
        let day = ["--date", "2026-12-21", "--at", "23:59:59", "--speed", "0"];
        let mut server = Server::with_state(&day, "");
        let mut wire = Wire::logged_on(&server, 1);
        wire.ask(&wire.order(1, Side::BUY, 100, "461.2"));
        server.args = vec!["--speed".into(), "0.5".into()];
        server.crash_and_restart();
        assert_eq!(
            wire.reconnect(&server).receive().bits(),
            "0=The trading day has ended 1=101"
        );
        if crash {
            server.args = vec!["--speed".into(), "0".into()];
            server.crash_and_restart();
            assert!(server.banner.contains("2026-12-22"));
        }
        assert_eq!(Wire::logged_on(&server, 1).ask(&PING).header.sequence, 2);
    }
}
