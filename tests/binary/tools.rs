//! `watch`, `decode` and `serve --pcap`.

use lionrock_perf::{Client, Order};
use lionrock_proto::record::OrderKind;
use lionrock_proto::{Price, Quantity, SecurityCode, Side};
use rustix::process::Signal;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::server::{Outcome, PATIENCE, Server, lionrock, outcome, run, write};

fn enter(server: &Server, kind: OrderKind, orders: &[(Side, u32, u32)]) {
    let mut client = Client::connect(server.lookup, &server.login(1)).unwrap();
    for &(side, shares, price) in orders {
        let mut order = Order::limit(side, SecurityCode(700), Quantity(shares), Price(price));
        order.kind = kind;
        client.new_order(&order).unwrap();
        client.wait(PATIENCE, |_| {}).unwrap();
    }
    client.log_out().unwrap();
}

fn watch(server: &Server, args: &[&str]) -> Outcome {
    run(&[
        &[
            "watch",
            "--feed-port",
            &server.feed.first_port().to_string(),
        ],
        args,
    ]
    .concat())
}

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
        &[
            (Side::Buy, 1000, 461_000),
            (Side::Buy, 200, 461_000),
            (Side::Sell, 300, 461_400),
        ],
    );
    for product in ["premium", "fulltick", "standard"] {
        crate::server::eventually("the ladder was shown", || {
            let picture =
                squeezed(&watch(&server, &["0700.HK", "--once", "--product", product]).stdout);
            assert!(
                picture.contains("previous close 461.200")
                    && picture.contains("continuous trading"),
                "{picture}"
            );
            picture.contains("2 1,200 461.000 461.400 300 1\n")
        });
    }
    std::thread::scope(|scope| {
        let watcher = scope.spawn(|| watch(&server, &["700", "--duration", "3s"]));
        while !watcher.is_finished() {
            enter(
                &server,
                OrderKind::Limit,
                &[(Side::Sell, 100, 461_200), (Side::Buy, 100, 461_200)],
            );
            std::thread::sleep(std::time::Duration::from_millis(200));
        }
        let pictures = squeezed(&watcher.join().unwrap().stdout);
        assert!(
            pictures.contains("461.200 100 automatic, internalised") && !pictures.contains('\x1b'),
            "{pictures}"
        );
    });
}

#[test]
fn watch_shows_the_iep_in_an_auction_and_names_an_unknown_code() {
    let server = Server::start(&["--at", "09:05:00", "--speed", "0"], QUICK_REFRESH);
    enter(
        &server,
        OrderKind::AtAuctionLimit,
        &[(Side::Buy, 500, 462_000), (Side::Sell, 200, 462_000)],
    );
    crate::server::eventually("the IEP was shown", || {
        watch(&server, &["700", "--once"])
            .stdout
            .contains("IEP 462.000 for 200 shares, 300 more to buy")
    });
    let unknown = watch(&server, &["4444", "--once"]);
    assert!(
        unknown.status == Some(2) && unknown.stderr.contains("lists no security 4444"),
        "{unknown:?}"
    );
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
    enter(&server, OrderKind::Limit, &[(Side::Buy, 1000, 461_000)]);
    server.signal(Signal::TERM);
    assert!(server.wait().success());

    let decoded = run(&["decode", "--json", &path]);
    assert_eq!(decoded.status, Some(0), "{}", decoded.stderr);
    let messages = json_lines(&decoded);
    let mut damaged = std::fs::read(&path).unwrap();
    // An Add Order's MsgSize and MsgType. The day's reset went to its line before it.
    let add_order = damaged
        .windows(8)
        .position(|it| it == [32, 0, 30, 0, 188, 2, 0, 0])
        .unwrap();
    damaged[add_order] = 33;
    let damaged = run(&["decode", &write(&folder, "damaged.pcap", damaged)]);
    assert!(
        damaged.status == Some(1) && damaged.stderr.contains("1 could not be"),
        "{}",
        damaged.stderr
    );
    let full = std::fs::File::create("/dev/full").unwrap();
    assert_eq!(
        outcome(lionrock(&["decode", &path]).stdout(full)).status,
        Some(2)
    );
    let of_orders = messages
        .iter()
        .filter(|it| it["protocol"] == "OCG-C")
        .map(|it| it["message"].as_str().unwrap());
    assert_eq!(
        Vec::from_iter(of_orders),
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
    let adds = named("Add Order").filter(|it| it["to"].as_str().unwrap().contains(".4:"));
    assert_eq!(
        Vec::from_iter(adds.map(|it| json!([it["fields"]["Price"], it["fields"]["Quantity"]]))),
        [json!(["461.000", 1000]), json!(["461.000", 1000])]
    );
    assert!(squeezed(&run(&["decode", &path]).stdout).contains("\n Side 1 (buy)\n"));

    let bytes = std::fs::read(&path).unwrap();
    let cut = run(&[
        "decode",
        &write(&folder, "cut.pcap", &bytes[..bytes.len() - 9]),
    ]);
    assert!(
        cut.status == Some(2)
            && cut.stdout.contains("New Order")
            && cut.stderr.contains("packets: it is cut short"),
        "{}",
        cut.stderr
    );
}

/// A pcapng capture of one direction of a connection, with no link header.
fn pcapng(segments: &[(u32, &[u8])]) -> Vec<u8> {
    let block = |kind: u32, body: &[u8]| {
        let size = (12 + body.len().next_multiple_of(4)) as u32;
        [
            &kind.to_le_bytes(),
            &size.to_le_bytes(),
            body,
            &vec![0; size as usize - 12 - body.len()],
            &size.to_le_bytes(),
        ]
        .concat()
    };
    let mut file = block(
        0x0a0d_0d0a,
        &[0x1a2b_3c4d, 1, u32::MAX, u32::MAX]
            .map(u32::to_le_bytes)
            .concat(),
    );
    file.extend(block(1, &[101, 0_u32].map(u32::to_le_bytes).concat()));
    for &(number, payload) in segments {
        let size = 40 + payload.len() as u32;
        let headers = [
            0x4500_0000 | size,
            0,
            0x4006_0000,
            0x0a00_0001,
            0x0a00_0002,
            1 << 16 | 9410,
            number,
            0,
            0x5010_ffff,
            0,
        ];
        let head = [0, 0, 0, size, size].map(u32::to_le_bytes).concat();
        file.extend(block(
            6,
            &[
                &head[..],
                headers.map(u32::to_be_bytes).as_flattened(),
                payload,
            ]
            .concat(),
        ));
    }
    file
}

#[test]
fn decode_reads_hex_and_puts_segments_back_in_order() {
    use lionrock_proto::ocgc::{Body, CompId, Header, TestRequest};
    let mut bytes = bytes::BytesMut::new();
    (1..=3).for_each(|id| {
        TestRequest {
            test_request_id: id,
        }
        .encode(&Header::new(CompId::new("A"), id.into()), &mut bytes)
    });
    let summary = |outcome: Outcome| {
        let lines = json_lines(&outcome)
            .into_iter()
            .map(|it| format!("{} {}", it["sequence"], it["message"].as_str().unwrap()));
        (outcome.status.unwrap(), Vec::from_iter(lines).join(", "))
    };
    let (all, folder) = (
        "1 Test Request, 2 Test Request, 3 Test Request",
        TempDir::new().unwrap(),
    );
    let start = u32::MAX - 20;
    let part = |from: usize, to: usize| (start.wrapping_add(from as u32), &bytes[from..to]);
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
