//! Orders and their reports, field by field.

use lionrock_proto::ocgc::{
    ExecutionReport, LotType, NewOrder, OrderCapacity, OrderType, PositionEffect, Side, Str,
    TimeInForce, Var,
};
use lionrock_proto::{Decimal, Quantity};

use crate::raw_client::RawClient;
use crate::requests::{amend, cancel, with_length_and_checksum};
use crate::server::Server;

/// The next message, a refusal, as the kind of its code, the code, and the field that it names.
fn next_refusal(client: &mut RawClient) -> String {
    let answer = client.receive();
    assert_ne!(answer.get("Reason"), "-");
    for kind in ["Message", "Business", "Order", "Amend", "Cancel"] {
        let code = answer.get(&format!("{kind} Reject Code"));
        if code != "-" {
            return format!("{kind} {code} {}", answer.get("Reference Field Name"));
        }
    }
    panic!("no reject code in {answer:?}");
}

/// The refusal that is due, and the change that causes it.
type RejectCase<T> = (&'static str, fn(&mut T));

#[rustfmt::skip]
const INVALID_ORDERS: &[RejectCase<NewOrder>] = &[
    ("Message 1 Submitting BCAN Field", |it| it.submitting_bcan = None),
    ("Message 2 Max Price Levels", |it| {
        it.lot_type = Some(LotType::ODD);
        it.max_price_levels = Some(1);
    }),
    ("Message 4 Client Order ID", |it| it.client_order_id = Str::new("")),
    ("Message 4 Submitting BCAN Field", |it| it.submitting_bcan = Some(Str::new(""))),
    ("Message 4 Transaction Time", |it| it.transaction_time = Str::new("")),
    ("Message 5 Side", |it| it.side = Side(b'1')),
    ("Message 5 Order Type", |it| it.order_type = OrderType(3)),
    ("Message 5 TIF", |it| it.time_in_force = Some(TimeInForce(1))),
    ("Message 5 Security ID Source", |it| it.security_id_source = 4),
    ("Message 5 Security Exchange", |it| it.security_exchange = Some(Str::new("XSHG"))),
    ("Message 5 Max Price Levels", |it| it.max_price_levels = Some(2)),
    ("Message 5 Order Capacity", |it| it.order_capacity = Some(OrderCapacity(3))),
    ("Message 5 Order Restrictions", |it| it.order_restrictions = Some(Str::new("3"))),
    ("Message 5 Execution Instructions", |it| it.execution_instructions = Some(Str::new("0 2"))),
    ("Message 5 Lot Type", |it| it.lot_type = Some(LotType(3))),
    ("Message 6 Client Order ID", |it| it.client_order_id = Str::new("A1")),
    ("Message 6 Client Order ID", |it| it.client_order_id = Str::new("100000000")),
    ("Message 6 Security ID", |it| it.security_id = Str::new("00700")),
    ("Message 6 Submitting Broker ID", |it| it.submitting_broker_id = Str::new("01001")),
    ("Message 6 Broker Location ID", |it| it.broker_location_id = Some(Str::new("HK"))),
    ("Message 6 Transaction Time", |it| it.transaction_time = Str::new("20260105 02:00:00.000")),
    ("Message 6 Submitting BCAN Field", |it| it.submitting_bcan = Some(Str::new("ABC12.100"))),
    ("Message 6 Submitting BCAN Field", |it| it.submitting_bcan = Some(Str::new("ABC123.99"))),
    ("Message 6 Submitting BCAN Field", |it| {
        it.submitting_bcan = Some(Str::new("ABC123.10000000000"));
    }),
    ("Message 5 Side", |it| {
        it.side = Side(0);
        it.price = None;
        it.order_quantity = Decimal(0);
    }),
    ("Business 5 Price", |it| it.price = None),
    ("Business 5 Security Exchange", |it| it.security_exchange = None),
    ("Business 1 Submitting Broker ID", |it| it.submitting_broker_id = Str::new("1002")),
    ("Business 1 Submitting Broker ID", |it| it.submitting_broker_id = Str::new("66537")),
    ("Order 13 -", |it| it.order_quantity = Decimal(0)),
    ("Order 13 -", |it| it.order_quantity = Decimal(-10_000_000_000)),
    ("Order 13 -", |it| it.order_quantity = Decimal(10_050_000_000)),
    ("Order 13 -", |it| it.order_quantity = Decimal(15_000_000_000)),
    ("Order 3 -", |it| it.order_quantity = Decimal(30_010_000_000_000)),
    ("Order 99 -", |it| it.security_id = Str::new("99999")),
    ("Order 99 -", |it| it.price = Some(Decimal(46_130_000_000))),
    ("Order 99 -", |it| it.price = Some(Decimal(i64::MAX))),
    ("Order 99 -", |it| {
        it.order_type = OrderType::MARKET;
        it.price = None;
    }),
    ("Order 99 -", |it| {
        it.order_type = OrderType::MARKET;
        it.time_in_force = Some(TimeInForce::AT_CROSSING);
    }),
    ("Order 99 -", |it| it.time_in_force = Some(TimeInForce::AT_CROSSING)),
    ("Order 99 -", |it| it.submitting_bcan = Some(Str::new("ABC123.1"))),
    ("Order 99 -", |it| it.smp_id = Some(Str::new("NOBODY"))),
    ("Order 99 -", |it| it.order_restrictions = Some(Str::new("2"))),
    ("Order 99 -", |it| {
        it.side = Side::SELL;
        it.position_effect = Some(PositionEffect::CLOSE);
    }),
    ("Order 101 -", |it| it.price = Some(Decimal(43_800_000_000))),
    ("Order 101 -", |it| it.price = Some(Decimal(415_200_000_000))),
];

under_both_layouts!(a_trade_is_reported_to_both_sides);
fn a_trade_is_reported_to_both_sides(server: Server) {
    let mut seller = RawClient::logged_on(&server, 1);
    let mut buyer = RawClient::logged_on(&server, 2);
    let order = NewOrder {
        broker_location_id: Some(Str::new("42")),
        order_restrictions: Some(Str::new("2")),
        max_price_levels: Some(1),
        order_capacity: Some(OrderCapacity::PRINCIPAL),
        text: Some(Var::new("a long comment")),
        ..seller.order(11, Side::SELL_SHORT, 300, "461.4")
    };
    let sell = "0=11 1=1001 2=700 3=8 4=XHKG 5=42 7=5 9=1 11=2 12=461.4 13=300 14=0 \
                16=2 17=1 18=2 19=a long com";
    let accepted = seller.ask(&order);
    assert_eq!(
        accepted.bits(),
        format!("{sell} 21=1 22=0 23=0 24=0 25=300")
    );
    assert_eq!(&accepted.get("Transaction Time")[8..15], "-02:00:");

    let mut order = buyer.order(11, Side::BUY, 500, "462");
    order.time_in_force = Some(TimeInForce::IMMEDIATE_OR_CANCEL);
    let buy = "0=11 1=1002 2=700 3=8 4=XHKG 7=1 9=2 11=2 12=462 13=500 14=3";
    let trade = "32=300 33=461.4 38=7000000000001";
    assert_eq!(
        buyer.ask(&order).bits(),
        format!("{buy} 21=2 22=0 23=0 24=0 25=500")
    );
    assert_eq!(
        buyer.receive().bits(),
        format!("{buy} 21=3 22=1 23=F 24=300 25=200 30=4 31=1001 {trade} 42=1")
    );
    assert_eq!(
        seller.receive().bits(),
        format!("{sell} 21=4 22=2 23=F 24=300 25=0 30=4 31=1002 {trade} 42=0")
    );
    let expiry = "20=The order could not be filled at once 21=5 22=12 23=C 24=300 25=0";
    assert_eq!(buyer.receive().bits(), format!("{buy} {expiry}"));
}

under_both_layouts!(amends_and_cancels_follow_the_order_through_its_ids);
fn amends_and_cancels_follow_the_order_through_its_ids(server: Server) {
    const FIELDS: &str = "Exec Type, Order Status, Client Order ID, Original Client Order ID, \
                          Order ID, Leaves Quantity, Amend Reject Code, Cancel Reject Code, \
                          Exec Restatement Reason";
    let mut client = RawClient::logged_on(&server, 1);
    let template = client.template(0, Side::BUY);
    let buy = |id: u32, quantity: u32, tenths: i64| NewOrder {
        client_order_id: Str::from_number(id),
        order_quantity: Quantity(quantity).into(),
        price: Some(Decimal(tenths * 10_000_000)),
        ..template
    };
    assert_eq!(
        client.ask(&buy(1, 500, 4612)).show(FIELDS),
        "0 0 1 - 1 500 - - -"
    );
    assert_eq!(
        client.ask(&amend(1, buy(2, 400, 4612))).show(FIELDS),
        "5 0 2 1 1 400 - - -"
    );
    assert_eq!(
        client.ask(&amend(2, buy(3, 400, 4610))).show(FIELDS),
        "5 0 3 2 2 400 - - -"
    );
    assert_eq!(
        client.ask(&amend(2, buy(4, 300, 4610))).show(FIELDS),
        "Y 8 4 2 0 0 1 - -"
    );
    assert_eq!(
        client.ask(&amend(3, buy(4, 300, 4610))).show(FIELDS),
        "Y 0 4 3 2 400 6 - -"
    );
    assert_eq!(
        client.ask(&amend(3, buy(5, 300, 4611))).show(FIELDS),
        "Y 0 5 3 2 400 99 - -"
    );
    assert_eq!(
        client.ask(&amend(3, buy(6, 300, 4000))).show(FIELDS),
        "Y 0 6 3 2 400 101 - -"
    );
    assert_eq!(client.receive().show(FIELDS), "4 4 6 3 2 0 - - 100");
    assert_eq!(
        client.ask(&cancel(3, buy(7, 0, 0))).show(FIELDS),
        "X 4 7 3 2 0 - 0 -"
    );

    assert_eq!(
        client
            .ask(&buy(7, 100, 4612))
            .show("Exec Type, Order Reject Code"),
        "8 6"
    );
    assert_eq!(
        client.ask(&buy(8, 100, 4612)).show(FIELDS),
        "0 0 8 - 3 100 - - -"
    );
    let mut wrong = cancel(8, buy(9, 0, 0));
    wrong.order_id = Some(Str::new("2"));
    assert_eq!(client.ask(&wrong).show(FIELDS), "X 0 9 8 3 100 - 99 -");
    assert_eq!(
        client.ask(&cancel(8, buy(9, 0, 0))).show(FIELDS),
        "X 0 9 8 3 100 - 6 -"
    );

    let mut other = RawClient::logged_on(&server, 2);
    assert_eq!(
        other.ask(&cancel(8, other.template(1, Side::BUY))).bits(),
        "0=1 1=1002 2=700 3=8 4=XHKG 7=1 8=8 9=0 \
         20=Unknown order 21=14 22=8 23=X 24=0 25=0 29=1"
    );
    assert_eq!(
        client.ask(&cancel(8, buy(10, 0, 0))).show(FIELDS),
        "4 4 10 8 3 0 - - -"
    );
}

under_both_layouts!(each_invalid_order_gets_its_own_reject);
fn each_invalid_order_gets_its_own_reject(server: Server) {
    let mut client = RawClient::logged_on(&server, 1);
    for (id, (expected, spoil)) in (1..).zip(INVALID_ORDERS) {
        let mut order = client.order(id, Side::BUY, 100, "461.2");
        spoil(&mut order);
        client.send(&order);
        assert_eq!(next_refusal(&mut client), *expected, "{order:?}");
    }
    let invalid_frames: [RejectCase<Vec<u8>>; 4] = [
        // An unknown Message Type.
        ("Message 11 -", |frame| frame[3] = 19),
        // A bit of the presence map that has no field.
        ("Message 3 -", |frame| frame[24] |= 0x08),
        // A byte after the last field.
        ("Message 99 -", |frame| frame.push(0)),
        // Neither Side's bit nor its byte.
        ("Message 1 Side", |frame| {
            frame[22] &= 0xfe;
            frame.remove(139);
        }),
    ];
    for (expected, spoil) in invalid_frames {
        let mut frame = client.frame(&client.order(1, Side::BUY, 100, "461.2"));
        spoil(&mut frame);
        client.write(&with_length_and_checksum(frame));
        assert_eq!(next_refusal(&mut client), expected);
    }
    client.send(&ExecutionReport::default());
    assert_eq!(next_refusal(&mut client), "Message 11 -");
    // A Reject has not used up its Client Order ID.
    assert_eq!(
        client.place(1, Side::BUY, 100, "461.2").get("Exec Type"),
        "0"
    );
}

under_both_layouts!(one_order_may_cause_more_events_than_the_rings_hold);
fn one_order_may_cause_more_events_than_the_rings_hold(server: Server) {
    let mut seller = RawClient::logged_on(&server, 1);
    let mut buyer = RawClient::logged_on(&server, 2);
    seller.send_orders(1..=3000, Side::SELL, 100, "461.2");
    assert!((0..3000).all(|_| seller.receive().get("Exec Type") == "0"));
    buyer.place(1, Side::BUY, 300_000, "461.2");
    for id in 1..=3000 {
        assert_eq!(
            seller.receive().show("Client Order ID, Order Status"),
            format!("{id} 2")
        );
        assert_eq!(
            buyer.receive().get("Cumulative Quantity"),
            (100 * id).to_string()
        );
    }
}
