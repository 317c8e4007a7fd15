//! Worked examples, and the limits that random flows do not reach.

use lionrock_engine::{Engine, Events, Settings};
use lionrock_proto::Side::{Buy, Sell};
use lionrock_proto::record::Command::{Amend, Barrier, Cancel, New};
use lionrock_proto::record::OrderKind::{EnhancedLimit, Limit, SpecialLimit};
use lionrock_proto::record::{ClientEvent, Command, Reason, SessionId, ShortText};
use lionrock_proto::{Decimal, Product, SpreadCode};

use crate::market::{lines, naming, open, order, reports, run, security, small};

fn engine_with(settings: &Settings) -> Engine {
    open(&[security(1, 100, Some("100"))], settings)
}

/// The events of the last command.
fn play(commands: &[Command]) -> Events {
    let mut engine = engine_with(&small());
    let mut events = Events::default();
    for &command in commands {
        events = run(&mut engine, command);
    }
    events
}

fn reason(engine: &mut Engine, command: Command) -> Reason {
    reports(&run(engine, command)).next().unwrap().reason
}

#[test]
fn an_enhanced_limit_order_sweeps_and_rests() {
    let events = play(&[
        New(order(1, Sell, Limit, "100@100.1")),
        New(order(2, Sell, Limit, "200@101.0")),
        New(order(3, Sell, Limit, "300@101.1")),
        New(order(4, Buy, EnhancedLimit, "500@101.0")),
    ]);
    assert_eq!(
        lines(&events),
        [
            "0 1/4 #4 new 0+500",
            "F 1/4 #4 partly filled 100+400 100@100.100 trade 1 Aggressor with 1 same firm",
            "F 1/1 #1 filled 100+0 100@100.100 trade 1 Passive with 1 same firm",
            "F 1/4 #4 partly filled 300+200 200@101.000 trade 2 Aggressor with 1 same firm",
            "F 1/2 #2 filled 200+0 200@101.000 trade 2 Passive with 1 same firm",
            "delete 1 #1",
            "trade 1 1 100@100.100 type 100",
            "delete 1 #2",
            "trade 1 2 200@101.000 type 100",
            "add 1 #4 Buy 200@101.000",
        ]
    );
}

#[test]
fn a_failed_replacement_loses_the_order() {
    let events = play(&[
        New(order(1, Buy, Limit, "100@100")),
        Amend(naming(1, order(2, Buy, Limit, "100@94.95"))),
    ]);
    assert_eq!(
        lines(&events),
        [
            "Y 1/2<1 #1 new 0+100 quotation",
            "4 1/2<1 #1 cancelled 0+0 replace-failed",
            "delete 1 #1"
        ]
    );
}

#[test]
fn the_floor_is_the_wider_of_24_spreads_and_the_percentage() {
    let mut fund = security(1, 100, Some("30"));
    fund.product = Product::Etf;
    fund.spread = SpreadCode::PartD;
    for (security, side, inside, outside) in [
        (security(1, 100, Some("100")), Buy, "95.00", "94.95"),
        (security(1, 100, Some("100")), Sell, "105.0", "105.1"),
        (security(1, 100, Some("0.1")), Buy, "0.076", "0.075"),
        (security(1, 100, Some("0.245")), Sell, "0.345", "0.350"),
        (fund, Buy, "28.96", "28.94"),
    ] {
        let mut engine = open(&[security], &small());
        let mut quote = |id, price| {
            reason(
                &mut engine,
                New(order(id, side, Limit, &format!("100@{price}"))),
            )
        };
        assert_eq!(
            [quote(1, outside), quote(2, inside)],
            [Reason::Quotation, Reason::None],
            "{inside}"
        );
    }
}

#[test]
fn extreme_numbers_are_refused_and_repeated_exactly() {
    let mut engine = engine_with(&small());
    let extremes = [i64::MIN, -10_000_000_000, 0, 1, 10_000_000_001, i64::MAX];
    for (id, extreme) in (1..).step_by(2).zip(extremes.map(Decimal)) {
        let mut bad_quantity = order(id, Buy, Limit, "100@100");
        bad_quantity.terms.quantity = extreme;
        let mut bad_price = order(id + 1, Buy, Limit, "100@100");
        bad_price.terms.price = extreme;
        for (request, reason) in [(bad_quantity, Reason::Lot), (bad_price, Reason::Tick)] {
            let report = *reports(&run(&mut engine, New(request))).next().unwrap();
            assert_eq!(report.reason, reason);
            assert_eq!(report.terms, request.terms);
        }
    }
    let mut huge = order(99, Buy, Limit, "100@100");
    huge.terms.quantity = Decimal(9_000_000_000_000_000_000);
    assert_eq!(reason(&mut engine, New(huge)), Reason::Size);
}

#[test]
fn an_amend_stops_at_99_999_999_shares() {
    let mut engine = open(&[security(1, 500_000, Some("100"))], &small());
    assert_eq!(
        reason(&mut engine, New(order(1, Buy, Limit, "1500000000@100"))),
        Reason::None
    );
    let mut amend = |id, quote| reason(&mut engine, Amend(naming(1, order(id, Buy, Limit, quote))));
    assert_eq!(
        [amend(2, "100000000@100"), amend(3, "99500000@100")],
        [Reason::Size, Reason::None]
    );
}

#[test]
fn a_queue_holds_40_000_orders() {
    let mut engine = engine_with(&small());
    let mut buy = |id, quote| reason(&mut engine, New(order(id, Buy, Limit, quote)));
    assert!((1..=40_000).all(|id| buy(id, "100@100") == Reason::None));
    assert_eq!(
        [buy(40_001, "100@100"), buy(40_002, "100@99.95")],
        [Reason::QueueFull, Reason::None]
    );
}

#[test]
fn a_full_engine_refuses_and_goes_on() {
    let mut settings = small();
    settings.max_orders = 1;
    settings.max_ids = 128;
    let mut engine = engine_with(&settings);
    let answers = [
        New(order(1, Buy, Limit, "100@100")),
        New(order(2, Buy, Limit, "100@100")),
        Cancel(naming(1, order(128, Buy, Limit, "100@100"))),
        Cancel(naming(1, order(127, Buy, Limit, "100@100"))),
        New(order(3, Buy, Limit, "100@100")),
    ]
    .map(|command| reason(&mut engine, command).word());
    assert_eq!(answers, ["none", "capacity", "capacity", "request", "none"]);
}

#[test]
fn an_order_that_finished_long_ago_is_still_told_from_an_unknown_one() {
    let mut engine = engine_with(&small());
    for id in (1..40_000).step_by(2) {
        run(&mut engine, New(order(id, Sell, Limit, "100@100")));
        run(
            &mut engine,
            New(order(id + 1, Buy, SpecialLimit, "200@100")),
        );
    }
    let cancels = [(50_001, 1), (50_002, 2), (50_003, 39_999), (50_004, 45_000)]
        .map(|(id, original)| Cancel(naming(original, order(id, Sell, Limit, "0@0"))));
    assert_eq!(
        cancels.map(|cancel| lines(&run(&mut engine, cancel)).concat()),
        [
            "X 1/50001<1 #0 filled 0+0 too-late",
            "X 1/50002<2 #0 expired 0+0 too-late",
            "X 1/50003<39999 #39999 filled 100+0 too-late",
            "X 1/50004<45000 #0 rejected 0+0 unknown-order",
        ]
    );
}

#[test]
fn reports_repeat_the_latest_text() {
    let mut engine = engine_with(&small());
    let [mut new, without_text, mut with_text, cancel] =
        [1, 2, 3, 4].map(|id| naming(id - 1, order(id, Buy, Limit, "100@100")));
    new.terms.text = ShortText::new(b"first");
    with_text.terms.text = ShortText::new(b"second");
    let commands = [
        New(new),
        Amend(without_text),
        Amend(with_text),
        Cancel(cancel),
    ];
    let texts = commands.map(|command| {
        reports(&run(&mut engine, command))
            .next()
            .unwrap()
            .terms
            .text
    });
    assert_eq!(
        texts,
        ["first", "first", "second", "second"].map(|text| ShortText::new(text.as_bytes()))
    );
}

#[test]
fn a_barrier_comes_back_alone() {
    let events = play(&[Barrier(SessionId(7))]);
    assert_eq!(events.client, [ClientEvent::Barrier(SessionId(7))]);
    assert_eq!(events.market, []);
}
