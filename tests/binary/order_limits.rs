//! A session's price check and notional value check, and the instructions that waive them.

use lionrock_proto::ocgc::{LotType, NewOrder, Side, Str, TradeCaptureReport, TradeKind};

use crate::raw_client::RawClient;
use crate::requests::{amend, quote, report_type, trade_report};
use crate::server::Server;
use crate::support::write;

/// Security 700 closed at 460, where a spread is 0.2; security 1 has no close.
fn start() -> (Server, RawClient) {
    let folder = tempfile::TempDir::new().unwrap();
    let list = write(&folder, "list.csv", "Code,Board Lot\n1,100\n700,100\n");
    let closes = write(&folder, "closes.csv", "Code,Close\n700,460\n");
    let config = "[[session]]\ncomp_id = 'CO00000001'\npassword = 'Lion2026'\nbrokers = [1001]\n\
                  price_check_spreads = 5\nmax_notional = 92000\n\
                  [[market_maker]]\nbroker = 1001\nsecurities = [1, 700]";
    let server = Server::start(&["--securities", &list, "--closes", &closes], config);
    let client = RawClient::logged_on(&server, 1);
    (server, client)
}

#[test]
fn a_new_order_meets_each_check_that_it_does_not_waive() {
    let (_server, mut client) = start();
    for (id, (security, quantity, price, waived, code)) in (1..).zip([
        ("700", 100, "459", "", "-"),
        ("700", 100, "458.8", "", "16"),
        ("700", 100, "461.2", "1", "16"),
        ("700", 100, "458.8", "0", "-"),
        ("700", 200, "460", "", "-"),
        ("700", 200, "460.2", "0", "20"),
        ("700", 300, "458", "", "16"),
        ("700", 300, "458", "0 1", "-"),
        ("700", 100, "300", "0 1", "101"),
        ("1", 100, "10", "", "19"),
    ]) {
        let order = NewOrder {
            security_id: Str::new(security),
            execution_instructions: Some(Str::new(waived)),
            ..client.order(id, Side::BUY, quantity, price)
        };
        assert_eq!(client.ask(&order).get("Order Reject Code"), code, "{id}");
    }
    for (id, quantity, code) in [(20, 50, "-"), (21, 250, "20")] {
        let odd_lot = NewOrder {
            lot_type: Some(LotType::ODD),
            ..client.order(id, Side::BUY, quantity, "400")
        };
        assert_eq!(client.ask(&odd_lot).get("Order Reject Code"), code);
    }
}

#[test]
fn a_refused_amend_leaves_its_order_and_one_that_keeps_its_place_is_not_checked() {
    let (_server, mut client) = start();
    client.ask(&NewOrder {
        execution_instructions: Some(Str::new("0 1")),
        ..client.order(1, Side::BUY, 500, "455")
    });
    for (id, quantity, price, answer) in [
        (2, 100, "456", "Y 8"),
        (3, 300, "460", "Y 103"),
        (4, 400, "455", "5 -"),
    ] {
        let request = amend(1, client.order(id, Side::BUY, quantity, price));
        assert_eq!(
            client.ask(&request).show("Exec Type, Amend Reject Code"),
            answer
        );
    }
}

#[test]
fn quotes_and_manual_trades_have_their_own_codes_on_every_day() {
    let (server, mut client) = start();
    for (id, bid, offer, code) in [
        (1, "100@460", "100@461.2", "10"),
        (3, "100@460", "300@461", "14"),
    ] {
        assert_eq!(
            client
                .ask(&quote(&client, id, bid, offer))
                .get("Quote Reject Code"),
            code
        );
    }
    let mut unpriced = quote(&client, 5, "100@9", "100@10");
    unpriced.security_id = Str::new("1");
    assert_eq!(client.ask(&unpriced).get("Quote Reject Code"), "16");

    drop(client);
    server.ctl("next-day");
    let mut client = RawClient::logged_on(&server, 1);
    for (id, security, quantity, price, code) in [
        (1, "700", 100, "462", "5"),
        (2, "1", 100, "9", "6"),
        (3, "700", 300, "460", "7"),
    ] {
        let report = TradeCaptureReport {
            security_id: Str::new(security),
            trade_type: Some(TradeKind::NEGOTIATED),
            counterparty_broker_id: Some(Str::new("1002")),
            submitting_bcan: Some(Str::new("ABC123.100")),
            ..trade_report(
                client.order(id, Side::SELL, quantity, price),
                report_type::SUBMIT,
            )
        };
        assert_eq!(client.ask(&report).get("Trade Report Reject Code"), code);
    }
}
