//! A whole trading day over real sockets. The clock stands still while orders are sent, and runs
//! fast in between, so nothing depends on how quick the test is.

use lionrock_proto::ocgc::{NewOrder, Side, Str};

use crate::receiver::{Receiver, reserve_ports};
use crate::server::Server;
use crate::wire::Wire;
use lionrock_proto::omdc::Stream;

const FILL: &str =
    "Exec Type, Execution Quantity, Execution Price, Match Type, Aggressor Indicator";

/// The messages about security 700, without their numbers and times.
fn about_700(channel: &Receiver) -> impl Iterator<Item = String> {
    channel
        .messages()
        .filter(|it| it.contains("SecurityCode=700,"))
        .map(|it| {
            let (name, fields) = it.split_once(' ').unwrap().1.split_once(": ").unwrap();
            let values = fields
                .split(", ")
                .skip(1)
                .filter(|it| !it.contains("Time=") && !it.starts_with("OrderBook"));
            let values: Vec<_> = values
                .map(|it| it.split(['=', '(']).nth(1).unwrap().trim())
                .collect();
            format!("{name} {}", values.join(" "))
        })
}

#[test]
fn an_accelerated_day_runs_from_pre_opening_to_the_closing_price_and_into_the_next() {
    let (map, _held) = reserve_ports();
    let [status, ticks, reference] =
        [2, 30 + 700 % 9, 1].map(|id| Receiver::join(map.get(id).unwrap().line_a));
    let day = ["--date", "2026-12-21", "--at", "09:10:00", "--speed", "0"];
    let mut server = Server::launch(map.first_port(), true, &day, "");
    let [mut buyer, mut seller] = [1, 2].map(|session| Wire::logged_on(&server, session));
    for (id, quantity, price) in [(1, 300, "470"), (2, 100, "465")] {
        assert_eq!(
            buyer
                .ask(&buyer.auction_order(id, Side::BUY, quantity, price))
                .get("Exec Type"),
            "0"
        );
    }
    seller.ask(&seller.auction_order(1, Side::SELL, 200, "470"));
    seller.ask(&seller.auction_order(2, Side::SELL, 100, "480"));

    // A day takes some four seconds, and what the clients miss comes by recovery.
    server.args = vec!["--speed".into(), "14400".into()];
    server.crash_and_restart();
    let mut buyer = buyer.reconnect(&server);
    let names = [
        "Exec Type",
        "Execution Quantity",
        "Execution Price",
        "Match Type",
        "Reason",
    ]
    .join(", ");
    let reports: Vec<_> = std::iter::from_fn(|| buyer.next_or_closed())
        .filter(|it| it.name != "Sequence Reset")
        .collect();
    assert_eq!(
        reports
            .iter()
            .map(|it| if it.name == "Logout" {
                it.bits()
            } else {
                it.show(&names)
            })
            .collect::<Vec<_>>(),
        [
            "F 200 470 5 -",
            "C - - - The trading day has ended",
            "C - - - The trading day has ended",
            "0=The trading day has ended 1=101"
        ]
    );
    assert!(
        reports[0]
            .get("Transaction Time")
            .starts_with("20261221-01:2")
    );

    assert_eq!(
        about_700(&ticks).take(12).collect::<Vec<_>>(),
        [
            "Indicative Equilibrium Price 470.000 200",
            r#"Order Imbalance "B" 100"#,
            "Reference Price 461.200 470.000 470.000",
            "Trade 1 470.000 200 103",
            "Indicative Equilibrium Price 0.000 0",
            r#"Order Imbalance "" 0"#,
            r#"Add Order 1 470.000 100 0 "2""#,
            r#"Add Order 2 465.000 100 0 "2""#,
            r#"Add Order 4 480.000 100 1 "2""#,
            "Reference Price 0.000 0.000 0.000",
            "Reference Price 470.000 446.600 493.400",
            "Reference Price 470.000 470.000 480.000",
        ]
    );
    let periods = status.messages().filter(|it| it.contains("MAIN")).take(15);
    let periods: Vec<_> = periods
        .map(|it| {
            it.split("SubID=")
                .nth(1)
                .unwrap()
                .split(' ')
                .next()
                .unwrap()
                .to_owned()
        })
        .collect();
    assert_eq!(
        periods.join(" "),
        "100 1 101 108 2 7 3 103 104 3 105 5 106 107 4"
    );
    let mut next_day = reference
        .messages()
        .skip(1)
        .skip_while(|it| !it.contains("Sequence Reset"));
    let definition = next_day
        .find(|it| it.contains("SecurityCode=700,"))
        .unwrap();
    for field in [
        "PreviousClosingPrice=470.000",
        "POSUpperLimit=540.500",
        "POSLowerLimit=399.600",
    ] {
        assert!(definition.contains(field), "{definition}");
    }
}

#[test]
fn a_change_of_day_logs_clients_out_and_starts_their_numbers_and_ids_again() {
    // From a Thursday evening, across Christmas and a weekend.
    let mut server = Server::with_state(
        &["--date", "2026-12-24", "--at", "23:00", "--speed", "0"],
        "",
    );
    let mut wire = Wire::logged_on(&server, 1);
    assert_eq!(
        wire.ask(&wire.order(1, Side::BUY, 100, "461.2"))
            .get("Order Reject Code"),
        "99"
    );
    server.crash_and_restart();
    let mut wire = wire.reconnect(&server);
    server.ctl("next-day");
    assert_eq!(wire.until_closed().last(), Some(&"Logout"));
    server.expect_log("the trading day has changed");

    let mut wire = Wire::connect(server.primary, 1);
    let reply = wire.ask(&Wire::logon(&Wire::password(), 1));
    assert_eq!((reply.name, reply.header.sequence), ("Logon", 1));
    let answer = wire.ask(&wire.order(1, Side::BUY, 100, "461.25"));
    assert_eq!(
        (
            &answer.get("Transaction Time")[..8],
            answer.show("Execution ID, Order Reject Code")
        ),
        ("20261228", "1 99".into())
    );
}

under_both_layouts! {
    fn volatility_control_and_a_call_reach_the_wire(
        server, "[[security]]\ncode = 700\nvcm_percent = 0.1\n[[security]]\ncode = 55000\ncall = { kind = 'bear', underlying = 700, price = 461.6 }"
    ) {
        let [ticks, contract] = [700, 55_000].map(|code| Receiver::join(server.channel(Stream::FullTick, code).line_a));
        let [mut buyer, mut seller] = [1, 2].map(|session| Wire::logged_on(&server, session));
        seller.ask(&NewOrder { security_id: Str::new("55000"), ..seller.order(9, Side::SELL, 10_000, "0.072") });
        for (id, price) in [(1, "461.2"), (2, "461.6"), (3, "461.8")] {
            seller.ask(&seller.order(id, Side::SELL, 100, price));
        }
        buyer.ask(&buyer.order(1, Side::BUY, 100, "461.2"));
        assert_eq!(buyer.receive().show(FILL), "F 100 461.2 4 1");
        buyer.ask(&buyer.order(2, Side::BUY, 200, "461.8"));
        assert_eq!(buyer.receive().show(FILL), "F 100 461.6 4 1");
        assert_eq!(buyer.receive().show("Exec Type, Exec Restatement Reason"), "4 6");
        assert_eq!(buyer.ask(&buyer.order(3, Side::BUY, 100, "461.8")).get("Order Reject Code"), "101");

        assert_eq!(about_700(&ticks).find(|it| it.starts_with("VCM")).unwrap(), "VCM Trigger 461.200 460.800 461.600");
        let stop = contract.messages().find(|it| it.contains("Security Status")).unwrap();
        assert!(stop.ends_with("SecurityCode=55000, SuspensionIndicator=2"));
        assert_eq!([(); 3].map(|()| seller.receive().show("Client Order ID, Exec Type")), ["1 F", "2 F", "9 4"]);
    }
}
