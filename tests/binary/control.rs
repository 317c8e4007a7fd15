//! `lionrock ctl`, and the API beneath it.

use lionrock_proto::ocgc::{Logout, Side};
use rustix::process::Signal;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::http::http;
use crate::process::{lionrock, outcome, run};
use crate::raw_client::RawClient;
use crate::receiver::Receiver;
use crate::server::Server;
use crate::support::{eventually, write};

const STOPPED_CLOCK: [&str; 4] = ["--date", "2026-12-21", "--speed", "0"];

/// The values of the keys that stand between spaces, as an array.
fn pick(value: &Value, keys: &str) -> Value {
    keys.split(' ').map(|key| value[key].clone()).collect()
}

#[track_caller]
fn assert_refused(server: &Server, line: &str, status: i32, text: &str) {
    server.try_ctl(line).assert_error(status, text);
}

under_both_layouts!(an_operator_trades_with_a_client_and_cancels_the_trade);
fn an_operator_trades_with_a_client_and_cancels_the_trade(server: Server) {
    let mut client = RawClient::logged_on(&server, 1);
    client.place(1, Side::SELL, 300, "461.4");
    let order = server.ctl("order buy 700 500 461.4");
    let fill = json!({ "trade_id": 1, "price": "461.400", "quantity": 300 });
    assert_eq!(
        pick(&order, "id filled leaves fills"),
        json!([1, 300, 200, [fill]])
    );
    assert_eq!(
        client.receive().show("Exec Type, Counterparty Broker ID"),
        "F 9999"
    );
    let bid = json!({ "price": "461.400", "quantity": 200, "orders": 1 });
    assert_eq!(
        pick(&server.ctl("book 700"), "bids asks trades"),
        json!([[bid], [], 1])
    );
    assert_eq!(
        pick(&server.ctl("status"), "period trades resting sessions"),
        json!(["morning", 1, 1, 1])
    );
    assert!(
        server
            .try_ctl("book 700")
            .stdout
            .contains("1       200     461.400")
    );

    server.ctl("cancel-trade 700 1");
    assert_eq!(client.receive().get("Exec Type"), "H");
    assert_eq!(
        pick(&server.ctl("trades 700")[0], "quantity cancelled"),
        json!([300, true])
    );
    assert_eq!(server.ctl("cancel buy 700 1")["status"], "cancelled");
    assert_refused(&server, "cancel buy 700 1", 1, "no longer live");
    assert_refused(&server, "cancel-trade 700 1", 1, "Unknown trade");
    assert_refused(&server, "order buy 700 150 461.4", 1, "whole board lots");
    assert_refused(&server, "order buy 700 100", 2, "needs a price");
    assert_refused(&server, "book 4444", 2, "no security 4444");
}

#[test]
fn the_clock_jumps_pauses_and_goes_to_the_next_day() {
    let server = Server::start(&STOPPED_CLOCK, "");
    let mut client = RawClient::logged_on(&server, 1);
    assert_eq!(
        pick(&server.ctl("clock 16:02:00"), "clock period"),
        json!(["16:02:00", "cas-input"])
    );
    server.ctl("order buy 700 300 462");
    server.ctl("order sell 700 100");
    server.ctl("order sell 700 100 462");
    let auction = &server.ctl("book 700")["auction"];
    assert_eq!(
        pick(auction, "iep volume imbalance unpriced_sells"),
        json!(["462.000", 200, 100, 100])
    );
    assert_refused(&server, "clock 11:00:00", 1, "only goes forward");
    assert_eq!(
        pick(&server.ctl("next-day 09:01"), "date clock period"),
        json!(["2026-12-22", "09:01:00", "pos-input"])
    );
    assert_eq!(client.until_closed(), ["Logout"]);
    assert_eq!(server.ctl("book 700")["previous_close"], "462.000");

    server.ctl("speed 600");
    eventually("the clock ran", || {
        server.ctl("status")["clock"] != "09:01:00"
    });
    let paused = server.ctl("pause");
    assert_eq!(
        pick(&server.ctl("status"), "clock speed paused"),
        json!([paused["clock"], 600.0, true])
    );
    server.ctl("resume");
    eventually("it ran again", || {
        server.ctl("status")["clock"] != paused["clock"]
    });
}

#[test]
fn suspensions_halts_and_weather_reach_clients() {
    let server = Server::start(&[&STOPPED_CLOCK[..], &["--rules", "2023"]].concat(), "");
    let mut client = RawClient::logged_on(&server, 1);
    let mut id = 0;
    let mut reason = || {
        id += 1;
        let answer = client.place(id, Side::SELL_SHORT, 100, "463");
        client.drain();
        answer.get("Reason").to_owned()
    };
    for (target, expected) in [
        ("security 700", "The security is suspended"),
        ("broker 1001", "The broker is suspended"),
        ("firm 1001", "The broker's firm is suspended"),
        ("short-selling 700", "This short sale is not allowed"),
        (
            "market",
            "This request or kind of order is not taken in this trading period",
        ),
    ] {
        server.ctl(&format!("suspend {target}"));
        assert_eq!(reason(), expected);
        server.ctl(&format!("resume {target}"));
    }
    assert_eq!(reason(), "-");
    assert_refused(&server, "resume market", 1, "not halted");
    assert_refused(&server, "suspend broker 77", 2, "no broker 77");
    assert_eq!(
        server.ctl("weather raise typhoon")["signals"],
        json!(["typhoon"])
    );
    assert_eq!(server.ctl("clock 10:15:00")["period"], "halted");
    server.ctl("weather lower typhoon");
    assert_eq!(server.ctl("clock 13:00:00")["period"], "afternoon");
    server.ctl("end-trading 14:00:00");
    assert_ne!(server.ctl("clock 14:00:00")["period"], "afternoon");
}

#[test]
fn what_control_and_the_crowd_did_is_journalled_and_replays() {
    let mut server = Server::with_state(
        &[&STOPPED_CLOCK[..], &["--crowd", "--crowd-rate", "2000"]].concat(),
        "",
    );
    let news = Receiver::join(server.feed.get(4).unwrap().line_a);
    let long_line = "x".repeat(150);
    server.ctl(&format!("news Results {long_line} --security 700"));
    let expected = format!(r#"SecurityCode[0]=700, NoNewsLines=1, NewsLine[0]="{long_line}""#);
    assert!(news.wait_for("News").contains(&expected));
    eventually("the crowd traded", || {
        server.ctl("status")["trades"].as_u64() > Some(50)
    });
    for line in [
        "order buy 700 100 455",
        "suspend security 5",
        "fault drop --count 1",
        "crowd off",
        "clock 10:30:00",
    ] {
        server.ctl(line);
    }
    let state = |server: &Server| {
        json!({
            "status": pick(&server.ctl("status"), "clock trades resting"),
            "books": [server.ctl("book 700"), server.ctl("book 5")],
            "trades": server.ctl("trades"),
        })
    };
    let before = state(&server);
    let trades_before = server.ctl("status")["trades"].as_u64();
    // Without the crowd's flags.
    server.args.truncate(STOPPED_CLOCK.len());
    server.crash_and_restart();
    assert_eq!(state(&server), before);
    let snapshot = Receiver::join(server.feed.get(504).unwrap().line_a);
    snapshot.wait_for(r#"NewsID="001", Headline="Results""#);
    assert_eq!(server.ctl("order buy 700 100 455")["id"], 2);
    server.ctl("crowd calm");
    eventually("the crowd went on", || {
        server.ctl("status")["trades"].as_u64() > trades_before
    });

    server.signal(Signal::TERM);
    server.wait();
    let replayed = run(&["replay", "--print", &server.state()]);
    assert_eq!(replayed.status, Some(0), "{}", replayed.stderr);
    assert!(
        replayed
            .stdout
            .contains("fault: drop, lines A and B, count 1")
    );
    assert!(!replayed.stdout.contains("has been used today"));
}

#[test]
fn a_session_is_unlocked_and_reset_and_stays_so_across_a_crash() {
    let mut server = Server::with_state(&STOPPED_CLOCK, "");
    let mut client = RawClient::logged_on(&server, 1);
    for id in 1..=5 {
        client.place(id, Side::BUY, 100, "460");
    }
    server.ctl("reset CO00000001");
    assert!(client.until_closed().is_empty());
    let mut client = RawClient::logged_on(&server, 1);
    assert_eq!(client.place(6, Side::BUY, 100, "460").header.sequence, 2);

    for _ in 0..3 {
        RawClient::connect(server.primary, 2).log_on("Wrong001", 1);
    }
    assert_eq!(server.ctl("sessions")[1]["locked"], true);
    server.ctl("unlock CO00000002");
    server.crash_and_restart();
    let sessions = server.ctl("sessions");
    assert_eq!(pick(&sessions[0], "next_in next_out"), json!([3, 3]));
    assert_eq!(sessions[1]["locked"], false);
    assert_refused(&server, "unlock NOBODY", 2, "no session");
}

#[test]
fn a_sessions_messages_are_decoded_with_each_rejects_reason_and_no_password() {
    let server = Server::start(&[], "");
    let mut client = RawClient::logged_on(&server, 1);
    client.place(1, Side::BUY, 100, "461.25");
    client.place(2, Side(9), 100, "461.2");
    client.ask(&Logout::default());
    let mut stranger = RawClient::named(server.primary, "<b>\x1b", 1);
    stranger.send_logon(1);
    stranger.until_closed();
    let mut garbled = RawClient::logged_on(&server, 2);
    garbled.write(b"8=FIX.4.4");
    garbled.until_closed();

    let summary = |comp_id: &str| {
        let messages = server.ctl(&format!("messages {comp_id}"));
        let line = |message| {
            pick(message, "direction name problem")
                .to_string()
                .replace('"', "")
        };
        messages
            .as_array()
            .unwrap()
            .iter()
            .map(line)
            .collect::<Vec<_>>()
    };
    let messages = summary("CO00000001");
    assert_eq!(
        messages[..4],
        [
            "[in,Logon,null]",
            "[out,Logon,null]",
            "[in,New Order,null]",
            "[out,Execution Report,Price is not on the spread table]"
        ]
    );
    assert!(messages[5].contains("Reject,Side "), "{messages:?}");
    assert_eq!(messages[8], "[note,logged out,null]");
    assert_eq!(
        server.ctl("messages CO00000001")[0]["fields"][0],
        json!({ "bit": 0, "name": "Password", "value": "(hidden)" })
    );
    assert!(
        summary("CO00000002")[2]
            .contains("9 bytes from the client are no frame,a frame starts with byte 0x38")
    );
    let unknown = &server.ctl("sessions")[2];
    assert_eq!(unknown["known"], false);
    assert!(summary(unknown["comp_id"].as_str().unwrap())[1].contains("unknown Comp ID"));
    assert!(!server.try_ctl("sessions").stdout.contains('\x1b'));

    let metrics = http(&server, "GET /metrics", "", "");
    assert_eq!(metrics.status, 200);
    for line in [
        "lionrock_requests_total 1",
        r#"lionrock_rejects_total{reason="tick"} 1"#,
        r#"lionrock_latency_seconds_bucket{le="+Inf"} 1"#,
        r#"lionrock_ring_depth{ring="feed"} 0"#,
    ] {
        assert!(metrics.body.lines().any(|it| it == line), "{metrics:?}");
    }
}

#[test]
fn a_hostile_name_stays_text_in_tables() {
    let folder = TempDir::new().unwrap();
    let list = write(
        &folder,
        "list.csv",
        "Stock Code,Name of Securities,Board Lot\n1,<script>,100\n2,=1+1,100\n",
    );
    let server = Server::start(&["--securities", &list], "");
    assert_eq!(
        pick(&server.ctl("securities =1+")[0], "code name"),
        json!([2, "=1+1"])
    );
    assert!(server.try_ctl("book 1").stdout.contains("<script>"));
}

#[test]
fn another_site_cannot_use_the_api_and_mistakes_are_named() {
    let server = Server::start(&[], "");
    let own = format!("Origin: http://{}\r\n", server.control);
    for (request, headers, body, status, text) in [
        (
            "POST /api/pause",
            "Origin: http://example.org\r\n",
            "",
            403,
            "another site",
        ),
        (
            "POST /api/pause",
            "Origin: null\r\n",
            "",
            403,
            "another site",
        ),
        (
            "GET /api/status",
            "Sec-Fetch-Site: cross-site\r\n",
            "",
            403,
            "another site",
        ),
        (
            "POST /api/pause",
            "Host: example.org\r\nOrigin: http://example.org\r\n",
            "",
            403,
            "Host must be",
        ),
        (
            "GET /api/status",
            "Host: 127.0.0.1.example.org\r\n",
            "",
            403,
            "Host must be",
        ),
        ("GET /api/pause", "", "", 405, "/api/pause takes POST"),
        (
            "GET /api/status",
            "Host: localhost:9480\r\n",
            "",
            200,
            r#""paused":false"#,
        ),
        ("POST /api/pause", &own, "", 200, r#""paused":true"#),
        ("GET /", "", "", 200, "<title>"),
        ("DELETE /api/faults", "", "", 405, "POST"),
        (
            "POST /api/clock",
            "",
            r#"{"tine": 1}"#,
            400,
            "unknown field `tine`",
        ),
        (
            "POST /api/speed",
            "",
            r#"{"speed": -1}"#,
            400,
            "from 0 to 100000",
        ),
        ("POST /api/suspend", "", "{}", 400, "give one of"),
        (
            "POST /api/orders",
            "",
            r#"{"side": "buy", "security": 700, "quantity": 100, "price": 1e99}"#,
            400,
            "price",
        ),
        ("POST /api/news", "", &" ".repeat(66_000), 413, "64 KiB"),
        ("POST /api/speed", "", "[5]", 400, "JSON object"),
        (
            "GET /api/books/700?depth=-1",
            "",
            "",
            400,
            "depth must be a whole number",
        ),
    ] {
        let answer = http(&server, request, headers, body);
        assert!(
            answer.status == status && answer.body.contains(text),
            "{request} {headers}: {answer:?}"
        );
    }
}

#[test]
fn with_a_token_only_the_page_itself_is_open() {
    let server = Server::start(&[], "control.token = 'sixteen-letters!'");
    let statuses = [
        "GET /",
        "GET /api/status",
        "GET /metrics",
        "POST /api/pause",
    ]
    .map(|request| http(&server, request, "Authorization: Bearer guess\r\n", "").status);
    assert_eq!(statuses, [200, 401, 401, 401]);
    let headers = "Host: exchange.example\r\nAuthorization: Bearer sixteen-letters!\r\n";
    assert_eq!(http(&server, "GET /metrics", headers, "").status, 200);
    assert_refused(&server, "status", 2, "token");
    assert_eq!(
        server.ctl(&format!("status --config {}", server.config))["period"],
        "morning"
    );
    let mut status = lionrock(&["ctl", "status", "--connect", &server.control.to_string()]);
    assert_eq!(
        outcome(status.env("LIONROCK_TOKEN", "sixteen-letters!")).status,
        Some(0)
    );
}
