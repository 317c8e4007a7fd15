//! What the configuration says about a session, on the wire. The sessions are those of the example.

use lionrock_proto::ocgc::{
    Logout, LookupRequest, PartyEntitlementsRequest, Password, Side, Str, TestRequest,
    ThrottleEntitlementRequest,
};
use rustix::process::Signal;

use crate::server::{Server, example_config};
use crate::wire::{Wire, cancel};

fn acme(server: &Server, number: u16) -> Wire {
    Wire::named(server.primary, &format!("ACME0{number}"), 3999 + 2 * number)
}

fn acme01(server: &Server) -> Wire {
    let mut wire = acme(server, 1);
    let [old, new] = ["Acme2026", "Lantern7"].map(Wire::encrypt);
    let mut logon = Wire::logon(&old, 1);
    logon.new_password = Some(Password::new(new.as_bytes()));
    assert_eq!(
        wire.ask(&logon).bits(),
        "2=2 3=1 4=Password expires in 90 days 5=1"
    );
    wire
}

#[test]
fn a_password_is_changed_kept_across_a_crash_and_locked_by_three_wrong_ones() {
    let mut server = Server::with_state(&[], &example_config());
    assert_eq!(
        acme(&server, 1)
            .ask(&Wire::logon(&Wire::encrypt("Acme2026"), 1))
            .get("Session Status"),
        "100"
    );
    let mut wire = acme(&server, 1);
    let [old, new] = ["Acme2026", "Lantern7"].map(Wire::encrypt);
    let mut logon = Wire::logon(&old, 2);
    logon.new_password = Some(Password::new(new.as_bytes()));
    assert_eq!(wire.ask(&logon).get("Session Status"), "1");

    let mut status_for = |password| {
        server.crash_and_restart();
        let mut wire = acme(&server, 1);
        wire.next = 9;
        wire.ask(&Wire::logon(&Wire::encrypt(password), 1))
            .get("Session Status")
            .to_owned()
    };
    let passwords = [
        "Acme2026", "Lantern7", "Wrong001", "Wrong002", "Wrong003", "Lantern7",
    ];
    assert_eq!(
        passwords.map(&mut status_for),
        ["5", "0", "5", "5", "5", "6"]
    );
    for file in std::fs::read_dir(server.state()).unwrap() {
        let bytes = std::fs::read(file.unwrap().path()).unwrap();
        assert!(
            !bytes
                .windows(8)
                .any(|it| it == b"Acme2026" || it == b"Lantern7")
        );
    }
}

#[test]
fn only_a_registered_address_is_answered() {
    let server = Server::start(
        &[],
        &example_config().replace(r#"["127.0.0.1"]"#, r#"["127.0.0.2"]"#),
    );
    let mut lookup = Wire::named(server.lookup, "ACME01", 4001);
    assert_eq!(
        lookup
            .ask(&LookupRequest::ORDER_INPUT)
            .show("Status, Lookup Reject Code"),
        "1 0"
    );
    let mut wire = acme(&server, 1);
    wire.send(&Wire::logon(&Wire::encrypt("Acme2026"), 1));
    assert!(wire.until_closed().is_empty());
    server.expect_log("not among the session's `addresses`");
}

#[test]
fn an_older_client_gets_its_relaxations() {
    let server = Server::start(&[], &example_config());
    assert_eq!(
        Wire::named(server.lookup, "ACME02", 4003)
            .ask(&LookupRequest::ORDER_INPUT)
            .get("Status"),
        "1"
    );
    let mut wire = acme(&server, 2);
    assert_eq!(
        wire.ask(&Wire::logon("Acme2027", 1)).get("Session Status"),
        "0"
    );
    for (id, side) in [(1, Side::BUY), (2, Side::SELL)] {
        let mut order = wire.order(id, side, 100, "461.2");
        (order.submitting_bcan, order.broker_location_id) = (None, Some(Str::new("here")));
        order.transaction_time = Str::new("now");
        assert_eq!(wire.ask(&order).get("Exec Type"), "0");
    }
    assert_eq!(
        wire.receive()
            .show("Exec Type, Order Category, Aggressor Indicator"),
        "F 1 -"
    );
}

#[test]
fn entitlements_are_those_of_the_configuration() {
    let server = Server::start(&[], &example_config());
    let mut strict = acme01(&server);
    let request = ThrottleEntitlementRequest {
        user_request_id: Str::new("a"),
        user_request_type: 5,
        user_name: Str::new("ACME01"),
    };
    assert_eq!(
        strict.ask(&request).bits(),
        "0=a 1=ACME01 2=1 0=2 1=0 2=20 3=1 4=0"
    );
    let request = PartyEntitlementsRequest {
        entitlement_request_id: Str::new("b"),
    };
    assert_eq!(
        strict.ask(&request).bits(),
        "0=10000000003 1=b 2=0 3=2 4=0 5=4001"
    );
    assert_eq!(
        strict.receive().bits(),
        "0=10000000004 1=b 2=0 3=2 4=1 5=4002"
    );

    let mut maker = acme(&server, 2);
    maker.ask(&Wire::logon("Acme2027", 1));
    let market = |id, code| {
        format!("0=1 1=1 2=2 0=4000 1=7 2=10000 0=4001 1=7 2=20 3={id} 4=1 0=1 1={code} 2=8 3=XHKG")
    };
    let markets = [market("200000000020", 2800), market("200000000021", 15000)].join(" ");
    assert_eq!(
        maker.ask(&request).bits(),
        format!("0=20000000002 1=b 2=0 3=1 4=1 5=4003 6=2 {markets}")
    );
}

#[test]
fn a_burst_is_throttled_and_a_throttled_id_stays_free() {
    let server = Server::start(&[], &example_config());
    let mut wire = acme01(&server);
    let frames: Vec<u8> = (1..=60)
        .flat_map(|id| wire.frame(&wire.order(id, Side::BUY, 100, "461.2")))
        .collect();
    wire.write(&frames);
    let answers: Vec<_> = (0..60).map(|_| wire.receive()).collect();
    assert!(answers[..20].iter().all(|it| it.get("Exec Type") == "0"));
    let refused = answers
        .iter()
        .rfind(|it| it.get("Business Reject Code") == "8")
        .unwrap();
    std::thread::sleep(std::time::Duration::from_millis(
        refused.get("Reason").parse::<u64>().unwrap() + 1000,
    ));
    let id = refused.get("Business Reject Reference ID").parse().unwrap();
    assert_eq!(
        wire.ask(&wire.order(id, Side::BUY, 100, "461.2"))
            .get("Exec Type"),
        "0"
    );
}

const CANCELS_AT_ONCE: &str = "[[session]]\ncomp_id = 'CO00000001'\npassword = 'Lion2026'\nbrokers = [1001]\ncancel_on_disconnect_ms = 0";

under_both_layouts! {
    fn a_logout_keeps_the_orders_even_if_the_client_does_not_wait_for_the_answer(server, CANCELS_AT_ONCE) {
        let mut wire = Wire::logged_on(&server, 1);
        for (id, gap) in [(1, 0), (2, 0), (3, 1)] {
            let order = wire.frame(&wire.order(id, Side::BUY, 100, "461.2"));
            wire.next += gap;
            let logout = wire.frame(&Logout::default());
            wire.write(&[order, logout].concat());
            socket2::SockRef::from(&wire.stream).set_linger(Some(std::time::Duration::ZERO)).unwrap();
            wire = wire.reconnect(&server);
            wire.until_pong();
            assert_eq!(server.ctl("status")["resting"], id);
        }
    }

    fn a_disconnect_cancels_what_is_left_of_an_order_and_a_logout_does_not(server, CANCELS_AT_ONCE) {
        let (mut seller, mut buyer) = (Wire::logged_on(&server, 1), Wire::logged_on(&server, 2));
        seller.ask(&seller.order(1, Side::SELL, 500, "461.2"));
        seller.ask(&Logout::default());
        buyer.ask(&buyer.order(1, Side::BUY, 200, "461.2"));
        assert_eq!(buyer.receive().get("Exec Type"), "F");
        let mut seller = seller.reconnect(&server);
        assert_eq!(seller.recovered()[0].show("Exec Type, Leaves Quantity"), "F 300");

        let recovered = seller.reconnect(&server).recovered();
        let fields = "Client Order ID, Exec Type, Cumulative Quantity, Leaves Quantity, Exec Restatement Reason";
        assert_eq!(recovered.iter().map(|it| it.show(fields)).collect::<Vec<_>>(), ["1 4 200 0 104"]);
    }
}

#[test]
fn an_order_survives_a_disconnect_in_a_no_cancellation_period_or_within_the_delay() {
    for (at, delay) in [("09:16:00", "= 0"), ("09:10:00", "= 60000")] {
        let server = Server::start(
            &["--at", at, "--speed", "0"],
            &CANCELS_AT_ONCE.replace("= 0", delay),
        );
        let mut wire = Wire::logged_on(&server, 1);
        assert_eq!(
            wire.ask(&wire.auction_order(1, Side::BUY, 100, "461.2"))
                .get("Exec Type"),
            "0"
        );
        let mut wire = wire.reconnect(&server);
        assert_eq!(
            wire.ask(&TestRequest { test_request_id: 1 }).name,
            "Heartbeat"
        );
        let answer = wire.ask(&cancel(1, wire.order(2, Side::BUY, 0, "1")));
        assert_eq!(
            answer.show("Exec Type, Order Status"),
            if delay == "= 0" { "X 0" } else { "4 4" }
        );
    }
}

/// Changes the configuration for the next start.
fn reconfigure(server: &Server, change: impl Fn(String) -> String) {
    std::fs::write(
        &server.config,
        change(std::fs::read_to_string(&server.config).unwrap()),
    )
    .unwrap();
}

#[test]
fn a_pending_cancel_on_disconnect_outlasts_a_restart_and_happens_once() {
    for signal in [Signal::KILL, Signal::TERM] {
        let mut server = Server::with_state(&[], &CANCELS_AT_ONCE.replace("= 0", "= 60000"));
        let mut wire = Wire::logged_on(&server, 1);
        wire.ask(&wire.order(1, Side::BUY, 100, "461.2"));
        wire.stream.shutdown(std::net::Shutdown::Write).unwrap();
        wire.until_closed();
        server.signal(signal);
        server.wait();
        reconfigure(&server, |text| text.replace("= 60000", "= 0"));
        server.crash_and_restart();
        let mut wire = wire.reconnect(&server);
        assert_eq!(
            wire.recovered()[0].show("Exec Type, Exec Restatement Reason"),
            "4 104"
        );

        wire.ask(&wire.order(2, Side::BUY, 100, "461.2"));
        server.crash_and_restart();
        let mut wire = wire.reconnect(&server);
        assert_eq!(
            wire.ask(&cancel(2, wire.order(3, Side::BUY, 0, "1")))
                .show("Client Order ID, Exec Type"),
            "3 4"
        );
    }
}

#[test]
fn a_locked_built_in_session_is_blocked_at_lookup_until_it_is_given_a_password() {
    let mut server = Server::with_state(&[], "");
    let status = |server: &Server, password| {
        let mut wire = Wire::connect(server.primary, 7);
        wire.ask(&Wire::logon(&Wire::encrypt(password), 1))
            .get("Session Status")
            .to_owned()
    };
    assert_eq!(
        ["a", "b", "c", "Lion2026"].map(|it| status(&server, it)),
        ["5", "5", "5", "6"]
    );
    let refusal = Wire::connect(server.lookup, 7).ask(&LookupRequest::ORDER_INPUT);
    assert_eq!(refusal.show("Status, Lookup Reject Code"), "1 3");

    let session = "\n[[session]]\ncomp_id = 'CO00000007'\npassword = 'Tiger123'\nbrokers = [1007]";
    reconfigure(&server, |text| text + session);
    server.crash_and_restart();
    assert_eq!(status(&server, "Tiger123"), "0");
    reconfigure(&server, |text| text.replace(session, ""));
    server.crash_and_restart();
    assert_eq!(status(&server, "Lion2026"), "101");
}
