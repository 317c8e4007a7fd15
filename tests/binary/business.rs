//! Mass cancels, cancels on behalf, quotes, manual trades, odd lots and self-match prevention.

use lionrock_proto::ocgc::{
    LotType, MassCancelRequest, MassCancelScope, NewOrder, OboCancelRequest, OboMassCancelRequest,
    Quote, QuoteCancel, Side, Str, TradeCaptureReport, TradeKind,
};
use lionrock_proto::{Decimal, Price, Quantity};

use crate::server::Server;
use crate::wire::{Wire, cancel, sealed};

/// Sessions 1 and 2 are one firm, and session 1 makes a market in 700.
pub(crate) const FIRM: &str = "
    [[session]]\ncomp_id = 'CO00000001'\npassword = 'Lion2026'\nbrokers = [1001]\nfirm = 'One'
    [[session]]\ncomp_id = 'CO00000002'\npassword = 'Lion2026'\nbrokers = [1002]\nfirm = 'One'
    [[market_maker]]\nbroker = 1001\nsecurities = [700]
    [[smp]]\nid = 'KEEP'\ncancel = 'incoming'\n[[smp]]\nid = 'DROP'\ncancel = 'resting'";

/// Copies the named fields from an order, wrapping those after the semicolon in `Some`.
macro_rules! like {
    ($order:expr, $name:ident: $($same:ident)*; $($optional:ident)*; $($field:ident: $value:expr),*) => {{
        let order = $order;
        $name { $($same: order.$same,)* $($optional: Some(order.$optional),)* $($field: $value,)* ..Default::default() }
    }};
}

fn mass_cancel(wire: &Wire, id: u32, scope: MassCancelScope) -> MassCancelRequest {
    like!(wire.order(id, Side::BUY, 0, "1"), MassCancelRequest:
        client_order_id submitting_broker_id security_exchange transaction_time;
        security_id security_id_source; mass_cancel_request_type: scope)
}

pub(crate) fn quote(wire: &Wire, id: u32, [bid, offer]: [(u32, &str); 2]) -> Quote<'static> {
    let price = |text: &str| text.parse::<Price>().unwrap().into();
    like!(wire.order(id, Side::BUY, 0, "1"), Quote:
        submitting_broker_id security_id security_id_source security_exchange transaction_time submitting_bcan;;
        quote_bid_id: Str::from_number(id), quote_offer_id: Str::from_number(id + 1),
        bid_size: Quantity(bid.0).into(), bid_price: price(bid.1),
        offer_size: Quantity(offer.0).into(), offer_price: price(offer.1))
}

pub(crate) fn capture(order: NewOrder<'static>, report_type: u8) -> TradeCaptureReport<'static> {
    like!(order, TradeCaptureReport:
        submitting_broker_id security_id security_id_source security_exchange transaction_time side;;
        trade_report_id: Some(order.client_order_id), trade_report_type: report_type,
        execution_quantity: order.order_quantity, execution_price: order.price.unwrap())
}

const CANCEL: &str = "Client Order ID, Exec Type, Exec Restatement Reason";

under_both_layouts! {
    fn a_mass_cancel_is_answered_and_then_cancels_its_scope(server) {
        let mut wire = Wire::logged_on(&server, 1);
        let gem = NewOrder { security_id: Str::new("8001"), ..wire.order(3, Side::BUY, 2000, "0.5") };
        for order in [wire.order(1, Side::BUY, 100, "461"), wire.order(2, Side::SELL_SHORT, 100, "462"), gem] {
            assert_eq!(wire.ask(&order).get("Exec Type"), "0");
        }
        let sells = MassCancelRequest { side: Some(Side::SELL), ..mass_cancel(&wire, 4, MassCancelScope::SECURITY) };
        assert_eq!(wire.ask(&sells).bits(), "0=4 1=1001 2=700 3=8 4=XHKG 7=1 9=4 10=1");
        assert_eq!(wire.receive().show(CANCEL), "2 4 103");

        let mut segment = mass_cancel(&wire, 5, MassCancelScope::SEGMENT);
        assert_eq!(wire.ask(&segment).show("Business Reject Code, Reference Field Name"), "5 Market Segment ID");
        segment.market_segment_id = Some(Str::new("MAINLAND"));
        assert_eq!(wire.ask(&segment).show("Mass Cancel Response, Mass Cancel Reject Code"), "0 8");
        segment.market_segment_id = Some(Str::new("GEM"));
        assert_eq!(wire.ask(&segment).show("Mass Cancel Response, Mass Cancel Reject Code"), "0 99");
        segment.client_order_id = Str::new("6");
        assert_eq!(wire.ask(&segment).get("Mass Cancel Response"), "9");
        assert_eq!(wire.receive().show(CANCEL), "3 4 103");
        assert_eq!(wire.ask(&mass_cancel(&wire, 7, MassCancelScope::ALL)).get("Mass Cancel Response"), "7");
        assert_eq!(wire.receive().show(CANCEL), "1 4 103");
    }

    fn only_the_same_firm_can_cancel_on_behalf(server, FIRM) {
        let [mut owner, mut colleague, mut stranger] = [1, 2, 3].map(|session| Wire::logged_on(&server, session));
        for id in [11, 12] {
            owner.ask(&owner.order(id, Side::BUY, 100, "461"));
        }
        let single = |wire: &Wire, id, order_id| like!(wire.order(id, Side::BUY, 0, "1"), OboCancelRequest:
            client_order_id submitting_broker_id security_id security_id_source security_exchange transaction_time side;;
            order_id: Str::new(order_id), owning_broker_id: Str::new("1001"));
        let all = |wire: &Wire, id| like!(wire.order(id, Side::BUY, 0, "1"), OboMassCancelRequest:
            client_order_id submitting_broker_id transaction_time;;
            mass_cancel_request_type: MassCancelScope::ALL, owning_broker_id: Str::new("1001"));
        let refusal = "Exec Type, Order Status, Order ID, Owning Broker ID, Price, Cancel Reject Code";
        assert_eq!(stranger.ask(&single(&stranger, 1, "1")).show(refusal), "X 8 0 1001 - 99");
        assert_eq!(stranger.ask(&all(&stranger, 2)).get("Mass Cancel Response"), "0");
        assert_eq!(owner.ask(&single(&owner, 1, "1")).show(refusal), "X 8 0 1001 - 99");
        assert_eq!(colleague.ask(&single(&colleague, 1, "9")).show(refusal), "X 8 0 1001 - 1");

        colleague.send(&OboCancelRequest { original_client_order_id: Some(Str::new("5")), ..single(&colleague, 2, "1") });
        assert_eq!(owner.receive().show(CANCEL), "11 4 101");
        assert_eq!(colleague.ask(&single(&colleague, 4, "1")).get("Cancel Reject Code"), "0");
        assert_eq!(colleague.ask(&all(&colleague, 3)).show("Owning Broker ID, Mass Cancel Response"), "1001 7");
        assert_eq!(owner.receive().show(CANCEL), "12 4 102");
    }

    fn a_quote_is_two_orders_that_the_next_quote_updates(server, FIRM) {
        const FIELDS: &str = "Client Order ID, Original Client Order ID, Exec Type, Side, Order ID, Leaves Quantity";
        let (mut maker, mut other) = (Wire::logged_on(&server, 1), Wire::logged_on(&server, 2));
        let first = [(500, "461"), (500, "461.4")];
        assert_eq!(other.ask(&quote(&other, 1, first)).show("Quote Status, Quote Reject Code"), "5 99");
        assert_eq!(maker.ask(&quote(&maker, 1, [first[1], first[0]])).show("Quote Bid ID, Quote Offer ID, Quote Reject Code"), "1 2 8");
        maker.send(&quote(&maker, 3, first));
        maker.send(&quote(&maker, 5, [(500, "461.2"), (300, "461.4")]));
        let cancel = |id| like!(quote(&maker, 0, first), QuoteCancel:
            submitting_broker_id security_exchange; security_id security_id_source;
            quote_message_id: Str::new(id), quote_cancel_type: 1);
        let cancels = [cancel("7"), cancel("8")];
        cancels.iter().for_each(|cancel| maker.send(cancel));
        assert_eq!(
            [(); 7].map(|()| maker.receive().show(FIELDS)),
            ["3 - 0 1 1 500", "4 - 0 2 2 500", "5 3 4 1 1 0", "6 4 5 2 2 300", "5 - 0 1 3 500", "7 5 4 1 3 0", "7 6 4 2 2 0"]
        );
        assert_eq!(maker.receive().show("Quote Message ID, Quote Status, Quote Reject Code"), "8 5 99");
    }

    fn a_manual_trade_is_reported_completed_and_rejected(server) {
        let [mut seller, mut buyer, mut stranger] = [1, 2, 3].map(|session| Wire::logged_on(&server, session));
        let bcan = Some(Str::new("ABC123.100"));
        let mut report = capture(seller.order(1, Side::SELL, 150, "461.25"), 0);
        (report.trade_type, report.counterparty_broker_id) = (Some(TradeKind::NEGOTIATED), Some(Str::new("1002")));
        assert_eq!(seller.ask(&report).show("Business Reject Code, Reference Field Name"), "5 Submitting BCAN Field");
        report.submitting_bcan = bcan;
        let trade = "12=7000000000001 13=22 14=150 15=461.25 16=0 23=F 24=0 25=Q";
        assert_eq!(seller.ask(&report).bits(), format!("0=1 1=2 2=0 3=0 4=1001 5=1002 7=700 8=8 9=XHKG 10=2 {trade}"));
        assert_eq!(buyer.receive().bits(), format!("1=0 2=0 3=0 4=1002 5=1001 7=700 8=8 9=XHKG 10=1 {trade}"));
        (report.trade_report_id, report.execution_price) = (Some(Str::new("2")), Price(400_000).into());
        assert_eq!(seller.ask(&report).show("Trade Report Status, Trade Report Reject Code"), "1 5");

        let answer = |wire: &Wire, id, report_type| TradeCaptureReport {
            trade_id: Some(Str::new("7000000000001")),
            ..capture(wire.order(id, Side::BUY, 150, "461.25"), report_type)
        };
        let addendum = TradeCaptureReport { submitting_bcan: bcan, ..answer(&buyer, 1, 4) };
        let ack = buyer.ask(&addendum);
        assert_eq!((ack.name, ack.get("Trade Report Status")), ("Trade Capture Report Ack", "0"));
        assert_eq!(stranger.ask(&answer(&stranger, 1, 6)).get("Reason"), "Unknown trade");
        let stray = TradeCaptureReport { submitting_bcan: bcan, ..answer(&buyer, 2, 6) };
        assert_eq!(buyer.ask(&stray).get("Message Reject Code"), "2");
        let cancelled = "12=7000000000001 14=150 15=461.25 23=H";
        assert_eq!(buyer.ask(&answer(&buyer, 2, 6)).bits(), format!("0=2 1=2 2=6 3=0 4=1002 7=700 8=8 9=XHKG 10=1 {cancelled}"));
        assert_eq!(seller.receive().bits(), format!("1=0 2=6 3=0 4=1001 7=700 8=8 9=XHKG 10=2 {cancelled}"));
    }

    fn an_odd_lot_rests_until_it_is_taken_whole(server) {
        let (mut owner, mut taker) = (Wire::logged_on(&server, 1), Wire::logged_on(&server, 2));
        let odd = |order| NewOrder { lot_type: Some(LotType::ODD), submitting_bcan: None, ..order };
        assert_eq!(owner.ask(&odd(owner.order(1, Side::SELL, 137, "460"))).get("Business Reject Code"), "5");
        assert_eq!(owner.ask(&odd(owner.order(1, Side::SELL, 37, "460"))).show("Exec Type, Order ID, Lot Type"), "0 1 1");
        let unrestricted = NewOrder { order_restrictions: Some(Str::new("")), ..taker.order(1, Side::BUY, 37, "460") };
        assert_eq!(taker.ask(&odd(unrestricted)).get("Exec Type"), "0");
        let take = |id, quantity| TradeCaptureReport {
            trade_type: Some(TradeKind::ODD_LOT),
            order_id: Some(Str::new("1")),
            ..capture(taker.order(id, Side::BUY, quantity, "460"), 0)
        };
        let takes = [take(1, 30), take(2, 37)];
        assert_eq!(taker.ask(&takes[0]).get("Trade Report Status"), "1");
        let fields = "Trade Report Trans Type, Counterparty Broker ID, Trade ID, Trade Type, Exchange Trade Type";
        assert_eq!(taker.ask(&takes[1]).show(fields), "2 1001 7000000000001 102 O");
        assert!(owner.receive().bits().ends_with("22=2 23=F 24=37 25=0 27=1 31=1002 32=37 33=460 38=7000000000001 39=O"));
    }

    fn an_odd_lot_of_the_exchanges_own_broker_can_be_taken_by_name(server) {
        let mut taker = Wire::logged_on(&server, 1);
        server.ctl("order sell 700 50 461.2 --kind odd-lot");
        for (id, owner, expected) in [(1, "9998", "1 -"), (2, "9999", "0 7000000000001")] {
            let take = TradeCaptureReport {
                trade_type: Some(TradeKind::ODD_LOT),
                order_id: Some(Str::new("1")),
                counterparty_broker_id: Some(Str::new(owner)),
                ..capture(taker.order(id, Side::BUY, 50, "461.2"), 0)
            };
            assert_eq!(taker.ask(&take).show("Trade Report Status, Trade ID"), expected);
        }
    }

    fn orders_with_one_smp_id_do_not_meet(server, FIRM) {
        let (mut first, mut second) = (Wire::logged_on(&server, 1), Wire::logged_on(&server, 3));
        for (id, smp_id, expected) in [(1, "DROP", "1001 4 18 DROP"), (2, "KEEP", "1003 4 17 KEEP")] {
            let marked = |order| NewOrder { smp_id: Some(Str::new(smp_id)), ..order };
            let price = ["461", "461.2"][id as usize - 1];
            first.ask(&marked(first.order(id, Side::SELL, 100, price)));
            assert_eq!(second.ask(&marked(second.order(id, Side::BUY, 100, price))).show("Exec Type, SMP ID"), format!("0 {smp_id}"));
            let loser = if smp_id == "DROP" { &mut first } else { &mut second };
            assert_eq!(loser.receive().show("Submitting Broker ID, Exec Type, Exec Restatement Reason, SMP ID"), expected);
        }
    }
}

#[test]
fn a_manual_trade_has_only_the_fields_of_its_kind_and_is_told_its_real_fault() {
    let server = Server::start(&[], FIRM);
    let (mut wire, bcan) = (Wire::logged_on(&server, 1), Some(Str::new("ABC123.100")));
    let plain = TradeCaptureReport {
        trade_type: Some(TradeKind::NEGOTIATED),
        submitting_bcan: bcan,
        ..capture(wire.order(1, Side::SELL, 100, "461"), 0)
    };
    for (kind, other, other_bcan, expected) in [
        (
            TradeKind::NEGOTIATED,
            Some("1001"),
            bcan,
            "2 - Counterparty Broker ID",
        ),
        (
            TradeKind::NEGOTIATED,
            Some("1002"),
            None,
            "2 - Counterparty Broker ID",
        ),
        (
            TradeKind::OVERSEAS,
            Some("1003"),
            None,
            "2 - Counterparty Broker ID",
        ),
        (
            TradeKind::NEGOTIATED,
            Some("1003"),
            bcan,
            "2 - Counterparty BCAN Field",
        ),
        (
            TradeKind::OVERSEAS,
            None,
            bcan,
            "2 - Counterparty BCAN Field",
        ),
        (
            TradeKind::NEGOTIATED,
            None,
            None,
            "- 5 Counterparty BCAN Field",
        ),
        (TradeKind::NEGOTIATED, None, bcan, "- - -"),
    ] {
        let mut report = TradeCaptureReport {
            trade_type: Some(kind),
            ..plain
        };
        (report.counterparty_broker_id, report.counterparty_bcan) =
            (other.map(Str::new), other_bcan);
        let fields = "Message Reject Code, Business Reject Code, Reference Field Name";
        assert_eq!(wire.ask(&report).show(fields), expected);
    }
    let (whole, decimals) = (
        "Quantity must be a positive whole number",
        "Price must have at most three decimals",
    );
    let faults = [
        (0, 0, whole),
        (-10, 0, whole),
        (1005, 0, whole),
        (1000, 10_000, decimals),
    ];
    for (id, (tenths, excess, expected)) in (2u32..).zip(faults) {
        let mut report = TradeCaptureReport {
            counterparty_bcan: bcan,
            ..plain
        };
        report.trade_report_id = Some(Str::from_number(id));
        report.execution_quantity = Decimal(tenths * 10_000_000);
        report.execution_price.0 += excess;
        assert_eq!(wire.ask(&report).get("Reason"), expected);
    }
}

#[test]
fn refusals_say_what_is_wrong_and_echo_only_sound_text() {
    let server = Server::start(&[], FIRM);
    let mut wire = Wire::logged_on(&server, 1);
    let twins = Quote {
        quote_offer_id: Str::new("1"),
        ..quote(&wire, 1, [(100, "461"), (100, "462")])
    };
    assert_eq!(
        wire.ask(&twins).get("Reason"),
        "Quote Bid ID and Quote Offer ID must differ"
    );
    let nothing = like!(twins, QuoteCancel:
        submitting_broker_id security_exchange; security_id security_id_source;
        quote_message_id: Str::new("2"), quote_cancel_type: 1);
    assert_eq!(
        wire.ask(&nothing).get("Reason"),
        "The broker has no live quote in this security"
    );
    let unknown = wire.ask(&cancel(77, wire.order(3, Side::BUY, 0, "1")));
    assert_eq!(
        unknown.show("Exec Type, Order Type, Price, Order Quantity, TIF"),
        "X 2 - 0 0"
    );
    let text = Some(lionrock_proto::ocgc::Var::new(b"caf\xe9"));
    assert_eq!(
        wire.ask(&NewOrder {
            text,
            ..wire.order(4, Side::BUY, 100, "461")
        })
        .get("Text"),
        "caf?"
    );

    let mut frame = wire.frame(&wire.order(5, Side::BUY, 100, "461"));
    frame[54..75].fill(b'9');
    wire.write(&sealed(frame));
    let reject = wire.receive_frame().unwrap();
    for part in [
        &b"Client Order ID must be at most 99999999\0"[..],
        b"99999999999999999999\0",
    ] {
        assert!(reject.windows(part.len()).any(|it| it == part));
    }
}
