//! Lookup, logon, framing, slow clients and stopping.

use std::io::Write;
use std::net::Shutdown;
use std::time::Duration;

use lionrock_perf::{Client, Padding};
use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::{Heartbeat, Logout, LookupRequest, Side, Str, TestRequest};
use rustix::process::Signal;

use crate::raw_client::{PASSWORD, RawClient, encrypt, logon};
use crate::server::{KEY, Server};

const PING: TestRequest = TestRequest { test_request_id: 7 };
const NOTHING: [&str; 0] = [];
const ACME: &str = "[[session]]\ncomp_id = 'ACME'\npassword = 'Acme1234'\nbrokers = [7, 8]";

under_both_layouts!(lookup_names_both_gateways_or_the_cause);
fn lookup_names_both_gateways_or_the_cause(server: Server) {
    let look_up = |comp_id, type_of_service, protocol_type| {
        let mut client = RawClient::connect(server.lookup, 1);
        client.comp_id = Str::new(comp_id);
        let response = client.ask(&LookupRequest {
            type_of_service,
            protocol_type,
        });
        assert_eq!(
            (response.header.sequence, client.until_closed()),
            (1, vec![])
        );
        response.bits()
    };
    let primary = server.primary.port();
    let mirror = server.mirror.port();
    assert_eq!(
        look_up("CO00002000", 1, 1),
        format!("0=0 3=127.0.0.1 4={primary} 5=127.0.0.1 6={mirror}")
    );
    assert_eq!(look_up("CO00002001", 1, 1), "0=1 1=0 2=unknown client");
    assert_eq!(look_up("CO00000001", 9, 1), "0=1 1=1 2=bad service type");
    assert_eq!(look_up("CO00000001", 1, 2), "0=1 1=2 2=bad protocol");
}

under_both_layouts!(every_padding_logs_on_at_either_gateway);
fn every_padding_logs_on_at_either_gateway(server: Server) {
    for (session, gateway, padding) in [
        (1, server.mirror, Padding::OaepSha256),
        (2, server.primary, Padding::OaepSha1),
        (3, server.mirror, Padding::Pkcs1),
    ] {
        let mut password = KEY.encrypt("Lion2026", Timestamp::now(), padding).unwrap();
        password.insert_str(64, "\r\n");
        let mut client = RawClient::connect(gateway, session);
        assert_eq!(
            client.ask(&logon(&password, 1)).bits(),
            "2=2 3=0 5=1",
            "{padding:?}"
        );
        assert_eq!(client.ask(&Logout::default()).bits(), "1=4");
        client.stream.shutdown(std::net::Shutdown::Write).unwrap();
        assert_eq!(client.until_closed(), NOTHING);
    }
}

under_both_layouts!(a_bad_password_gets_status_5_and_its_cause_is_logged);
fn a_bad_password_gets_status_5_and_its_cause_is_logged(server: Server) {
    let encrypt_at = |password, time| KEY.encrypt(password, time, Padding::Pkcs1).unwrap();
    let in_an_hour = Timestamp::now() + Duration::from_secs(3600);
    for (field, cause) in [
        (encrypt_at("Tiger123", Timestamp::now()), "wrong password"),
        (encrypt_at("Lion2026", in_an_hour), "s from this host's UTC"),
        ("Lion2026".into(), "does not decrypt"),
        ("Lion 2026".into(), "not base64"),
    ] {
        let mut client = RawClient::connect(server.primary, 1);
        assert_eq!(client.ask(&logon(&field, 1)).get("Session Status"), "5");
        assert_eq!(client.until_closed(), NOTHING);
        server.expect_log(cause);
        server.ctl("unlock CO00000001");
    }
    assert!(!server.log().contains("Lion2026") && !server.log().contains("Tiger123"));
}

under_both_layouts!(a_wrong_start_is_closed_without_a_word);
fn a_wrong_start_is_closed_without_a_word(server: Server) {
    let mut not_logon = RawClient::connect(server.primary, 1);
    not_logon.send(&Heartbeat::default());
    let mut unknown = RawClient::connect(server.primary, 1);
    unknown.comp_id = Str::new("NO\nBODY");
    unknown.send_logon(1);
    let mut before_reply = RawClient::connect(server.primary, 1);
    let frames = [
        before_reply.frame(&logon(&encrypt(PASSWORD), 1)),
        before_reply.frame(&PING),
    ];
    before_reply.write(&frames.concat());
    let mut rubbish = RawClient::connect(server.lookup, 1);
    rubbish.write(b"GET / HTTP/1.1\r\n\r\n");
    for mut client in [not_logon, unknown, before_reply, rubbish] {
        assert_eq!(client.until_closed(), NOTHING);
    }
    server.expect_log(r"NO\nBODY: closed: unknown Comp ID");
    RawClient::logged_on(&server, 1);
}

under_both_layouts!(a_second_logon_closes_both_connections);
fn a_second_logon_closes_both_connections(server: Server) {
    let mut first = RawClient::logged_on(&server, 1);
    let mut second = RawClient::connect(server.mirror, 1);
    second.next_out = 2;
    second.send_logon(2);
    assert_eq!([first.until_closed(), second.until_closed()], [NOTHING; 2]);
}

under_both_layouts!(a_client_can_reconnect_at_once_again_and_again);
fn a_client_can_reconnect_at_once_again_and_again(server: Server) {
    for _ in 0..20 {
        Client::connect(server.lookup, &server.login(1)).unwrap();
    }
    Client::connect(server.lookup, &server.login(1))
        .unwrap()
        .log_out()
        .unwrap();
    assert!(!server.log().contains("twice"));
}

under_both_layouts!(a_configured_session_has_its_own_password_and_brokers, ACME);
fn a_configured_session_has_its_own_password_and_brokers(server: Server) {
    let mut client = RawClient::connect(server.primary, 1);
    client.comp_id = Str::new("ACME");
    let password = KEY
        .encrypt("Acme1234", Timestamp::now(), Padding::OaepSha1)
        .unwrap();
    assert_eq!(client.ask(&logon(&password, 1)).name, "Logon");
    let answers = ["7", "8", "1001"].map(|broker| {
        let mut order = client.order(1, Side::BUY, 100, "461.2");
        order.submitting_broker_id = Str::new(broker);
        client.ask(&order).show("Exec Type, Business Reject Code")
    });
    assert_eq!(answers, ["0 -", "0 -", "- 1"]);
}

under_both_layouts!(
    a_silent_client_is_tested_and_then_logged_out,
    "heartbeat_ms = 100"
);
fn a_silent_client_is_tested_and_then_logged_out(server: Server) {
    let mut names = RawClient::logged_on(&server, 1).until_closed();
    assert!(names.contains(&"Heartbeat"));
    names.retain(|&name| name != "Heartbeat");
    assert_eq!(names, ["Test Request", "Logout"]);
}

under_both_layouts!(a_frame_may_be_split_at_any_byte);
fn a_frame_may_be_split_at_any_byte(server: Server) {
    let mut client = RawClient::connect(server.primary, 1);
    for byte in client.frame(&logon(&encrypt(PASSWORD), 1)) {
        client.write(&[byte]);
    }
    assert_eq!(client.receive().name, "Logon");
    for cut in 1..184 {
        // The answer to the ping shows that the first part has been read by itself.
        let ping = client.frame(&PING);
        let order = client.frame(&client.order(cut, Side::BUY, 100, "461.2"));
        client.write(&[&ping, &order[..cut as usize]].concat());
        assert_eq!(client.receive().bits(), "0=7");
        client.write(&order[cut as usize..]);
        assert_eq!(
            client.receive().show("Client Order ID, Exec Type"),
            format!("{cut} 0")
        );
    }
}

under_both_layouts!(a_bad_checksum_closes_that_connection_only);
fn a_bad_checksum_closes_that_connection_only(server: Server) {
    let mut corrupt = RawClient::logged_on(&server, 1);
    let mut other = RawClient::logged_on(&server, 2);
    let mut frames = [1, 2].map(|id| corrupt.frame(&corrupt.order(id, Side::SELL, 100, "461.2")));
    frames[1][100] ^= 1;
    corrupt.write(&frames.concat());
    assert_eq!(corrupt.until_closed(), ["Execution Report"]);
    other.place(1, Side::BUY, 500, "461.2");
    assert_eq!(
        other.receive().show("Cumulative Quantity, Leaves Quantity"),
        "100 400"
    );
    assert_eq!(other.ask(&PING).name, "Heartbeat");
}

under_both_layouts!(answers_come_in_the_order_of_the_requests);
fn answers_come_in_the_order_of_the_requests(server: Server) {
    let mut client = RawClient::logged_on(&server, 1);
    let mut frames = Vec::new();
    for id in 1..=3000 {
        let side = if id % 7 == 0 { Side(9) } else { Side::BUY };
        frames.extend(client.frame(&client.order(id, side, 100, "461.2")));
    }
    client.write(&frames);
    client.stream.shutdown(Shutdown::Write).unwrap();
    for id in 1..=3000 {
        let answer = client.receive();
        let name = if id % 7 == 0 {
            "Reject"
        } else {
            "Execution Report"
        };
        assert_eq!(
            (answer.name, answer.get("Client Order ID")),
            (name, &*id.to_string())
        );
        assert_eq!(answer.header.sequence, id + 1);
    }
    assert_eq!(client.until_closed(), NOTHING);
}

under_both_layouts!(a_client_that_does_not_read_delays_only_itself_and_loses_nothing);
fn a_client_that_does_not_read_delays_only_itself_and_loses_nothing(server: Server) {
    const ORDERS: u32 = 100_000;
    let mut slow = RawClient::logged_on(&server, 1);
    let mut other = RawClient::logged_on(&server, 2);
    let frames: Vec<u8> = (1..=ORDERS)
        .flat_map(|id| slow.frame(&slow.order(id, Side::BUY, 1, "461.2")))
        .collect();
    let mut writer = slow.stream.try_clone().unwrap();
    let writer = std::thread::spawn(move || writer.write_all(&frames).unwrap());
    for id in 1..=200 {
        assert_eq!(
            other.place(id, Side::BUY, 100, "461.2").get("Exec Type"),
            "0"
        );
        std::thread::sleep(Duration::from_millis(2));
    }
    for id in 1..=ORDERS {
        assert_eq!(slow.receive().get("Client Order ID"), id.to_string());
    }
    writer.join().unwrap();
}

under_both_layouts!(a_signal_logs_clients_out_and_stops_cleanly);
fn a_signal_logs_clients_out_and_stops_cleanly(first: Server) {
    let layout = if first.banner.contains("inline") {
        "inline"
    } else {
        "dedicated"
    };
    let second = Server::start(&["--threads", layout], "");
    for (mut server, signal) in [(first, Signal::INT), (second, Signal::TERM)] {
        let mut client = RawClient::logged_on(&server, 1);
        let _not_logged_on = RawClient::connect(server.primary, 2);
        assert_eq!(
            client.place(1, Side::BUY, 100, "461.2").get("Exec Type"),
            "0"
        );
        server.signal(signal);
        assert_eq!(client.receive().bits(), "0=The exchange is stopping 1=101");
        assert_eq!(client.until_closed(), NOTHING);
        drop(client);
        assert_eq!(server.wait().code(), Some(0));
    }
}
