//! Which fields a refusal has, and which fields a trade report must have.

use lionrock_proto::ocgc::{
    LotType, NewOrder, ResendRequest, Side, Str, TradeCaptureReport, TradeKind,
};

use crate::business::FIRM;
use crate::raw_client::RawClient;
use crate::requests::{amend, cancel, cancel_on_behalf, quote, report_type, trade_report};
use crate::server::Server;

const ORDER: &str = "Exec Type, Order Status, Order ID, Cumulative Quantity, Order Quantity, Price";
const REJECT: &str = "Message Reject Code, Business Reject Code, Reference Field Name";

#[test]
fn a_cancel_reject_has_terms_only_if_it_has_an_order() {
    let server = Server::start(&[], FIRM);
    let mut owner = RawClient::logged_on(&server, 1);
    let reject = owner.ask(&cancel(7, owner.template(8, Side::BUY)));
    assert_eq!(
        reject.show("Exec Type, Order Type, Price, Order Quantity, TIF"),
        "X - - - -"
    );

    let order_id = owner
        .place(1, Side::BUY, 100, "461")
        .get("Order ID")
        .to_owned();
    let mut other = RawClient::logged_on(&server, 2);
    let reject = other.ask(&cancel_on_behalf(
        "1001",
        &order_id,
        other.template(1, Side::SELL),
    ));
    assert_eq!(
        reject.show("Exec Type, Order Status, Order ID"),
        format!("X 8 {order_id}")
    );
}

#[test]
fn a_finished_order_keeps_its_id_and_its_fills_all_day() {
    const SHARING_ITS_PLACE: u32 = 1 << 14;
    let mut server = Server::with_state(&[], "");
    let mut client = RawClient::logged_on(&server, 1);
    // Enough messages to be searched in several turns.
    client.send_orders(100..=999, Side::BUY, 100, "455");
    client.drain();
    for id in [
        1,
        2,
        3,
        SHARING_ITS_PLACE + 1,
        SHARING_ITS_PLACE + 2,
        SHARING_ITS_PLACE + 3,
    ] {
        client.place(id, Side::BUY, 200, "461");
        if id % SHARING_ITS_PLACE == 2 {
            server.ctl("order sell 700 100 461");
            client.send(&cancel(id, client.template(id + 50, Side::BUY)));
        } else {
            server.ctl("order sell 700 200 461");
        }
        client.drain();
    }
    server.ctl("cancel-trade 700 3");
    client.drain();

    let filled = client.ask(&cancel(1, client.template(60, Side::BUY)));
    assert_eq!(filled.show(ORDER), "X 2 901 200 200 461");
    let cancelled = client.ask(&amend(2, client.order(61, Side::BUY, 300, "460")));
    assert_eq!(cancelled.show(ORDER), "Y 4 903 100 200 461");
    let unfilled = client.ask(&cancel(3, client.template(62, Side::BUY)));
    assert_eq!(unfilled.show("Order ID, Cumulative Quantity"), "905 0");

    server.crash_and_restart();
    let mut client = client.reconnect(&server);
    let sequence = filled.header.sequence;
    let again = client.ask(&ResendRequest {
        start_sequence: sequence,
        end_sequence: sequence,
    });
    assert_eq!(again.bits(), filled.bits());
}

#[test]
fn an_unchanged_quote_side_keeps_its_place_and_its_fills() {
    let server = Server::start(&[], FIRM);
    let mut maker = RawClient::logged_on(&server, 1);
    maker.send(&quote(&maker, 1, "300@461", "300@462"));
    server.ctl("order sell 700 100 461");
    maker.drain();
    maker.send(&quote(&maker, 3, "300@461", "300@463"));
    let fields = "Exec Type, Order ID, Cumulative Quantity, Leaves Quantity";
    assert_eq!(
        maker.show_next(3, fields),
        ["5 1 100 200", "4 2 0 0", "0 4 0 300"]
    );
}

#[test]
fn order_category_alone_makes_a_trade_one_within_a_firm() {
    let server = Server::start(&[], FIRM);
    let mut seller = RawClient::logged_on(&server, 1);
    let fields =
        "Message Reject Code, Business Reject Code, Trade Report Reject Code, Order Category";
    for (id, category, counterparty, answer) in [
        (1, None, None, "- 5 - -"),
        (2, Some(1), Some("1003"), "2 - - -"),
        (3, None, Some("1002"), "- - 99 -"),
        (4, None, Some("1003"), "- - - -"),
        (5, Some(1), None, "- - - 1"),
    ] {
        let report = TradeCaptureReport {
            trade_type: Some(TradeKind::NEGOTIATED),
            order_category: category,
            counterparty_broker_id: counterparty.map(Str::new),
            ..trade_report(seller.order(id, Side::SELL, 50, "461"), report_type::SUBMIT)
        };
        assert_eq!(seller.ask(&report).show(fields), answer, "{id}");
    }
}

#[test]
fn what_a_use_of_the_trade_report_always_has_is_required() {
    let server = Server::start(&[], "");
    let mut client = RawClient::logged_on(&server, 1);
    let bare = |kind| trade_report(client.order(1, Side::BUY, 100, "461"), kind);
    let without_id = TradeCaptureReport {
        trade_report_id: None,
        ..bare(report_type::SUBMIT)
    };
    let without_bcan = TradeCaptureReport {
        trade_id: Some(Str::new("7")),
        ..bare(report_type::ADDENDUM)
    };
    for (report, field) in [
        (without_id, "Trade Report ID"),
        (bare(report_type::SUBMIT), "Trade Type"),
        (bare(report_type::CANCEL), "Trade ID"),
        (bare(report_type::ADDENDUM), "Trade ID"),
        (without_bcan, "Submitting BCAN Field"),
    ] {
        assert_eq!(client.ask(&report).show(REJECT), format!("1 - {field}"));
    }
}

#[test]
fn the_cancelling_of_an_odd_lot_trade_has_no_trade_report_id() {
    let server = Server::start(&[], "");
    let mut owner = RawClient::logged_on(&server, 1);
    owner.ask(&NewOrder {
        lot_type: Some(LotType::ODD),
        ..owner.order(1, Side::SELL, 50, "461")
    });
    let mut taker = RawClient::logged_on(&server, 2);
    let taking = TradeCaptureReport {
        trade_type: Some(TradeKind::ODD_LOT),
        order_id: Some(Str::new("1")),
        ..trade_report(taker.order(9, Side::BUY, 50, "461"), report_type::SUBMIT)
    };
    assert_eq!(taker.ask(&taking).show("Exec Type, Trade Report ID"), "F 9");
    server.ctl("cancel-trade 700 1");
    assert_eq!(taker.receive().show("Exec Type, Trade Report ID"), "L -");
}
