//! Numbers far outside the usual, in every field that takes one, and totals that pass 32 bits.

use lionrock_proto::Decimal;
use lionrock_proto::ocgc::{
    Body, LotType, NewOrder, Quote, Side, Str, TradeCaptureReport, TradeKind,
};
use lionrock_proto::omdc::Stream;

use crate::business::{FIRM, capture, quote};
use crate::control::http;
use crate::receiver::Receiver;
use crate::server::{Server, run, write};
use crate::wire::{Wire, amend, cancel};

const ONE: i64 = 100_000_000;
/// None is a price or a quantity. The last two would be 461.2 and 100 if they were cut to 32 bits.
const DECIMALS: [i64; 9] = [
    i64::MIN,
    -100 * ONE,
    -1,
    0,
    1,
    100 * ONE + 1,
    i64::MAX,
    ((1 << 32) + 461_200) * (ONE / 1000),
    ((1 << 32) + 100) * ONE,
];
/// None is an ID. The last two would be 700 and 1001 if they were cut to 32 bits.
const IDS: [&str; 7] = [
    "-1",
    "0",
    "1.5",
    "9223372036854775807",
    "18446744073709551616",
    "4294967996",
    "4294968297",
];

#[track_caller]
fn assert_refused<'a>(wire: &mut Wire, request: &(impl Body<'a> + std::fmt::Debug)) {
    let answer = wire.ask(request);
    let refused = match answer.name {
        "Execution Report" => ["8", "X", "Y"].contains(&answer.get("Exec Type")),
        "Trade Capture Report Ack" => answer.get("Trade Report Status") == "1",
        name => ["Reject", "Business Message Reject", "Quote Status Report"].contains(&name),
    };
    assert!(
        refused && answer.get("Reason").len() > 1,
        "{request:?}\n{answer:?}"
    );
}

fn manual(order: NewOrder<'static>) -> TradeCaptureReport<'static> {
    TradeCaptureReport {
        trade_type: Some(TradeKind::NEGOTIATED),
        submitting_bcan: order.submitting_bcan,
        counterparty_bcan: order.submitting_bcan,
        ..capture(order, 0)
    }
}

#[test]
fn an_extreme_price_or_quantity_is_refused_in_every_request_and_period() {
    for (time, in_auction) in [("10:00:00", false), ("09:01:00", true), ("16:02:00", true)] {
        let server = Server::start(&["--at", time, "--date", "2026-01-05"], FIRM);
        let (mut wire, mut id) = (Wire::logged_on(&server, 1), 0);
        let mut sound = |wire: &Wire| {
            id += 2;
            let make = if in_auction {
                Wire::auction_order
            } else {
                Wire::order
            };
            (id, make(wire, id, Side::SELL, 100, "461.2"))
        };
        for value in DECIMALS.map(Decimal) {
            let price = |order| NewOrder {
                price: Some(value),
                ..order
            };
            let quantity = |order| NewOrder {
                order_quantity: value,
                ..order
            };
            for spoil in [&price as &dyn Fn(_) -> _, &quantity] {
                let [new, odd, reported, (resting, order), changed] =
                    [(); 5].map(|()| sound(&wire));
                assert_refused(&mut wire, &spoil(new.1));
                let odd = wire.order(odd.0, Side::SELL, 37, "461.2");
                assert_refused(
                    &mut wire,
                    &spoil(NewOrder {
                        lot_type: Some(LotType::ODD),
                        ..odd
                    }),
                );
                assert_refused(&mut wire, &manual(spoil(reported.1)));
                assert_eq!(wire.ask(&order).get("Exec Type"), "0");
                assert_refused(&mut wire, &amend(resting, spoil(changed.1)));
                // An amend that fails the market's checks loses its order.
                wire.until_pong();
            }
            let sides = [(100, "461"), (100, "461.4")];
            let [a, b, c, d] = [(); 4].map(|()| quote(&wire, sound(&wire).0, sides));
            for quote in [
                Quote {
                    bid_price: value,
                    ..a
                },
                Quote {
                    bid_size: value,
                    ..b
                },
                Quote {
                    offer_price: value,
                    ..c
                },
                Quote {
                    offer_size: value,
                    ..d
                },
            ] {
                assert_refused(&mut wire, &quote);
                assert_eq!(wire.until_pong(), [""; 0]);
            }
        }
        assert_eq!(server.ctl("status")["trades"], 0);
    }
}

#[test]
fn an_extreme_number_is_refused_in_every_id() {
    let server = Server::start(&[], FIRM);
    let mut wire = Wire::logged_on(&server, 1);
    wire.ask(&wire.order(700, Side::SELL, 100, "461.2"));
    for (id, text) in (1000..).step_by(20).zip(IDS) {
        let orders: Vec<_> = (id..id + 9)
            .map(|id| wire.order(id, Side::SELL, 100, "461.2"))
            .collect();
        let bcan = Some(Str::new(format!("ABC123.{text}"))).filter(|_| text.len() != 10);
        for order in [
            NewOrder {
                client_order_id: Str::new(text),
                ..orders[0]
            },
            NewOrder {
                submitting_broker_id: Str::new(text),
                ..orders[1]
            },
            NewOrder {
                security_id: Str::new(text),
                ..orders[2]
            },
            NewOrder {
                broker_location_id: Some(Str::new(text)),
                ..orders[3]
            },
            NewOrder {
                submitting_bcan: bcan,
                ..orders[4]
            },
        ] {
            assert_refused(&mut wire, &order);
        }
        let (mut by_original, mut by_id) = (cancel(700, orders[5]), cancel(700, orders[6]));
        by_original.original_client_order_id = Str::new(text);
        by_id.order_id = Some(Str::new(text));
        [by_original, by_id]
            .iter()
            .for_each(|request| assert_refused(&mut wire, request));
        let (mut report, mut rejection) = (manual(orders[7]), capture(orders[8], 6));
        (report.counterparty_broker_id, report.counterparty_bcan) = (Some(Str::new(text)), None);
        (rejection.side, rejection.trade_id) = (Side::BUY, Some(Str::new(text)));
        [report, rejection]
            .iter()
            .for_each(|request| assert_refused(&mut wire, request));
    }
    let status = server.ctl("status");
    assert_eq!([&status["resting"], &status["trades"]], [1, 0]);
}

#[test]
fn control_refuses_an_extreme_number_in_every_field() {
    let server = Server::start(&[], "");
    let requests = [
        (
            "orders",
            r#"{"side":"buy","security":#,"quantity":100,"price":"461.2"}"#,
        ),
        (
            "orders",
            r#"{"side":"buy","security":700,"quantity":#,"price":"461.2"}"#,
        ),
        (
            "orders",
            r#"{"side":"buy","security":700,"quantity":100,"price":#}"#,
        ),
        (
            "orders",
            r##"{"side":"buy","security":700,"quantity":100,"price":"#"}"##,
        ),
        ("orders/cancel", r#"{"side":"buy","security":700,"id":#}"#),
        ("trades/cancel", r#"{"security":700,"trade_id":#}"#),
        ("suspend", r#"{"security":#}"#),
        ("suspend", r#"{"broker":#}"#),
        ("speed", r#"{"speed":#}"#),
        ("crowd", r#"{"profile":"calm","rate":#}"#),
        ("news", r#"{"headline":"A","securities":[#]}"#),
        ("faults", r#"{"kind":"drop","percent":#}"#),
    ];
    for (route, body) in requests {
        for number in ["-1", "4294967996", "9223372036854775807", "1e400"] {
            let body = body.replace('#', number);
            let (status, answer) = http(&server, &format!("POST /api/{route}"), "", &body);
            assert!(
                (400..500).contains(&status) && !answer.contains("field"),
                "{body}: {answer}"
            );
        }
    }
    for query in ["books/700?depth", "trades?limit", "securities?limit"] {
        let status = |number| http(&server, &format!("GET /api/{query}={number}"), "", "").0;
        assert_eq!(
            ["-1", "0.5", "18446744073709551615"].map(status),
            [400, 400, 200],
            "{query}"
        );
    }
    assert_eq!(server.ctl("status")["resting"], 0);
}

#[test]
fn totals_pass_32_bits_in_the_book_an_auction_and_the_statistics() {
    let folder = tempfile::TempDir::new().unwrap();
    let list = "code,name,board lot,POS Eligible\n700,HEAVY,1000000,Y";
    let (list, closes) = (
        write(&folder, "list", list),
        write(&folder, "closes", "700,5000"),
    );
    let args = [
        "--securities",
        &list,
        "--closes",
        &closes,
        "--at",
        "09:01:00",
    ];
    let server = Server::start(&args, "");
    let premium = Receiver::join(server.channel(Stream::Premium, 700).line_a);
    let expect = |text: &str| premium.messages().find(|message| message.contains(text));
    let mut wire = Wire::logged_on(&server, 1);
    for (id, side) in (1..).zip([[Side::BUY; 70].as_slice(), &[Side::SELL; 50]].concat()) {
        let order = wire.auction_order(id, side, 99_000_000, "5000");
        assert_eq!(wire.ask(&order).get("Exec Type"), "0");
    }
    expect("AggregateQuantity=4950000000");
    assert_eq!(
        server.ctl("book 700")["bids"][0]["quantity"],
        6_930_000_000_u64
    );
    server.ctl("clock 09:31:00");
    expect("SharesTraded=4950000000, Turnover=24750000000000000,");
    for id in 121..=150 {
        wire.send(&wire.order(id, Side::BUY, 99_000_000, "5000"));
    }
    assert!(expect("]=4950000000,").is_some_and(|it| it.contains("Aggregate Order Book Update")));
}

#[test]
fn a_journal_whose_clock_leaps_centuries_is_refused_at_once() {
    let (fixture, copy) = ("tests/fixtures/state-1", tempfile::TempDir::new().unwrap());
    let read = |name| std::fs::read(format!("{}/{fixture}/{name}", env!("CARGO_MANIFEST_DIR")));
    // A record of 16 bytes with the clock's tag: no origin, and the last time there is.
    let record = [[16, 0, 5, 0].as_slice(), &[0; 8], &[0xff; 8]].concat();
    let checksum = crc_fast::crc32_iscsi(&record).to_le_bytes().to_vec();
    write(&copy, "market.json", read("market.json").unwrap());
    write(
        &copy,
        "engine.journal",
        [read("engine.journal").unwrap(), checksum, record].concat(),
    );
    let outcome = run(&["replay", copy.path().to_str().unwrap()]);
    assert!(
        outcome
            .stderr
            .contains("at byte 3176, a command's time is months after"),
        "{outcome:?}"
    );
    assert_eq!(outcome.status, Some(2));
}

#[test]
fn a_file_without_end_is_refused_by_its_size() {
    for command in [
        "securities",
        "scenario",
        "serve --closes",
        "serve --config",
        "serve --faults",
        "load --key",
    ] {
        let outcome = run(&command.split(' ').chain(["/dev/zero"]).collect::<Vec<_>>());
        assert!(
            outcome.stderr.contains("larger than 16 MiB"),
            "{command}: {outcome:?}"
        );
        assert_eq!(outcome.status, Some(2));
    }
    let mut server = Server::with_state(&[], "");
    server.signal(rustix::process::Signal::TERM);
    server.wait();
    let numbers = std::fs::File::create(server.state() + "/feed.numbers").unwrap();
    numbers.set_len(1 << 40).unwrap();
    let outcome = run(&[
        "serve",
        "--config",
        &server.config,
        "--state",
        &server.state(),
    ]);
    assert!(
        outcome
            .stderr
            .contains("damaged: it is larger than 2048 bytes"),
        "{outcome:?}"
    );
}

#[test]
fn an_http_head_or_body_may_have_64_kib() {
    let server = Server::start(&[], "");
    let status = |head: usize, body: usize| {
        let head = format!("Filler: {}\r\n", "a".repeat(head));
        http(&server, "POST /api/pause", &head, &" ".repeat(body)).0
    };
    assert_eq!(
        [status(65_000, 65_536), status(65_536, 0), status(1, 65_537)],
        [200, 431, 413]
    );
}
