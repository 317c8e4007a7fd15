//! What the configuration says about a session, on the wire. The sessions are the example's.

use std::fs;
use std::net::Shutdown;
use std::time::Duration;

use lionrock_proto::ocgc::{
    Logout, LookupRequest, PartyEntitlementsRequest, Password, Side, Str, TestRequest,
    ThrottleEntitlementRequest,
};
use rustix::process::Signal;

use crate::raw_client::{RawClient, Received, encrypt, logon};
use crate::requests::cancel;
use crate::server::{Server, example_config};
use crate::state_folder::contents;

/// Connects as ACME01, whose broker is 4001, or as ACME02, whose broker is 4003.
fn acme(server: &Server, number: u16) -> RawClient {
    RawClient::named(server.primary, &format!("ACME0{number}"), 3999 + 2 * number)
}

/// Logs ACME01 on with its first password, which it changes as it must.
fn change_password(client: &mut RawClient, next_expected: u32) -> Received {
    let old = encrypt("Acme2026");
    let new = encrypt("Lantern7");
    let mut request = logon(&old, next_expected);
    request.new_password = Some(Password::new(new.as_bytes()));
    client.ask(&request)
}

fn acme01_logged_on(server: &Server) -> RawClient {
    let mut client = acme(server, 1);
    assert_eq!(
        change_password(&mut client, 1).bits(),
        "2=2 3=1 4=Password expires in 90 days 5=1"
    );
    client
}

#[test]
fn a_password_is_changed_kept_across_a_crash_and_locked_by_three_wrong_ones() {
    let mut server = Server::with_state(&[], &example_config());
    let reply = acme(&server, 1).log_on("Acme2026", 1);
    assert_eq!(reply.get("Session Status"), "100");
    let reply = change_password(&mut acme(&server, 1), 2);
    assert_eq!(reply.get("Session Status"), "1");

    let mut status_for = |password| {
        server.crash_and_restart();
        let mut client = acme(&server, 1);
        client.next_out = 9;
        client.log_on(password, 1).get("Session Status").to_owned()
    };
    let passwords = [
        "Acme2026", "Lantern7", "Wrong001", "Wrong002", "Wrong003", "Lantern7",
    ];
    assert_eq!(
        passwords.map(&mut status_for),
        ["5", "0", "5", "5", "5", "6"]
    );
    for bytes in contents(server.state()).values() {
        let is_password = |text: &[u8]| text == b"Acme2026" || text == b"Lantern7";
        assert!(!bytes.windows(8).any(is_password));
    }
}

#[test]
fn only_a_registered_address_is_answered() {
    let config = example_config().replace(r#"["127.0.0.1"]"#, r#"["127.0.0.2"]"#);
    let server = Server::start(&[], &config);
    let mut lookup = RawClient::named(server.lookup, "ACME01", 4001);
    let response = lookup.ask(&LookupRequest::ORDER_INPUT);
    assert_eq!(response.show("Status, Lookup Reject Code"), "1 0");
    let mut client = acme(&server, 1);
    client.send(&logon(&encrypt("Acme2026"), 1));
    assert!(client.until_closed().is_empty());
    server.expect_log("not among the session's `addresses`");
}

#[test]
fn an_older_client_gets_its_relaxations() {
    let server = Server::start(&[], &example_config());
    let mut lookup = RawClient::named(server.lookup, "ACME02", 4003);
    assert_eq!(lookup.ask(&LookupRequest::ORDER_INPUT).get("Status"), "1");
    let mut client = acme(&server, 2);
    assert_eq!(client.ask(&logon("Acme2027", 1)).get("Session Status"), "0");
    for (id, side) in [(1, Side::BUY), (2, Side::SELL)] {
        let mut order = client.order(id, side, 100, "461.2");
        order.submitting_bcan = None;
        order.broker_location_id = Some(Str::new("here"));
        order.transaction_time = Str::new("now");
        assert_eq!(client.ask(&order).get("Exec Type"), "0");
    }
    assert_eq!(
        client
            .receive()
            .show("Exec Type, Order Category, Aggressor Indicator"),
        "F 1 -"
    );
}

#[test]
fn entitlements_are_those_of_the_configuration() {
    let server = Server::start(&[], &example_config());
    let mut strict = acme01_logged_on(&server);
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
    maker.ask(&logon("Acme2027", 1));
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
    let mut client = acme01_logged_on(&server);
    client.send_orders(1..=60, Side::BUY, 100, "461.2");
    let answers: Vec<_> = (0..60).map(|_| client.receive()).collect();
    assert!(answers[..20].iter().all(|it| it.get("Exec Type") == "0"));
    let refused = answers
        .iter()
        .rfind(|it| it.get("Business Reject Code") == "8")
        .unwrap();
    let wait_ms: u64 = refused.get("Reason").parse().unwrap();
    std::thread::sleep(Duration::from_millis(wait_ms + 1000));
    let id = refused.get("Business Reject Reference ID").parse().unwrap();
    assert_eq!(
        client.place(id, Side::BUY, 100, "461.2").get("Exec Type"),
        "0"
    );
}

const CANCELS_AT_ONCE: &str = "[[session]]\ncomp_id = 'CO00000001'\npassword = 'Lion2026'\n\
                               brokers = [1001]\ncancel_on_disconnect_ms = 0";

under_both_layouts!(
    a_logout_keeps_the_orders_even_if_the_client_does_not_wait_for_the_answer,
    CANCELS_AT_ONCE
);
fn a_logout_keeps_the_orders_even_if_the_client_does_not_wait_for_the_answer(server: Server) {
    let mut client = RawClient::logged_on(&server, 1);
    for (id, gap) in [(1, 0), (2, 0), (3, 1)] {
        let order = client.frame(&client.order(id, Side::BUY, 100, "461.2"));
        client.next_out += gap;
        let logout = client.frame(&Logout::default());
        client.write(&[order, logout].concat());
        client.reset_on_close();
        client = client.reconnect(&server);
        client.drain();
        assert_eq!(server.ctl("status")["resting"], id);
    }
}

under_both_layouts!(
    a_disconnect_cancels_what_is_left_of_an_order_and_a_logout_does_not,
    CANCELS_AT_ONCE
);
fn a_disconnect_cancels_what_is_left_of_an_order_and_a_logout_does_not(server: Server) {
    let mut seller = RawClient::logged_on(&server, 1);
    let mut buyer = RawClient::logged_on(&server, 2);
    seller.place(1, Side::SELL, 500, "461.2");
    seller.ask(&Logout::default());
    buyer.place(1, Side::BUY, 200, "461.2");
    assert_eq!(buyer.receive().get("Exec Type"), "F");
    let mut seller = seller.reconnect(&server);
    assert_eq!(
        seller.recovered()[0].show("Exec Type, Leaves Quantity"),
        "F 300"
    );

    let recovered = seller.reconnect(&server).recovered();
    let fields = "Client Order ID, Exec Type, Cumulative Quantity, Leaves Quantity, \
                  Exec Restatement Reason";
    let reports: Vec<_> = recovered.iter().map(|report| report.show(fields)).collect();
    assert_eq!(reports, ["1 4 200 0 104"]);
}

#[test]
fn an_order_survives_a_disconnect_in_a_no_cancellation_period_or_within_the_delay() {
    for (at, delay, expected) in [("09:16:00", "= 0", "X 0"), ("09:10:00", "= 60000", "4 4")] {
        let server = Server::start(
            &["--at", at, "--speed", "0"],
            &CANCELS_AT_ONCE.replace("= 0", delay),
        );
        let mut client = RawClient::logged_on(&server, 1);
        assert_eq!(
            client
                .ask(&client.auction_order(1, Side::BUY, 100, "461.2"))
                .get("Exec Type"),
            "0"
        );
        let mut client = client.reconnect(&server);
        assert_eq!(
            client.ask(&TestRequest { test_request_id: 1 }).name,
            "Heartbeat"
        );
        let answer = client.ask(&cancel(1, client.template(2, Side::BUY)));
        assert_eq!(answer.show("Exec Type, Order Status"), expected);
    }
}

/// Changes the configuration for the next start.
fn reconfigure(server: &Server, change: impl Fn(String) -> String) {
    let text = fs::read_to_string(&server.config).unwrap();
    fs::write(&server.config, change(text)).unwrap();
}

#[test]
fn a_pending_cancel_on_disconnect_outlasts_a_restart_and_happens_once() {
    for signal in [Signal::KILL, Signal::TERM] {
        let mut server = Server::with_state(&[], &CANCELS_AT_ONCE.replace("= 0", "= 60000"));
        let mut client = RawClient::logged_on(&server, 1);
        client.place(1, Side::BUY, 100, "461.2");
        client.stream.shutdown(Shutdown::Write).unwrap();
        client.until_closed();
        server.signal(signal);
        server.wait();
        reconfigure(&server, |text| text.replace("= 60000", "= 0"));
        server.crash_and_restart();
        let mut client = client.reconnect(&server);
        assert_eq!(
            client.recovered()[0].show("Exec Type, Exec Restatement Reason"),
            "4 104"
        );

        client.place(2, Side::BUY, 100, "461.2");
        server.crash_and_restart();
        let mut client = client.reconnect(&server);
        assert_eq!(
            client
                .ask(&cancel(2, client.template(3, Side::BUY)))
                .show("Client Order ID, Exec Type"),
            "3 4"
        );
    }
}

#[test]
fn a_locked_built_in_session_is_blocked_at_lookup_until_it_is_given_a_password() {
    let mut server = Server::with_state(&[], "");
    let status = |server: &Server, password| {
        let mut client = RawClient::connect(server.primary, 7);
        client.log_on(password, 1).get("Session Status").to_owned()
    };
    assert_eq!(
        ["a", "b", "c", "Lion2026"].map(|password| status(&server, password)),
        ["5", "5", "5", "6"]
    );
    let refusal = RawClient::connect(server.lookup, 7).ask(&LookupRequest::ORDER_INPUT);
    assert_eq!(refusal.show("Status, Lookup Reject Code"), "1 3");

    let session = "\n[[session]]\ncomp_id = 'CO00000007'\npassword = 'Tiger123'\nbrokers = [1007]";
    reconfigure(&server, |text| text + session);
    server.crash_and_restart();
    assert_eq!(status(&server, "Tiger123"), "0");
    reconfigure(&server, |text| text.replace(session, ""));
    server.crash_and_restart();
    assert_eq!(status(&server, "Lion2026"), "101");
}
