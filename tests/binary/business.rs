//! Mass cancels, cancels on behalf, quotes, manual trades, odd lots and self-match prevention.

use lionrock_proto::ocgc::{
    LotType, MassCancelScope, NewOrder, Side, Str, TradeCaptureReport, TradeKind, Var,
};
use lionrock_proto::{Decimal, Price};

use crate::raw_client::RawClient;
use crate::requests::{
    cancel, cancel_all_on_behalf, cancel_on_behalf, mass_cancel, quote, quote_cancel, report_type,
    trade_report, with_length_and_checksum,
};
use crate::server::Server;

/// Sessions 1 and 2 are one firm, and session 1 makes a market in 700.
pub(crate) const FIRM: &str = "
    [[session]]\ncomp_id = 'CO00000001'\npassword = 'Lion2026'\nbrokers = [1001]\nfirm = 'One'
    [[session]]\ncomp_id = 'CO00000002'\npassword = 'Lion2026'\nbrokers = [1002]\nfirm = 'One'
    [[market_maker]]\nbroker = 1001\nsecurities = [700]
    [[smp]]\nid = 'KEEP'\ncancel = 'incoming'\n[[smp]]\nid = 'DROP'\ncancel = 'resting'";

const CANCEL: &str = "Client Order ID, Exec Type, Exec Restatement Reason";

under_both_layouts!(a_mass_cancel_is_answered_and_then_cancels_its_scope);
fn a_mass_cancel_is_answered_and_then_cancels_its_scope(server: Server) {
    let mut client = RawClient::logged_on(&server, 1);
    let mut gem = client.order(3, Side::BUY, 2000, "0.5");
    gem.security_id = Str::new("8001");
    for order in [
        client.order(1, Side::BUY, 100, "461"),
        client.order(2, Side::SELL_SHORT, 100, "462"),
        gem,
    ] {
        assert_eq!(client.ask(&order).get("Exec Type"), "0");
    }
    let mut sells = mass_cancel(MassCancelScope::SECURITY, client.template(4, Side::BUY));
    sells.side = Some(Side::SELL);
    assert_eq!(
        client.ask(&sells).bits(),
        "0=4 1=1001 2=700 3=8 4=XHKG 7=1 9=4 10=1"
    );
    assert_eq!(client.receive().show(CANCEL), "2 4 103");

    let mut segment = mass_cancel(MassCancelScope::SEGMENT, client.template(5, Side::BUY));
    assert_eq!(
        client
            .ask(&segment)
            .show("Business Reject Code, Reference Field Name"),
        "5 Market Segment ID"
    );
    let refusal = "Mass Cancel Response, Mass Cancel Reject Code";
    segment.market_segment_id = Some(Str::new("MAINLAND"));
    assert_eq!(client.ask(&segment).show(refusal), "0 8");
    segment.market_segment_id = Some(Str::new("GEM"));
    assert_eq!(client.ask(&segment).show(refusal), "0 99");
    segment.client_order_id = Str::new("6");
    assert_eq!(client.ask(&segment).get("Mass Cancel Response"), "9");
    assert_eq!(client.receive().show(CANCEL), "3 4 103");

    let all = mass_cancel(MassCancelScope::ALL, client.template(7, Side::BUY));
    assert_eq!(client.ask(&all).get("Mass Cancel Response"), "7");
    assert_eq!(client.receive().show(CANCEL), "1 4 103");
}

under_both_layouts!(only_the_same_firm_can_cancel_on_behalf, FIRM);
fn only_the_same_firm_can_cancel_on_behalf(server: Server) {
    let [mut owner, mut colleague, mut stranger] =
        [1, 2, 3].map(|session| RawClient::logged_on(&server, session));
    for id in [11, 12] {
        owner.place(id, Side::BUY, 100, "461");
    }
    let single = |client: &RawClient, id, order_id| {
        cancel_on_behalf("1001", order_id, client.template(id, Side::BUY))
    };
    let all = |client: &RawClient, id| cancel_all_on_behalf("1001", client.template(id, Side::BUY));
    let refusal = "Exec Type, Order Status, Order ID, Owning Broker ID, Price, Cancel Reject Code";
    assert_eq!(
        stranger.ask(&single(&stranger, 1, "1")).show(refusal),
        "X 8 1 1001 - 99"
    );
    assert_eq!(
        stranger.ask(&all(&stranger, 2)).get("Mass Cancel Response"),
        "0"
    );
    assert_eq!(
        owner.ask(&single(&owner, 1, "1")).show(refusal),
        "X 8 1 1001 - 99"
    );
    assert_eq!(
        colleague.ask(&single(&colleague, 1, "9")).show(refusal),
        "X 8 9 1001 - 1"
    );

    let mut request = single(&colleague, 2, "1");
    request.original_client_order_id = Some(Str::new("5"));
    colleague.send(&request);
    assert_eq!(owner.receive().show(CANCEL), "11 4 101");
    assert_eq!(
        colleague
            .ask(&single(&colleague, 4, "1"))
            .get("Cancel Reject Code"),
        "0"
    );
    assert_eq!(
        colleague
            .ask(&all(&colleague, 3))
            .show("Owning Broker ID, Mass Cancel Response"),
        "1001 7"
    );
    assert_eq!(owner.receive().show(CANCEL), "12 4 102");
}

under_both_layouts!(a_quote_is_two_orders_that_the_next_quote_updates, FIRM);
fn a_quote_is_two_orders_that_the_next_quote_updates(server: Server) {
    const FIELDS: &str = "Client Order ID, Original Client Order ID, Exec Type, Side, Order ID, \
                          Leaves Quantity";
    let mut maker = RawClient::logged_on(&server, 1);
    let mut other = RawClient::logged_on(&server, 2);
    let answer = other.ask(&quote(&other, 1, "500@461", "500@461.4"));
    assert_eq!(answer.show("Quote Status, Quote Reject Code"), "5 99");
    let crossed = maker.ask(&quote(&maker, 1, "500@461.4", "500@461"));
    assert_eq!(
        crossed.show("Quote Bid ID, Quote Offer ID, Quote Reject Code"),
        "1 2 8"
    );

    let first = quote(&maker, 3, "500@461", "500@461.4");
    maker.send(&first);
    maker.send(&quote(&maker, 5, "500@461.2", "300@461.4"));
    maker.send(&quote_cancel("7", first));
    maker.send(&quote_cancel("8", first));
    assert_eq!(
        maker.show_next(7, FIELDS),
        [
            "3 - 0 1 1 500",
            "4 - 0 2 2 500",
            "5 3 4 1 1 0",
            "6 4 5 2 2 300",
            "5 - 0 1 3 500",
            "7 5 4 1 3 0",
            "7 6 4 2 2 0"
        ]
    );
    assert_eq!(
        maker
            .receive()
            .show("Quote Message ID, Quote Status, Quote Reject Code"),
        "8 5 99"
    );
}

under_both_layouts!(a_manual_trade_is_reported_completed_and_rejected);
fn a_manual_trade_is_reported_completed_and_rejected(server: Server) {
    let [mut seller, mut buyer, mut stranger] =
        [1, 2, 3].map(|session| RawClient::logged_on(&server, session));
    let bcan = Some(Str::new("ABC123.100"));
    let mut report = trade_report(
        seller.order(1, Side::SELL, 150, "461.25"),
        report_type::SUBMIT,
    );
    report.trade_type = Some(TradeKind::NEGOTIATED);
    report.counterparty_broker_id = Some(Str::new("1002"));
    assert_eq!(
        seller
            .ask(&report)
            .show("Business Reject Code, Reference Field Name"),
        "5 Submitting BCAN Field"
    );
    report.submitting_bcan = bcan;
    let trade = "12=7000000000001 13=22 14=150 15=461.25 16=0 23=F 24=0 25=Q";
    assert_eq!(
        seller.ask(&report).bits(),
        format!("0=1 1=2 2=0 3=0 4=1001 5=1002 7=700 8=8 9=XHKG 10=2 {trade}")
    );
    assert_eq!(
        buyer.receive().bits(),
        format!("1=0 2=0 3=0 4=1002 5=1001 7=700 8=8 9=XHKG 10=1 {trade}")
    );
    report.trade_report_id = Some(Str::new("2"));
    report.execution_price = Price(400_000).into();
    assert_eq!(
        seller
            .ask(&report)
            .show("Trade Report Status, Trade Report Reject Code"),
        "1 5"
    );

    let answer = |client: &RawClient, id, report_type| TradeCaptureReport {
        trade_id: Some(Str::new("7000000000001")),
        ..trade_report(client.order(id, Side::BUY, 150, "461.25"), report_type)
    };
    let mut addendum = answer(&buyer, 1, report_type::ADDENDUM);
    addendum.submitting_bcan = bcan;
    let ack = buyer.ask(&addendum);
    assert_eq!(
        (ack.name, ack.get("Trade Report Status")),
        ("Trade Capture Report Ack", "0")
    );
    let rejection = answer(&stranger, 1, report_type::CANCEL);
    assert_eq!(stranger.ask(&rejection).get("Reason"), "Unknown trade");
    let rejection = answer(&buyer, 2, report_type::CANCEL);
    let mut with_bcan = rejection;
    with_bcan.submitting_bcan = bcan;
    assert_eq!(buyer.ask(&with_bcan).get("Message Reject Code"), "2");
    let cancelled = "12=7000000000001 14=150 15=461.25 23=H";
    assert_eq!(
        buyer.ask(&rejection).bits(),
        format!("0=2 1=2 2=6 3=0 4=1002 7=700 8=8 9=XHKG 10=1 {cancelled}")
    );
    assert_eq!(
        seller.receive().bits(),
        format!("1=0 2=6 3=0 4=1001 7=700 8=8 9=XHKG 10=2 {cancelled}")
    );
}

under_both_layouts!(an_odd_lot_rests_until_it_is_taken_whole);
fn an_odd_lot_rests_until_it_is_taken_whole(server: Server) {
    let mut owner = RawClient::logged_on(&server, 1);
    let mut taker = RawClient::logged_on(&server, 2);
    let odd = |order| NewOrder {
        lot_type: Some(LotType::ODD),
        submitting_bcan: None,
        ..order
    };
    let too_large = odd(owner.order(1, Side::SELL, 137, "460"));
    assert_eq!(owner.ask(&too_large).get("Business Reject Code"), "5");
    let answer = owner.ask(&odd(owner.order(1, Side::SELL, 37, "460")));
    assert_eq!(answer.show("Exec Type, Order ID, Lot Type"), "0 1 1");
    let mut unrestricted = taker.order(1, Side::BUY, 37, "460");
    unrestricted.order_restrictions = Some(Str::new(""));
    assert_eq!(taker.ask(&odd(unrestricted)).get("Exec Type"), "0");
    let take = |id, quantity| TradeCaptureReport {
        trade_type: Some(TradeKind::ODD_LOT),
        order_id: Some(Str::new("1")),
        ..trade_report(
            taker.order(id, Side::BUY, quantity, "460"),
            report_type::SUBMIT,
        )
    };
    let part = take(1, 30);
    let whole = take(2, 37);
    assert_eq!(taker.ask(&part).get("Trade Report Status"), "1");
    let fields = "Trade Report Trans Type, Counterparty Broker ID, Trade ID, Trade Type, \
                  Exchange Trade Type";
    assert_eq!(taker.ask(&whole).show(fields), "2 1001 7000000000001 102 O");
    let fill = owner.receive().bits();
    assert!(fill.ends_with("22=2 23=F 24=37 25=0 27=1 31=1002 32=37 33=460 38=7000000000001 39=O"));
}

under_both_layouts!(an_odd_lot_of_the_exchanges_own_broker_can_be_taken_by_name);
fn an_odd_lot_of_the_exchanges_own_broker_can_be_taken_by_name(server: Server) {
    let mut taker = RawClient::logged_on(&server, 1);
    server.ctl("order sell 700 50 461.2 --kind odd-lot");
    for (id, owner, expected) in [(1, "9998", "1 -"), (2, "9999", "0 7000000000001")] {
        let take = TradeCaptureReport {
            trade_type: Some(TradeKind::ODD_LOT),
            order_id: Some(Str::new("1")),
            counterparty_broker_id: Some(Str::new(owner)),
            ..trade_report(taker.order(id, Side::BUY, 50, "461.2"), report_type::SUBMIT)
        };
        assert_eq!(
            taker.ask(&take).show("Trade Report Status, Trade ID"),
            expected
        );
    }
}

under_both_layouts!(orders_with_one_smp_id_do_not_meet, FIRM);
fn orders_with_one_smp_id_do_not_meet(server: Server) {
    let mut first = RawClient::logged_on(&server, 1);
    let mut second = RawClient::logged_on(&server, 3);
    let fields = "Submitting Broker ID, Exec Type, Exec Restatement Reason, SMP ID";
    for (id, smp_id, price, expected) in [
        (1, "DROP", "461", "1001 4 18 DROP"),
        (2, "KEEP", "461.2", "1003 4 17 KEEP"),
    ] {
        let marked = |order| NewOrder {
            smp_id: Some(Str::new(smp_id)),
            ..order
        };
        first.ask(&marked(first.order(id, Side::SELL, 100, price)));
        let answer = second.ask(&marked(second.order(id, Side::BUY, 100, price)));
        assert_eq!(answer.show("Exec Type, SMP ID"), format!("0 {smp_id}"));
        let loser = if smp_id == "DROP" {
            &mut first
        } else {
            &mut second
        };
        assert_eq!(loser.receive().show(fields), expected);
    }
}

#[test]
fn a_manual_trade_has_only_the_fields_of_its_kind_and_is_told_the_real_reason() {
    let server = Server::start(&[], FIRM);
    let mut client = RawClient::logged_on(&server, 1);
    let bcan = Some(Str::new("ABC123.100"));
    let plain = TradeCaptureReport {
        trade_type: Some(TradeKind::NEGOTIATED),
        submitting_bcan: bcan,
        ..trade_report(client.order(1, Side::SELL, 100, "461"), report_type::SUBMIT)
    };
    let negotiated = TradeKind::NEGOTIATED;
    let overseas = TradeKind::OVERSEAS;
    let same_firm = Some(1);
    let stray_broker = "2 - Counterparty Broker ID";
    let stray_bcan = "2 - Counterparty BCAN Field";
    for (kind, order_category, counterparty, counterparty_bcan, expected) in [
        (negotiated, same_firm, Some("1001"), bcan, stray_broker),
        (negotiated, same_firm, Some("1002"), None, stray_broker),
        (overseas, None, Some("1003"), None, stray_broker),
        (negotiated, None, Some("1003"), bcan, stray_bcan),
        (overseas, None, None, bcan, stray_bcan),
        (
            negotiated,
            same_firm,
            None,
            None,
            "- 5 Counterparty BCAN Field",
        ),
        (negotiated, same_firm, None, bcan, "- - -"),
    ] {
        let report = TradeCaptureReport {
            trade_type: Some(kind),
            order_category,
            counterparty_broker_id: counterparty.map(Str::new),
            counterparty_bcan,
            ..plain
        };
        let fields = "Message Reject Code, Business Reject Code, Reference Field Name";
        assert_eq!(client.ask(&report).show(fields), expected);
    }
    let whole = "Quantity must be a positive whole number";
    let decimals = "Price must have at most three decimals";
    let invalid_amounts = [
        (0, 0, whole),
        (-10, 0, whole),
        (1005, 0, whole),
        (1000, 10_000, decimals),
    ];
    for (id, (tenths_of_shares, price_excess, expected)) in (2u32..).zip(invalid_amounts) {
        let mut report = TradeCaptureReport {
            order_category: same_firm,
            counterparty_bcan: bcan,
            ..plain
        };
        report.trade_report_id = Some(Str::from_number(id));
        report.execution_quantity = Decimal(tenths_of_shares * 10_000_000);
        report.execution_price.0 += price_excess;
        assert_eq!(client.ask(&report).get("Reason"), expected);
    }
}

#[test]
fn refusals_say_what_is_wrong_and_echo_only_sound_text() {
    let server = Server::start(&[], FIRM);
    let mut client = RawClient::logged_on(&server, 1);
    let mut same_ids = quote(&client, 1, "100@461", "100@462");
    same_ids.quote_offer_id = Str::new("1");
    assert_eq!(
        client.ask(&same_ids).get("Reason"),
        "Quote Bid ID and Quote Offer ID must differ"
    );
    assert_eq!(
        client.ask(&quote_cancel("2", same_ids)).get("Reason"),
        "The broker has no live quote in this security"
    );
    let unknown = client.ask(&cancel(77, client.template(3, Side::BUY)));
    assert_eq!(
        unknown.show("Exec Type, Order Type, Price, Order Quantity, TIF"),
        "X - - - -"
    );
    let mut not_ascii = client.order(4, Side::BUY, 100, "461");
    not_ascii.text = Some(Var::new(b"caf\xe9"));
    assert_eq!(client.ask(&not_ascii).get("Text"), "caf?");

    let mut frame = client.frame(&client.order(5, Side::BUY, 100, "461"));
    // The Client Order ID, with no room left for its terminator.
    frame[54..75].fill(b'9');
    client.write(&with_length_and_checksum(frame));
    let reject = client.receive_frame().unwrap();
    for part in [
        &b"Client Order ID must be at most 99999999\0"[..],
        b"99999999999999999999\0",
    ] {
        assert!(reject.windows(part.len()).any(|it| it == part));
    }
}
