//! FIX sessions: logons, recovery, faults, and the tools that show them.

use lionrock_proto::ocgc::Side;

use crate::fix_client::{FixClient, framed, logon, now};
use crate::process::run;
use crate::raw_client::RawClient;
use crate::server::Server;
use crate::support::{path_in, read_json, write};

#[test]
fn a_logon_is_answered_in_the_real_gateways_order() {
    let server = Server::start(&[], "");
    let mut client = FixClient::connect(server.fix, 1);
    let reply = client.ask(&logon(1).replace("108=20", "108=1|141=N|553=me"));
    assert_eq!(reply.body(), "35=A|98=0|108=1|789=2|1409=0|1137=9|464=Y");
    assert!(reply.0.contains("|35=A|49=HKEXCO|56=CO00000001|34=1|52="));
    assert_eq!(client.receive().body(), "35=0");
    assert_eq!(
        client.ask("35=1|112=any = text").body(),
        "35=0|112=any = text"
    );
    assert_eq!(client.ask("35=5").body(), "35=5|1409=4");
}

#[test]
fn a_malformed_logon_gets_a_logout_and_no_strike() {
    let server = Server::start(&[], "");
    for (from, to, text) in [
        ("98=0", "98=1", "EncryptMethod (98) has a value"),
        ("108=20", "108=0", "HeartBtInt (108) has a value"),
        ("|789=1", "", "NextExpectedMsgSeqNum (789) is required"),
        ("1400=101", "1400=1", "(1400) has a value"),
        ("|1137=9", "", "(1137) is required"),
        ("98=0", "98=0|141=Y", "ResetSeqNumFlag (141) may not be Y"),
        ("52=20", "52=19", "SendingTime (52) is too far"),
    ] {
        let mut client = FixClient::connect(server.fix, 1);
        let logout = client.ask_edited(&logon(1), from, to);
        assert_eq!(logout.show("35 1409"), "5 101");
        assert!(logout.0.contains(text), "{logout:?}");
        assert_eq!(client.until_closed(), "");
        server.expect_log(text);
    }
    // None of them has decided the encoding, and binary fills over their Logouts.
    let mut binary = RawClient::connect(server.primary, 1);
    assert_eq!(binary.log_on("Lion2026", 1).header.sequence, 8);
    assert_eq!(binary.receive().show("New Sequence Number"), "9");
}

#[test]
fn a_logon_without_a_sending_time_gets_no_answer() {
    let server = Server::start(&[], "");
    let mut client = FixClient::connect(server.fix, 1);
    let fields = client.with_header(&logon(1)).replace("|52=", "|122=");
    client.write(&framed(&fields));
    assert_eq!(client.until_closed(), "");
    server.expect_log("have a SendingTime (52)");
}

#[test]
fn a_client_at_the_wrong_place_is_closed_and_the_log_says_why() {
    let server = Server::start(&[], "");
    let _binary = RawClient::logged_on(&server, 2);
    for (address, sender, target, cause) in [
        (
            server.primary,
            "CO00000001",
            "HKEXCO",
            format!("the client speaks FIX, which is at {}", server.fix),
        ),
        (
            server.fix,
            "CO00000001",
            "HKEX",
            "TargetCompID (56) must be HKEXCO".into(),
        ),
        (
            server.fix,
            "CO00000002",
            "HKEXCO",
            "uses binary today".into(),
        ),
        (
            server.fix,
            "DC00000001",
            "HKEXCO",
            format!("drop copy, which is at {}", server.drop_copy),
        ),
        (
            server.drop_copy,
            "CO00000001",
            "HKEXCO",
            "this port is for drop copy".into(),
        ),
        (
            server.fix,
            "NOBODY",
            "HKEXCO",
            "NOBODY: closed: unknown Comp ID".into(),
        ),
    ] {
        let mut client = FixClient::connect(address, 1);
        client.sender = sender.into();
        client.target = target.into();
        client.send(&logon(1));
        assert_eq!(client.until_closed(), "");
        server.expect_log(&cause);
    }
    let mut binary = RawClient::connect(server.fix, 1);
    binary.send_logon(1);
    assert!(binary.until_closed().is_empty());
    server.expect_log(&format!(
        "speaks binary OCG-C, which is at {}",
        server.primary
    ));
}

#[test]
fn a_bad_header_ends_the_logon_and_garbage_the_connection() {
    let server = Server::start(&[], "");
    let late = format!("|43=Y|122=2999{}|52=", &now()[4..]);
    for (session, (from, to, expected)) in (1..).zip([
        ("49=CO", "49=XX", "3 9 49"),
        ("56=HKEXCO", "56=HKEXDC", "3 9 56"),
        ("52=20", "52=21", "3 10 52"),
        ("|52=", &late, "3 10 122"),
        ("|34=2", "", "5 - -"),
    ]) {
        let mut client = FixClient::logged_on(&server, session);
        assert_eq!(
            client.ask_edited("35=0", from, to).show("35 373 371"),
            expected
        );
        assert_eq!(
            client.until_closed(),
            if expected.starts_with('3') { "5" } else { "" }
        );
    }
    let mut wrong_sum = framed("35=0");
    wrong_sum[17] ^= 1;
    for (session, (bytes, cause)) in (11..).zip([
        (wrong_sum, "CheckSum (10) should be"),
        (framed("49=A|35=0"), "must start with tags 8, 9 and 35"),
        (
            framed("35=0|nonsense"),
            "is not a number, an equals sign and a value",
        ),
        (
            framed(&format!("35=0{}", "|58=x".repeat(192))),
            "more than 192 fields",
        ),
        (
            b"8=FIXT.1.1\x019=4097\x01".into(),
            "not a number up to 4096",
        ),
        (
            b"8=FIXT.1.1\x019=3\x0135=0\x0110=000\x01".into(),
            "does not end at its CheckSum",
        ),
    ]) {
        let mut client = FixClient::logged_on(&server, session);
        client.write(&bytes);
        assert_eq!(client.until_closed(), "");
        server.expect_log(cause);
    }
}

#[test]
fn a_resend_has_each_messages_first_time_and_survives_a_crash() {
    let mut server = Server::with_state(&[], "");
    let mut client = FixClient::logged_on(&server, 1);
    let first = [client.place(1, 2, 100, "461"), client.ask("35=1")];
    server.crash_and_restart();
    server.ctl("order buy 700 100 461");
    let mut binary = RawClient::connect(server.primary, 1);
    binary.send_logon(1);
    assert!(binary.until_closed().is_empty());

    let mut client = client.reconnect(server.fix);
    assert_eq!(client.ask(&logon(1)).show("34 789"), "5 5");
    // As QuickFIX does, it asks for what is being replayed anyway.
    client.send("35=2|7=2|16=3");
    let replay = client.drain();
    assert_eq!(
        Vec::from_iter(replay.iter().map(|it| it.show("34 35 43 97 36 150"))),
        [
            "1 4 Y - 2 -",
            "2 8 Y Y - 0",
            "3 3 Y Y - -",
            "4 8 Y Y - F",
            "5 4 Y - 6 -",
            "2 8 Y - - 0",
            "3 3 Y - - -"
        ]
    );
    for (first, again) in first.iter().zip(&replay[1..]) {
        assert_eq!(
            (first.show("52"), first.body()),
            (again.show("122"), again.body())
        );
        assert!(again.show("52") > first.show("52"));
    }
    server.ctl("reset CO00000001");
    RawClient::logged_on(&server, 1).place(2, Side::BUY, 100, "461");
}

#[test]
fn a_gap_is_asked_for_and_a_low_number_logs_out() {
    let server = Server::start(&[], "");
    let mut client = FixClient::logged_on(&server, 1);
    client.next_out = 4;
    assert_eq!(client.ask("35=0").body(), "35=2|7=2|16=0");
    client.next_out = 2;
    client.send("35=4|43=Y|123=Y|36=5");
    client.next_out = 5;
    assert_eq!(client.ask("35=4|36=9").show("35 373 371"), "3 5 123");
    client.next_out = 2;
    assert_eq!(
        client.ask("35=0").show("35 58"),
        "5 Sequence number is less than expected : Expected=6"
    );
}

#[test]
fn relaxations_let_a_plain_fixt_engine_in() {
    let config = "
sending_time_tolerance_s = 0
fix_comp_id = 'LION'
[[session]]
comp_id = 'CO00000001'
password = 'Lion2026'
brokers = [1001]
protocol = 'FIX'
relax = { reset_flag = true, next_expected = true, unknown_tags = true, first_number = true }";
    let server = Server::start(&[], config);
    let mut client = FixClient::connect(server.fix, 1);
    client.target = "LION".into();
    client.next_out = 3;
    assert_eq!(
        client.ask(&logon(1).replace("|789=1", "")).show("35 49"),
        "A LION"
    );
    assert_eq!(client.receive().body(), "35=2|7=1|16=0");
    let mut client = client.reconnect(server.fix);
    client.next_out = 1;
    assert_eq!(
        client.ask(&(logon(1) + "|141=Y")).show("34 141 789"),
        "1 Y 2"
    );
    let order = client.order(1, 1, 100, "461") + "|55=700|21=1";
    assert_eq!(client.ask_edited(&order, "52=20", "52=19").show("150"), "0");
}

#[test]
fn order_entrys_faults_apply() {
    let server = Server::start(&[], "");
    let mut client = FixClient::logged_on(&server, 1);
    let fault = |line: &str| server.ctl(&format!("fault {line} --session CO00000001"));
    fault("delay-orders --delay 50ms");
    client.place(1, 2, 100, "461");
    fault("poss-resend");
    assert_eq!(client.receive().show("34 97 43 11"), "3 Y - 1");
    fault("skip-sequence");
    assert_eq!(client.receive().show("34 35"), "5 0");
    fault("reject-orders");
    assert_eq!(client.place(2, 2, 100, "461").show("150"), "8");
    server.ctl("fault gateway-failover");
    assert_eq!(client.until_closed(), "");
    assert!(std::net::TcpStream::connect(server.fix).is_err());
    server.ctl("order buy 700 100 461");
    let mut client = client.reconnect(server.fix_mirror);
    client.ask(&logon(7));
    assert_eq!(client.receive().show("43 97 150"), "Y Y F");
}

#[test]
fn control_and_decode_show_its_messages_without_the_password() {
    let folder = tempfile::TempDir::new().unwrap();
    let pcap = path_in(&folder, "fix.pcap");
    let mut server = Server::start(&["--pcap", &pcap], "");
    let mut client = FixClient::connect(server.fix, 1);
    let logon = logon(1);
    let secret = &logon[logon.find("1402=").unwrap() + 5..][..20];
    client.ask(&logon);
    let accepted = client.place(1, 2, 100, "461");
    client.place(2, 2, 150, "461");
    let messages = server.ctl("messages CO00000001");
    assert_eq!(messages[2]["name"], "NewOrderSingle");
    assert_eq!(
        messages[2]["fields"][7],
        serde_json::json!({"bit": null, "tag": 11, "name": "ClOrdID", "value": "1"})
    );
    assert!(messages[5]["problem"].as_str().unwrap().contains("lot"));
    assert_eq!(server.ctl("sessions")[0]["protocol"], "fix");
    drop(client);
    server.signal(rustix::process::Signal::TERM);
    server.wait();
    let decoded = run(&["decode", &pcap]);
    assert_eq!(decoded.status, Some(0), "{}", decoded.stderr);
    assert!(decoded.stdout.contains("FIX 2 ExecutionReport"));
    assert!(
        decoded
            .stdout
            .contains("Side (54)                        2 (sell)")
    );
    assert!(!decoded.stdout.contains(secret) && !messages.to_string().contains(secret));

    let raw = accepted.0.replace('|', "\x01");
    for log in [
        raw.repeat(2),
        format!("# two\r\n02:00:01 : {0}\r\n{0}", accepted.0),
        format!("{raw}\n{raw}\n"),
    ] {
        let decoded = run(&["decode", "--json", &write(&folder, "fix.log", log)]);
        assert_eq!(
            (
                decoded.status,
                decoded.stdout.matches(r#""LeavesQty":"100""#).count()
            ),
            (Some(0), 2)
        );
    }
    let damaged = run(&[
        "decode",
        &write(&folder, "fix.log", raw.replace("151=100", "151=200")),
    ]);
    assert!(damaged.status == Some(1) && damaged.stdout.contains("CheckSum (10) should be"));
}

#[test]
fn demo_and_soak_send_by_fix() {
    let folder = tempfile::TempDir::new().unwrap();
    let json = path_in(&folder, "results.json");
    for line in [
        "demo --protocol fix --rate 1000 --duration 500ms",
        "soak --protocol both --days 2 --duration 4s --rate 1000 --faults",
    ] {
        let mut args = Vec::from_iter(line.split(' '));
        args.extend(["--idle", "sleep", "--json", &json]);
        let outcome = run(&args);
        assert_eq!(outcome.status, Some(0), "{outcome:?}");
        assert!(read_json(&json)["trades"].as_u64() > Some(0));
    }
}
