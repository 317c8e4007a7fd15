//! Drop copy, by FIX and by binary.

use lionrock_proto::ocgc::{LookupRequest, Side};

use crate::fix_client::{FixClient, logon};
use crate::fix_orders::FIRM;
use crate::process::run;
use crate::raw_client::RawClient;
use crate::server::Server;
use crate::support::write;

const RISK: &str = "[[session]]\ncomp_id = 'RISK'\npassword = 'Lion2026'\nbrokers = [1001, 1002]\n";

fn shown(client: &mut FixClient, tags: &str) -> Vec<String> {
    client
        .drain()
        .iter()
        .map(|message| message.show(tags))
        .collect()
}

under_both_layouts!(a_first_logon_gets_the_days_copies_and_then_each_as_it_comes);
fn a_first_logon_gets_the_days_copies_and_then_each_as_it_comes(server: Server) {
    let mut trader = FixClient::logged_on(&server, 1);
    let accepted = trader.place(1, 2, 300, "461");
    trader.place(2, 2, 150, "461");
    RawClient::logged_on(&server, 2).place(1, Side::BUY, 100, "461");
    let fill = trader.receive();
    server.ctl("fault poss-resend --session CO00000001");

    let mut copies = FixClient::drop_copy(&server, "DC00000001");
    assert_eq!(copies.ask(&logon(1)).show("49 34"), "HKEXDC 3");
    for original in [accepted, fill] {
        let copy = copies.receive();
        assert_eq!(copy.body(), original.body() + "|797=Y");
        assert_eq!(copy.show("60"), original.show("60"));
    }
    assert_eq!(copies.receive().show("35 36"), "4 4");
    server.ctl("cancel-trade 700 1");
    assert_eq!(copies.receive().show("34 43 150"), "4 - H");
    assert_eq!(
        copies.ask(&trader.order(3, 1, 100, "461")).show("35 380"),
        "j 3"
    );
    assert_eq!(copies.ask("35=CU|1770=1").show("35 380"), "j 3");
}

#[test]
fn copies_are_made_once_across_resets_restarts_and_days() {
    let mut server = Server::with_state(&[], &format!("{FIRM}{RISK}drop_copy = 'trades'"));
    let mut seller = RawClient::logged_on(&server, 1);
    seller.place(1, Side::SELL, 300, "461");
    FixClient::logged_on(&server, 2).place(1, 1, 100, "461");
    server.ctl("reset CO00000001");
    let mut copies = FixClient::drop_copy(&server, "RISK");
    copies.ask(&logon(1));
    assert_eq!(
        shown(&mut copies, "34 150 54 1115"),
        ["1 F 1 A", "2 F 2 A", "3 - - -"]
    );
    server.crash_and_restart();
    server.ctl("order buy 700 100 461");
    server.crash_and_restart();
    let mut copies = copies.reconnect(server.drop_copy);
    assert_eq!(copies.ask(&logon(5)).show("34"), "6");
    assert_eq!(shown(&mut copies, "34 14"), ["5 200", "6 -"]);
    drop(copies);
    server.ctl("next-day");
    let mut copies = FixClient::drop_copy(&server, "RISK");
    assert_eq!(copies.ask(&logon(1)).show("34"), "1");
    RawClient::logged_on(&server, 1).place(1, Side::SELL, 100, "461");
    server.ctl("order buy 700 100 461");
    assert_eq!(shown(&mut copies, "34 150"), ["2 F"]);
}

#[test]
fn a_first_logon_that_resets_the_numbers_gets_the_days_copies_after_it() {
    let config = format!("{FIRM}{RISK}drop_copy = 'orders'\nrelax.reset_flag = true");
    let server = Server::start(&[], &config);
    RawClient::logged_on(&server, 1).place(1, Side::SELL, 300, "461");
    let mut copies = FixClient::drop_copy(&server, "RISK");
    let reply = copies.ask_edited(&logon(1), "98=0", "98=0|141=Y");
    assert_eq!(reply.show("35 34"), "A 1");
    assert_eq!(copies.receive().show("34 43 150 38"), "2 - 0 300");
    server.ctl("order buy 700 100 461");
    assert_eq!(shown(&mut copies, "34 150"), ["3 F"]);
}

#[test]
fn a_long_day_is_found_among_other_firms_reports() {
    let server = Server::start(&[], "");
    for session in [2, 1, 3] {
        let mut client = RawClient::logged_on(&server, session);
        client.send_orders(1..=3000, Side::BUY, 100, "461");
        client.drain();
    }
    let mut copies = FixClient::drop_copy(&server, "DC00000001");
    assert_eq!(copies.ask(&logon(1)).show("34"), "3001");
    let expected = Vec::from_iter((1..=3000).map(|id| format!("{id} 1001")));
    assert_eq!(shown(&mut copies, "11 448")[..3000], expected);
}

#[test]
fn a_binary_session_looks_up_its_own_service_and_may_have_a_copy_flag() {
    let bits = "copy_flag_bits = { execution_report = 37, trade_report = 26 }";
    let server = Server::start(&[], &format!("{FIRM}{RISK}drop_copy = 'orders'\n{bits}"));
    let look_up = |comp_id, request: LookupRequest| {
        RawClient::named(server.lookup, comp_id, 0)
            .ask(&request)
            .show("Status, Lookup Reject Code")
    };
    let mut trader = FixClient::logged_on(&server, 1);
    assert_eq!(look_up("DC00000001", LookupRequest::DROP_COPY), "0 -");
    assert_eq!(look_up("DC00000001", LookupRequest::ORDER_INPUT), "1 1");
    assert_eq!(look_up("CO00000002", LookupRequest::DROP_COPY), "1 1");
    assert_eq!(look_up("CO00000001", LookupRequest::ORDER_INPUT), "1 2");
    let mut plain = RawClient::named(server.primary, "DC00000001", 1001);
    let mut flagged = RawClient::named(server.drop_copy, "RISK", 1001);
    for client in [&mut plain, &mut flagged] {
        client.log_on("Lion2026", 1);
    }
    server.ctl("order buy 700 100 461");
    trader.place(1, 2, 100, "461");
    assert_eq!(plain.receive().show("Exec Type, Lot Type"), "0 -");
    flagged.receive_frame();
    let fill = plain.receive_frame().unwrap();
    let with_flag = flagged.receive_frame().unwrap();
    // Trade Match ID, Aggressor Indicator and the checksum follow bit 37.
    let flag_at = fill.len() - 25 - 1 - 4;
    assert_eq!(with_flag[22 + 4], fill[22 + 4] | 0x04);
    assert_eq!(
        with_flag[54..with_flag.len() - 4],
        [&fill[54..flag_at], &[1], &fill[flag_at..fill.len() - 4]].concat()
    );
    assert_eq!(
        plain
            .place(9, Side::BUY, 100, "461")
            .get("Business Reject Code"),
        "3"
    );
}

#[test]
fn a_drop_copy_session_that_could_not_work_is_refused() {
    let folder = tempfile::TempDir::new().unwrap();
    for (more, cause) in [
        (
            "drop_copy = 'orders'",
            "line 4: brokers 1001 and 1002 are of two firms",
        ),
        ("drop_copy = 'trades'\nthrottle = 5", "sends no orders"),
        (
            "drop_copy = 'orders'\ncopy_flag_bits = { execution_report = 3, trade_report = 26 }",
            "not assigned",
        ),
    ] {
        let config = write(&folder, "lionrock.toml", format!("{RISK}{more}"));
        let outcome = run(&["serve", "--check", "--config", &config]);
        assert!(outcome.stderr.contains(cause), "{outcome:?}");
    }
}
