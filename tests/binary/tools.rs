//! `watch`, `decode` and `serve --pcap`.

use std::fs;
use std::time::Duration;

use bytes::BytesMut;
use lionrock_perf::{Client, Order};
use lionrock_proto::ocgc::{Body, CompId, Header, TestRequest};
use lionrock_proto::record::OrderKind;
use lionrock_proto::{Price, Quantity, SecurityCode, Side};
use rustix::process::Signal;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::process::{Outcome, lionrock, outcome, run};
use crate::server::Server;
use crate::support::{TIMEOUT, eventually, write};

/// An order in security 700, with its price in thousandths.
fn order(side: Side, shares: u32, price: u32) -> Order {
    Order::limit(side, SecurityCode(700), Quantity(shares), Price(price))
}

/// Logs on, enters the orders as orders of this kind, and logs out.
fn enter(server: &Server, kind: OrderKind, orders: impl IntoIterator<Item = Order>) {
    let mut client = Client::connect(server.lookup, &server.login(1)).unwrap();
    for mut order in orders {
        order.kind = kind;
        client.new_order(&order).unwrap();
        client.wait(TIMEOUT, |_| {}).unwrap();
    }
    client.log_out().unwrap();
}

fn watch(server: &Server, args: &[&str]) -> Outcome {
    let port = server.feed.first_port().to_string();
    outcome(lionrock(&["watch", "--feed-port", &port]).args(args))
}

/// With single spaces between words.
fn squeezed(text: &str) -> String {
    text.split(' ')
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
}

const QUICK_REFRESH: &str =
    "feed.refresh_pause_ms = 50\nfeed.products = ['fulltick', 'premium', 'standard']";

#[test]
fn watch_shows_the_same_ladder_from_each_product_and_then_the_trades() {
    let server = Server::start(&[], QUICK_REFRESH);
    enter(
        &server,
        OrderKind::Limit,
        [
            order(Side::Buy, 1000, 461_000),
            order(Side::Buy, 200, 461_000),
            order(Side::Sell, 300, 461_400),
        ],
    );
    for product in ["premium", "fulltick", "standard"] {
        eventually("the ladder was shown", || {
            let screen =
                squeezed(&watch(&server, &["0700.HK", "--once", "--product", product]).stdout);
            assert!(
                screen.contains("previous close 461.200") && screen.contains("continuous trading"),
                "{screen}"
            );
            screen.contains("2 1,200 461.000 461.400 300 1\n")
        });
    }
    std::thread::scope(|scope| {
        let watcher = scope.spawn(|| watch(&server, &["700", "--duration", "3s"]));
        while !watcher.is_finished() {
            enter(
                &server,
                OrderKind::Limit,
                [
                    order(Side::Sell, 100, 461_200),
                    order(Side::Buy, 100, 461_200),
                ],
            );
            std::thread::sleep(Duration::from_millis(200));
        }
        let screens = squeezed(&watcher.join().unwrap().stdout);
        assert!(
            screens.contains("461.200 100 automatic, internalised") && !screens.contains('\x1b'),
            "{screens}"
        );
    });
}

#[test]
fn watch_shows_the_iep_in_an_auction_and_names_an_unknown_code() {
    let server = Server::start(&["--at", "09:05:00", "--speed", "0"], QUICK_REFRESH);
    enter(
        &server,
        OrderKind::AtAuctionLimit,
        [
            order(Side::Buy, 500, 462_000),
            order(Side::Sell, 200, 462_000),
        ],
    );
    eventually("the IEP was shown", || {
        watch(&server, &["700", "--once"])
            .stdout
            .contains("IEP 462.000 for 200 shares, 300 more to buy")
    });
    let unknown = watch(&server, &["4444", "--once"]);
    unknown.assert_error(2, "lists no security 4444");
}

fn json_lines(outcome: &Outcome) -> Vec<Value> {
    outcome
        .stdout
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
fn a_capture_has_both_protocols_and_decodes_with_the_password_hidden() {
    let folder = TempDir::new().unwrap();
    let path = write(&folder, "day.pcap", "");
    let mut server = Server::start(&["--pcap", &path], "");
    enter(&server, OrderKind::Limit, [order(Side::Buy, 1000, 461_000)]);
    server.signal(Signal::TERM);
    assert!(server.wait().success());

    let decoded = run(&["decode", "--json", &path]);
    assert_eq!(decoded.status, Some(0), "{}", decoded.stderr);
    let messages = json_lines(&decoded);
    let mut damaged = fs::read(&path).unwrap();
    // An Add Order's MsgSize and MsgType. The day's reset went to its line before it.
    let add_order = damaged
        .windows(8)
        .position(|it| it == [32, 0, 30, 0, 188, 2, 0, 0])
        .unwrap();
    damaged[add_order] = 33;
    let damaged = run(&["decode", &write(&folder, "damaged.pcap", damaged)]);
    damaged.assert_error(1, "1 could not be");
    let full = fs::File::create("/dev/full").unwrap();
    assert_eq!(
        outcome(lionrock(&["decode", &path]).stdout(full)).status,
        Some(2)
    );
    let order_entry = messages
        .iter()
        .filter(|it| it["protocol"] == "OCG-C")
        .map(|it| it["message"].as_str().unwrap());
    assert_eq!(
        Vec::from_iter(order_entry),
        [
            "Lookup Request",
            "Lookup Response",
            "Logon",
            "Logon",
            "New Order",
            "Execution Report",
            "Logout",
            "Logout"
        ]
    );
    let named = |name: &'static str| messages.iter().filter(move |it| it["message"] == name);
    assert_eq!(
        named("Logon").next().unwrap()["fields"]["Password"],
        "(hidden)"
    );
    assert_eq!(
        named("New Order").next().unwrap()["to"],
        server.primary.to_string()
    );
    let adds: Vec<_> = named("Add Order")
        .filter(|add| add["to"].as_str().unwrap().contains(".4:"))
        .map(|add| json!([add["fields"]["Price"], add["fields"]["Quantity"]]))
        .collect();
    assert_eq!(adds, [json!(["461.000", 1000]), json!(["461.000", 1000])]);
    assert!(squeezed(&run(&["decode", &path]).stdout).contains("\n Side 1 (buy)\n"));

    let bytes = fs::read(&path).unwrap();
    let cut = run(&[
        "decode",
        &write(&folder, "cut.pcap", &bytes[..bytes.len() - 9]),
    ]);
    cut.assert_error(2, "packets: it is cut short");
    assert!(cut.stdout.contains("New Order"));
}

/// A TCP segment.
struct Segment<'a> {
    sequence: u32,
    payload: &'a [u8],
}

/// A pcapng capture of one direction of a connection, with no link header.
fn pcapng(segments: &[Segment<'_>]) -> Vec<u8> {
    const SECTION_HEADER: u32 = 0x0a0d_0d0a;
    const INTERFACE_DESCRIPTION: u32 = 1;
    const ENHANCED_PACKET: u32 = 6;
    const LINK_TYPE_RAW: u32 = 101;

    // The byte-order mark, version 1.0, and a length that is not stated.
    let section = little_endian(&[0x1a2b_3c4d, 1, u32::MAX, u32::MAX]);
    let interface = little_endian(&[LINK_TYPE_RAW, 0]);
    let mut file = pcapng_block(SECTION_HEADER, section);
    file.extend(pcapng_block(INTERFACE_DESCRIPTION, interface));
    for &Segment { sequence, payload } in segments {
        let size = 40 + payload.len() as u32;
        let ip_header = [0x4500_0000 | size, 0, 0x4006_0000, 0x0a00_0001, 0x0a00_0002];
        let tcp_header = [1 << 16 | 9410, sequence, 0, 0x5010_ffff, 0];
        // The interface, the time in two words, and the captured and the original size.
        let mut body = little_endian(&[0, 0, 0, size, size]);
        body.extend(ip_header.into_iter().flat_map(u32::to_be_bytes));
        body.extend(tcp_header.into_iter().flat_map(u32::to_be_bytes));
        body.extend(payload);
        file.extend(pcapng_block(ENHANCED_PACKET, body));
    }
    file
}

fn pcapng_block(block_type: u32, mut body: Vec<u8>) -> Vec<u8> {
    body.resize(body.len().next_multiple_of(4), 0);
    let size = 12 + body.len() as u32;
    [
        little_endian(&[block_type, size]),
        body,
        little_endian(&[size]),
    ]
    .concat()
}

fn little_endian(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

#[test]
fn decode_reads_hex_and_puts_segments_back_in_order() {
    let mut bytes = BytesMut::new();
    for id in 1..=3 {
        let header = Header::new(CompId::new("A"), id.into());
        TestRequest {
            test_request_id: id,
        }
        .encode(&header, &mut bytes);
    }
    let summary = |outcome: Outcome| {
        let line = |message: &Value| {
            let name = message["message"].as_str().unwrap();
            format!("{} {name}", message["sequence"])
        };
        let lines: Vec<_> = json_lines(&outcome).iter().map(line).collect();
        (outcome.status.unwrap(), lines.join(", "))
    };
    let all = "1 Test Request, 2 Test Request, 3 Test Request";
    let folder = TempDir::new().unwrap();
    let start = u32::MAX - 20;
    let part = |from: usize, to: usize| Segment {
        sequence: start.wrapping_add(from as u32),
        payload: &bytes[from..to],
    };
    let shuffled = write(
        &folder,
        "a",
        pcapng(&[part(0, 10), part(100, 180), part(0, 70), part(60, 100)]),
    );
    assert_eq!(
        summary(run(&["decode", "--json", &shuffled])),
        (0, all.into())
    );
    let holed = write(&folder, "b", pcapng(&[part(0, 70), part(100, 180)]));
    assert_eq!(
        summary(run(&["decode", "--json", &holed])),
        (
            1,
            "1 Test Request, null Undecoded, null Undecoded, 3 Test Request".into()
        )
    );

    let hex: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    let heartbeat = "10 00 00 00 07 00 00 00 00 00 00 00 00 00 00 00";
    assert_eq!(
        summary(run(&["decode", "--json", &hex, heartbeat])),
        (0, format!("{all}, 7 Heartbeat"))
    );
    assert_eq!(
        summary(run(&["decode", "--json", &write(&folder, "c", &bytes)])),
        (0, all.into())
    );
    let wrong = run(&["decode", &hex.replacen("41", "42", 1)]);
    assert!(
        wrong.status == Some(1) && wrong.stdout.contains("checksum"),
        "{wrong:?}"
    );
    assert_eq!(
        run(&["decode", &write(&folder, "d", "hello")]).status,
        Some(2)
    );
}
