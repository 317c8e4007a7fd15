//! A whole trading day over real sockets. The clock stands still while orders are sent, and runs
//! fast in between, so nothing depends on how quick the test is.

use lionrock_proto::ocgc::{Side, Str};
use lionrock_proto::omdc::Stream;

use crate::raw_client::{PASSWORD, RawClient, Received};
use crate::receiver::{Receiver, TICKS_700, reserve_ports, without_sequence};
use crate::server::{Server, Storage};

const FILL: &str =
    "Exec Type, Execution Quantity, Execution Price, Match Type, Aggressor Indicator";

/// The messages about security 700, without their numbers and times.
fn about_700(channel: &Receiver) -> impl Iterator<Item = String> {
    channel
        .messages()
        .filter(|line| line.contains("SecurityCode=700,"))
        .map(|line| name_and_values(without_sequence(&line)))
}

/// Leaves out the security's code, times and positions in the book.
fn name_and_values(message: &str) -> String {
    let (name, fields) = message.split_once(": ").unwrap();
    let values: Vec<_> = fields
        .split(", ")
        .skip(1)
        .filter(|field| !field.contains("Time=") && !field.starts_with("OrderBook"))
        .map(|field| field.split(['=', '(']).nth(1).unwrap().trim())
        .collect();
    format!("{name} {}", values.join(" "))
}

/// The TradingSessionSubID of a Trading Session Status.
fn sub_id(status: String) -> String {
    let (_, rest) = status.split_once("SubID=").unwrap();
    rest.split(' ').next().unwrap().to_owned()
}

#[test]
fn an_accelerated_day_runs_from_pre_opening_to_the_closing_price_and_into_the_next() {
    let ports = reserve_ports();
    let [status, ticks, reference] =
        [2, TICKS_700, 1].map(|id| Receiver::join(ports.map.get(id).unwrap().line_a));
    let day = ["--date", "2026-12-21", "--at", "09:10:00", "--speed", "0"];
    let mut server = Server::launch(ports.map.first_port(), Storage::StateFolder, &day, "");
    let [mut buyer, mut seller] = [1, 2].map(|session| RawClient::logged_on(&server, session));
    for (id, quantity, price) in [(1, 300, "470"), (2, 100, "465")] {
        let answer = buyer.ask(&buyer.auction_order(id, Side::BUY, quantity, price));
        assert_eq!(answer.get("Exec Type"), "0");
    }
    seller.ask(&seller.auction_order(1, Side::SELL, 200, "470"));
    seller.ask(&seller.auction_order(2, Side::SELL, 100, "480"));

    // A day takes some four seconds, and what the clients miss comes by recovery.
    server.args = vec!["--speed".into(), "14400".into()];
    server.crash_and_restart();
    let mut buyer = buyer.reconnect(&server);

    let reports: Vec<_> = std::iter::from_fn(|| buyer.next_or_closed())
        .filter(|it| it.name != "Sequence Reset")
        .collect();
    let summary = |message: &Received| match message.name {
        "Logout" => message.bits(),
        _ => message.show("Exec Type, Execution Quantity, Execution Price, Match Type, Reason"),
    };
    assert_eq!(
        reports.iter().map(summary).collect::<Vec<_>>(),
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
    let periods: Vec<_> = periods.map(sub_id).collect();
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
    let mut client = RawClient::logged_on(&server, 1);
    assert_eq!(
        client
            .place(1, Side::BUY, 100, "461.2")
            .get("Order Reject Code"),
        "99"
    );
    server.crash_and_restart();
    let mut client = client.reconnect(&server);
    server.ctl("next-day");
    assert_eq!(client.until_closed().last(), Some(&"Logout"));
    server.expect_log("the trading day has changed");

    let mut client = RawClient::connect(server.primary, 1);
    let reply = client.log_on(PASSWORD, 1);
    assert_eq!((reply.name, reply.header.sequence), ("Logon", 1));
    let answer = client.place(1, Side::BUY, 100, "461.25");
    assert_eq!(&answer.get("Transaction Time")[..8], "20261228");
    assert_eq!(answer.show("Execution ID, Order Reject Code"), "1 99");
}

const NARROW_VCM_AND_A_BEAR: &str = "
    [[security]]\ncode = 700\nvcm_percent = 0.1
    [[security]]\ncode = 55000\ncall = { kind = 'bear', underlying = 700, price = 461.6 }";

under_both_layouts!(
    volatility_control_and_a_call_reach_the_wire,
    NARROW_VCM_AND_A_BEAR
);
fn volatility_control_and_a_call_reach_the_wire(server: Server) {
    let [ticks, contract] =
        [700, 55_000].map(|code| Receiver::join(server.channel(Stream::FullTick, code).line_a));
    let [mut buyer, mut seller] = [1, 2].map(|session| RawClient::logged_on(&server, session));
    let mut in_contract = seller.order(9, Side::SELL, 10_000, "0.072");
    in_contract.security_id = Str::new("55000");
    seller.ask(&in_contract);
    for (id, price) in [(1, "461.2"), (2, "461.6"), (3, "461.8")] {
        seller.place(id, Side::SELL, 100, price);
    }
    buyer.place(1, Side::BUY, 100, "461.2");
    assert_eq!(buyer.receive().show(FILL), "F 100 461.2 4 1");
    buyer.place(2, Side::BUY, 200, "461.8");
    assert_eq!(buyer.receive().show(FILL), "F 100 461.6 4 1");
    assert_eq!(
        buyer.receive().show("Exec Type, Exec Restatement Reason"),
        "4 6"
    );
    assert_eq!(
        buyer
            .place(3, Side::BUY, 100, "461.8")
            .get("Order Reject Code"),
        "101"
    );

    assert_eq!(
        about_700(&ticks).find(|it| it.starts_with("VCM")).unwrap(),
        "VCM Trigger 461.200 460.800 461.600"
    );
    let stop = contract.wait_for("Security Status");
    assert!(stop.ends_with("SecurityCode=55000, SuspensionIndicator=2"));
    assert_eq!(
        seller.show_next(3, "Client Order ID, Exec Type"),
        ["1 F", "2 F", "9 4"]
    );
}
