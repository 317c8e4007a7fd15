//! Numbers far outside the usual, in every field that takes one, and totals that pass 32 bits.

use lionrock_proto::Decimal;
use lionrock_proto::ocgc::{
    Body, LotType, NewOrder, Quote, Side, Str, TradeCaptureReport, TradeKind,
};
use lionrock_proto::omdc::Stream;
use rustix::process::Signal;
use tempfile::TempDir;

use crate::business::FIRM;
use crate::http::http;
use crate::process::run;
use crate::raw_client::RawClient;
use crate::receiver::Receiver;
use crate::requests::{amend, cancel, quote, report_type, trade_report};
use crate::server::Server;
use crate::state_folder::{contents, fixture, today};
use crate::support::write;

/// The number 1 as a `Decimal`.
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
fn assert_refused<'a>(client: &mut RawClient, request: &(impl Body<'a> + std::fmt::Debug)) {
    let answer = client.ask(request);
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

fn manual_trade(order: NewOrder<'static>) -> TradeCaptureReport<'static> {
    TradeCaptureReport {
        trade_type: Some(TradeKind::NEGOTIATED),
        submitting_bcan: order.submitting_bcan,
        counterparty_bcan: order.submitting_bcan,
        ..trade_report(order, report_type::SUBMIT)
    }
}

#[test]
fn an_extreme_price_or_quantity_is_refused_in_every_request_and_period() {
    for (time, in_auction) in [("10:00:00", false), ("09:01:00", true), ("16:02:00", true)] {
        let server = Server::start(&["--at", time, "--date", "2026-01-05"], FIRM);
        let mut client = RawClient::logged_on(&server, 1);
        let make_order = if in_auction {
            RawClient::auction_order
        } else {
            RawClient::order
        };
        // A quote takes two.
        let mut ids = (2..).step_by(2);
        let mut next_id = || ids.next().unwrap();
        for value in DECIMALS.map(Decimal) {
            let with_price = |order| NewOrder {
                price: Some(value),
                ..order
            };
            let with_quantity = |order| NewOrder {
                order_quantity: value,
                ..order
            };
            for spoil in [&with_price as &dyn Fn(_) -> _, &with_quantity] {
                let sell =
                    |client: &RawClient, id| make_order(client, id, Side::SELL, 100, "461.2");
                let new = spoil(sell(&client, next_id()));
                assert_refused(&mut client, &new);

                let mut odd_lot = client.order(next_id(), Side::SELL, 37, "461.2");
                odd_lot.lot_type = Some(LotType::ODD);
                assert_refused(&mut client, &spoil(odd_lot));

                let report = manual_trade(spoil(sell(&client, next_id())));
                assert_refused(&mut client, &report);

                let resting = next_id();
                assert_eq!(client.ask(&sell(&client, resting)).get("Exec Type"), "0");
                let change = amend(resting, spoil(sell(&client, next_id())));
                assert_refused(&mut client, &change);
                // An amend that fails the market's checks loses its order.
                client.drain();
            }
            let changes: [fn(&mut Quote, Decimal); 4] = [
                |quote, value| quote.bid_price = value,
                |quote, value| quote.bid_size = value,
                |quote, value| quote.offer_price = value,
                |quote, value| quote.offer_size = value,
            ];
            for change in changes {
                let mut request = quote(&client, next_id(), "100@461", "100@461.4");
                change(&mut request, value);
                assert_refused(&mut client, &request);
                assert_eq!(client.drain(), [""; 0]);
            }
        }
        assert_eq!(server.ctl("status")["trades"], 0);
    }
}

#[test]
fn an_extreme_number_is_refused_in_every_id() {
    let server = Server::start(&[], FIRM);
    let mut client = RawClient::logged_on(&server, 1);
    client.place(700, Side::SELL, 100, "461.2");
    for (id, text) in (1000..).step_by(20).zip(IDS) {
        let orders: Vec<_> = (id..id + 9)
            .map(|id| client.order(id, Side::SELL, 100, "461.2"))
            .collect();
        // An ID of ten digits is a valid BCAN, so then the field is left out instead.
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
            assert_refused(&mut client, &order);
        }
        let mut by_original = cancel(700, orders[5]);
        let mut by_id = cancel(700, orders[6]);
        by_original.original_client_order_id = Str::new(text);
        by_id.order_id = Some(Str::new(text));
        assert_refused(&mut client, &by_original);
        assert_refused(&mut client, &by_id);
        let mut report = manual_trade(orders[7]);
        let mut rejection = trade_report(orders[8], report_type::CANCEL);
        report.counterparty_broker_id = Some(Str::new(text));
        report.counterparty_bcan = None;
        rejection.side = Side::BUY;
        rejection.trade_id = Some(Str::new(text));
        assert_refused(&mut client, &report);
        assert_refused(&mut client, &rejection);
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
            let answer = http(&server, &format!("POST /api/{route}"), "", &body);
            assert!(
                (400..500).contains(&answer.status) && !answer.body.contains("field"),
                "{body}: {answer:?}"
            );
        }
    }
    for query in ["books/700?depth", "trades?limit", "securities?limit"] {
        let status = |number| http(&server, &format!("GET /api/{query}={number}"), "", "").status;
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
    let folder = TempDir::new().unwrap();
    let list = "code,name,board lot,POS Eligible\n700,HEAVY,1000000,Y";
    let list = write(&folder, "list", list);
    let closes = write(&folder, "closes", "700,5000");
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
    let mut client = RawClient::logged_on(&server, 1);
    for (id, side) in (1..).zip([[Side::BUY; 70].as_slice(), &[Side::SELL; 50]].concat()) {
        let order = client.auction_order(id, side, 99_000_000, "5000");
        assert_eq!(client.ask(&order).get("Exec Type"), "0");
    }
    premium.wait_for("AggregateQuantity=4950000000");
    assert_eq!(
        server.ctl("book 700")["bids"][0]["quantity"],
        6_930_000_000_u64
    );
    server.ctl("clock 09:31:00");
    premium.wait_for("SharesTraded=4950000000, Turnover=24750000000000000,");
    for id in 121..=150 {
        client.send(&client.order(id, Side::BUY, 99_000_000, "5000"));
    }
    let update = premium.wait_for("]=4950000000,");
    assert!(update.contains("Aggregate Order Book Update"));
}

#[test]
fn a_journal_whose_clock_leaps_centuries_is_refused_at_once() {
    let files = contents(fixture("state-1"));
    let copy = TempDir::new().unwrap();
    // A record of 16 bytes with the clock's tag: no origin, and the last time there is.
    let record = [[16, 0, 5, 0].as_slice(), &[0; 8], &[0xff; 8]].concat();
    let checksum = crc_fast::crc32_iscsi(&record).to_le_bytes().to_vec();
    write(&copy, "market.json", &files["market.json"]);
    let journal = [files["engine.journal"].clone(), checksum, record].concat();
    write(&copy, "engine.journal", journal);
    let outcome = run(&["replay", copy.path().to_str().unwrap()]);
    outcome.assert_error(2, "at byte 3176, a command's time is months after");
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
        outcome.assert_error(2, "larger than 16 MiB");
    }
    let mut server = Server::with_state(&[], "");
    server.signal(Signal::TERM);
    server.wait();
    let numbers = std::fs::File::create(today(&server).join("feed.numbers")).unwrap();
    numbers.set_len(1 << 40).unwrap();
    let outcome = server.serve_again(&[]);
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
        http(&server, "POST /api/pause", &head, &" ".repeat(body)).status
    };
    assert_eq!(
        [status(65_000, 65_536), status(65_536, 0), status(1, 65_537)],
        [200, 431, 413]
    );
}
