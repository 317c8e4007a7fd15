//! FIX business messages.

use lionrock_proto::ocgc::Side;

use crate::fix_client::{FixClient, INSTRUMENT, TIME, logon, parties};
use crate::raw_client::RawClient;
use crate::server::Server;

pub(crate) const FIRM: &str = "
[[session]]
comp_id = 'CO00000001'
password = 'Lion2026'
brokers = [1001]
firm = 'One'
[[session]]
comp_id = 'CO00000002'
password = 'Lion2026'
brokers = [1002]
firm = 'One'
[[market_maker]]
broker = 1001
securities = [700]
min_quote_size = 100
";

const OWN: &str = "453=1|448=1001|447=D|452=1";

under_both_layouts!(a_fix_order_trades_with_a_binary_one_and_is_amended_and_cancelled);
fn a_fix_order_trades_with_a_binary_one_and_is_amended_and_cancelled(server: Server) {
    let mut client = FixClient::logged_on(&server, 1);
    assert_eq!(
        client.place(1, 2, 300, "0461.20").body(),
        format!(
            "35=8|11=1|37=1|17=1|{OWN}|{INSTRUMENT}|40=2|59=0|54=2|38=300|44=461.2|39=0|150=0|\
             14=0|151=300|1093=2"
        )
    );
    RawClient::logged_on(&server, 2).place(1, Side::BUY, 100, "461.2");
    let both = parties(&[("1002", 17), ("1001", 1)]);
    assert_eq!(
        client.receive().body(),
        format!(
            "35=8|11=1|37=1|17=4|{both}|{INSTRUMENT}|40=2|59=0|54=2|38=300|44=461.2|39=1|150=F|\
             14=100|151=200|1093=2|880=7000000000001|31=461.2|32=100|574=4|1057=N"
        )
    );
    let amend = |id, order| {
        format!("35=G|11={id}|37={order}|41=1|{OWN}|{INSTRUMENT}|40=2|54=2|38=400|44=462|{TIME}")
    };
    assert_eq!(
        client
            .ask(&amend(2, 9))
            .show("35 11 41 37 39 434 102 48 17"),
        "9 2 1 1 1 2 99 - -"
    );
    assert_eq!(
        client.ask(&amend(3, 1)).show("35 150 41 37 151 1093"),
        "8 5 1 3 300 -"
    );
    let cancel = |id| format!("35=F|11={id}|41=3|{OWN}|{INSTRUMENT}|54=2|38=1|{TIME}");
    assert_eq!(client.ask(&cancel(4)).show("150 39 14"), "4 4 100");
    let unknown = cancel(5).replace("41=3", "41=77");
    assert_eq!(
        client.ask(&unknown).body(),
        format!("35=9|11=5|41=77|37=NONE|{OWN}|39=8|434=1|102=1|1328=Unknown order")
    );
    assert_eq!(
        client.place(6, 1, 150, "461").show("150 37 103"),
        "8 NONE 13"
    );
}

#[test]
fn optional_fields_come_back_with_fixs_values() {
    let server = Server::start(&[], "[[smp]]\nid = 'S1'\ncancel = 'resting'");
    let mut client = FixClient::logged_on(&server, 1);
    let order = client.order(1, 1, 100, "461") + "|59=3|1090=1|77=C|528=P|58=a=b|18=c x|2362=S1";
    let accepted = client.ask(&order.replace("453=2|", "453=3|448=77|447=D|452=75|"));
    assert_eq!(
        accepted.show("59 1090 77 528 58 18 2362"),
        "3 1 C P a=b - S1"
    );
    assert!(accepted.0.contains(&parties(&[("1001", 1), ("77", 75)])));
    assert_eq!(client.receive().show("150 39"), "C C");
}

#[test]
fn a_request_on_behalf_is_answered_with_the_roles_that_it_had() {
    let server = Server::start(&[], FIRM);
    let mut owner = RawClient::logged_on(&server, 2);
    let mut client = FixClient::logged_on(&server, 1);
    for (round, roles) in (0..).zip([[("1002", 1), ("1001", 36)], [("1001", 1), ("1002", 36)]]) {
        let roles = parties(&roles);
        let id = 10 * round;
        let order_id = owner
            .place(id + 1, Side::BUY, 100, "461")
            .get("Order ID")
            .to_owned();
        owner.place(id + 2, Side::BUY, 100, "461");
        let cancel = |id: u32, order: &str| {
            format!("35=F|11={id}|{order}{roles}|{INSTRUMENT}|54=1|38=1|{TIME}")
        };
        assert_eq!(client.ask(&cancel(id + 1, "")).show("35 380"), "j 5");
        let refusal = client.ask(&cancel(id + 2, "37=99|"));
        assert!(
            refusal.0.contains(&format!("|37=99|{roles}|")),
            "{refusal:?}"
        );
        client.send(&cancel(id + 3, &format!("37={order_id}|")));
        assert_eq!(owner.receive().get("Exec Restatement Reason"), "101");
        let report = client.ask(&format!("35=q|11={}|530=7|{roles}|{TIME}", id + 4));
        assert!(
            report.0.contains(&format!("|530=7|{roles}|531=7|")),
            "{report:?}"
        );
        assert_eq!(owner.receive().get("Exec Restatement Reason"), "102");
    }
}

#[test]
fn a_market_maker_quotes_and_is_told_its_entitlements() {
    let server = Server::start(&[], FIRM);
    let mut client = FixClient::logged_on(&server, 1);
    let with_bcan = parties(&[("1001", 1), ("ABC123.100", 3)]);
    let quote = |id: u32, prices: &str| {
        format!(
            "35=S|390={id}|1867={}|{with_bcan}|{INSTRUMENT}|134=100|135=100{prices}|{TIME}|\
             1868=1|1869=1|1870=0",
            id + 1
        )
    };
    assert_eq!(
        client.ask(&quote(1, "|132=461")).show("35 379 380 58"),
        "j 1 5 OfferPx (133) is required in this message"
    );
    assert_eq!(
        client
            .ask(&quote(1, "|132=461|133=460"))
            .show("35 390 1867 297 300"),
        "AI 1 2 5 8"
    );
    assert_eq!(
        client.ask(&quote(3, "|132=461|133=462")).show("150 11 54"),
        "0 3 1"
    );
    assert_eq!(client.receive().show("150 11 54"), "0 4 2");
    client.send(&format!("35=Z|1166=5|{OWN}|295=1|{INSTRUMENT}|298=1"));
    assert_eq!(
        Vec::from_iter(client.drain().iter().map(|it| it.show("150"))),
        ["4", "4"]
    );
    assert_eq!(
        client.ask("35=BE|923=x|924=5|553=CO00000001").body(),
        "35=BF|923=x|553=CO00000001|1610=1|1611=2|1612=0|1613=2147483647|1614=1|1615=0"
    );
    assert_eq!(
        client.ask("35=CU|1770=y").body(),
        "35=CV|1771=10000000010|1770=y|1511=0|1512=1|893=Y|1772=1|1671=1|1691=1001|1692=D|1693=1|\
         1773=1|1774=Y|1775=1|1777=1|1778=4000|1779=7|1780=100|1776=100000000100|1656=1|1535=1|\
         1538=700|1539=8|1616=XHKG"
    );
}

#[test]
fn a_trade_is_reported_with_one_side_or_two() {
    let server = Server::start(&[], "");
    let mut seller = FixClient::logged_on(&server, 1);
    let mut buyer = FixClient::logged_on(&server, 2);
    let report = |id: u32, sides: &str| {
        format!("35=AE|571={id}|487=0|856=0|828=22|31=461.2|32=1000|{TIME}|{sides}|{INSTRUMENT}")
    };
    let own = parties(&[("1001", 1), ("ABC123.100", 3)]);
    let one = format!(
        "552=1|54=2|{}",
        parties(&[("1001", 1), ("1002", 17), ("ABC123.100", 3)])
    );
    let two = format!("552=2|54=1|{}|54=2|{own}", parties(&[("1002", 1)]));
    for (id, sides) in (1..).zip([one, two]) {
        let seen = parties(&[("1002", 17), ("1001", 1)]);
        assert_eq!(
            seller.ask(&report(id, &sides)).body(),
            format!(
                "35=AE|571={id}|1003=700000000000{id}|487=2|856=0|1123=0|828=22|150=F|939=0|\
                 31=461.2|32=1000|552=1|54=2|{seen}|576=1|577=0|{INSTRUMENT}|5681=M"
            )
        );
        assert_eq!(buyer.receive().show("35 571 487 54"), "AE - 0 1");
    }
    let as_copy = report(3, &format!("552=1|54=2|{own}")) + "|797=Y";
    assert_eq!(seller.ask(&as_copy).show("35 373 371"), "3 2 797");
    let within_firm = format!(
        "552=2|54=2|{own}|1115=A|54=1|{}",
        parties(&[("1001", 1), ("ABC123.101", 3)])
    );
    assert_eq!(seller.ask(&report(3, &within_firm)).show("35 1115"), "AE A");
    assert_eq!(
        seller.ask(&report(3, &within_firm)).show("35 939 751"),
        "AR 1 99"
    );
    let party = buyer.own_party();
    let reject = format!(
        "35=AE|571=1|1003=7000000000001|856=6|31=461.2|32=1000|{TIME}|\
         552=1|54=1|{party}|{INSTRUMENT}"
    );
    assert_eq!(buyer.ask(&reject).show("35 150"), "AE H");
    assert_eq!(seller.receive().show("35 150"), "AE H");
}

#[test]
fn each_fault_of_a_message_has_its_reject_and_names_its_tag() {
    let server = Server::start(&[], "");
    let mut client = FixClient::logged_on(&server, 1);
    let order = client.order(1, 1, 100, "461");
    for (from, to, expected) in [
        ("|38=100", "", "3 1 38"),
        ("|1812=1|1813=100|1814=1", "", "3 1 1812"),
        ("453=2|448=1001|447=D|452=1", "453=1", "3 1 452"),
        (
            "453=2|448=1001|447=D|452=1|448=ABC123.100|447=D|452=3",
            OWN,
            "3 1 452",
        ),
        ("|52=", "|43=Y|52=", "3 1 122"),
        ("|40=2", "|40=2|41=5", "3 2 41"),
        ("|40=2", "|40=2|55=700", "3 3 55"),
        ("|40=2", "|40=2|70000=1", "3 3 70000"),
        ("|447=D", "|447=D|523=x", "3 3 523"),
        ("44=461", "44=", "3 4 44"),
        ("54=1", "54=B", "3 5 54"),
        ("54=1", "54=7", "3 5 54"),
        ("447=D", "447=C", "3 5 447"),
        ("453=2", "453=3|448=1|447=D|452=17", "3 5 452"),
        ("453=2", "453=3|448=1001|447=D|452=1", "3 5 452"),
        ("|40=2", "|40=2|18=G", "3 5 18"),
        ("44=461", "44=+461", "3 6 44"),
        ("44=461", "44=4e2", "3 6 44"),
        ("44=461", "44=461.000000001", "3 6 44"),
        ("11=1", "11=A1", "3 6 11"),
        ("11=1", "11=123456789012345678901", "3 6 11"),
        ("ABC123.100", "ABC", "3 6 448"),
        (TIME, "60=yesterday", "3 6 60"),
        ("|52=", "|43=maybe|52=", "3 6 43"),
        ("35=D", "35=DDD", "3 11 35"),
        ("|40=2", "|40=2|40=2", "3 13 40"),
        ("|40=2", "|40=2|97=N", "3 14 97"),
        ("448=1001|447=D", "447=D|448=1001", "3 15 447"),
        ("453=2", "453=3", "3 16 453"),
        ("453=2", "453=1", "3 16 453"),
        ("|52=", "|1128=7|52=", "3 18 1128"),
    ] {
        let number = client.next_out.to_string();
        let answer = client.ask_edited(&order, from, to);
        assert_eq!(answer.show("35 373 371"), expected, "{to}: {answer:?}");
        assert_eq!(answer.show("45"), number);
    }
    for (from, to, expected) in [
        ("35=D", "35=H", "j H 3"),
        ("35=D", "35=8", "j 8 3"),
        ("|44=461", "", "j D 5"),
        ("448=1001", "448=1002", "j D 1"),
    ] {
        assert_eq!(
            client.ask_edited(&order, from, to).show("35 372 380"),
            expected
        );
    }
    client.send("35=j|372=8|380=0");
    client.send("35=3|55=no RefSeqNum");
    // As a real client orders them, with a header field that is ignored.
    let reordered = "35=D|142=HK|11=1|22=8|38=100.|40=2|44=461.0|48=700|54=1|\
         60=20260708-02:00:01|207=XHKG|\
         1812=1|1813=100|1814=1|453=2|448=ABC123.100|452=3|447=D|448=1001|447=D|452=1";
    assert_eq!(client.ask(reordered).show("35 150"), "8 0");
}

#[test]
fn the_throttle_and_cancel_on_disconnect_are_binarys() {
    let session = "[[session]]\ncomp_id = 'CO00000001'\npassword = 'Lion2026'\nbrokers = [1001]\n";
    let server = Server::start(
        &[],
        &format!("{session}throttle = 1\ncancel_on_disconnect_ms = 0"),
    );
    let mut client = FixClient::logged_on(&server, 1);
    let orders = [1, 2].map(|id| client.order(id, 1, 100, "461"));
    let frames = orders.map(|order| crate::fix_client::framed(&client.with_header(&order)));
    client.write(&frames.concat());
    assert_eq!(client.receive().show("150"), "0");
    let reject = client.receive();
    assert_eq!(reject.show("35 45 372 379 380"), "j 3 D 2 8");
    assert!(reject.show("58").parse::<u32>().unwrap() <= 1000);
    let mut client = client.reconnect(server.fix_mirror);
    client.ask(&logon(4));
    assert_eq!(client.receive().show("43 150 378"), "Y 4 104");
}
