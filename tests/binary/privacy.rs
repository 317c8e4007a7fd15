//! What one session can learn of another, and where a password can end up.

use lionrock_proto::ocgc::{
    Body, Logon, NewOrder, Password, Side, Str, TradeCaptureReport, TradeKind,
};
use rustix::process::Signal;
use tempfile::TempDir;

use crate::http::http;
use crate::process::run;
use crate::raw_client::{RawClient, encrypt, logon};
use crate::requests::{
    amend, cancel, cancel_all, cancel_on_behalf, quote, report_type, trade_report,
};
use crate::server::Server;
use crate::state_folder::contents;
use crate::support::path_in;

/// The answer to a request that must be refused, without its Execution ID, which counts the whole
/// market's reports.
fn refusal<'a>(client: &mut RawClient, request: impl Body<'a>) -> String {
    let answer = client.ask(&request);
    assert!(answer.get("Reason").len() > 1, "{answer:?}");
    let execution_id = format!(" 21={}", answer.get("Execution ID"));
    let fields = answer.bits().replace(&execution_id, "");
    format!("{}: {fields}", answer.name)
}

/// The answers to session 3 when it names broker 1001, its order 11 with Order ID 1, and trade 1.
fn answers_to_a_stranger(server: &Server) -> Vec<String> {
    let mut client = RawClient::logged_on(server, 3);
    let own: Vec<_> = (20..30)
        .map(|id| client.order(id, Side::BUY, 200, "460"))
        .collect();
    let owner = Str::new("1001");
    let order_id = Some(Str::new("1"));
    let as_owner = |order| NewOrder {
        submitting_broker_id: owner,
        ..order
    };
    let theirs = as_owner(own[0]);
    let mut cancel_by_id = cancel(11, own[1]);
    cancel_by_id.order_id = order_id;
    let mut amend_by_id = amend(11, own[2]);
    amend_by_id.order_id = order_id;
    let mut their_quote = quote(&client, 40, "100@460", "100@462");
    their_quote.submitting_broker_id = owner;
    let about_trade = |order, report_type| TradeCaptureReport {
        trade_id: Some(Str::new("7000000000001")),
        ..trade_report(order, report_type)
    };
    let mut addendum = about_trade(own[6], report_type::ADDENDUM);
    addendum.submitting_bcan = theirs.submitting_bcan;
    let take_odd_lot = TradeCaptureReport {
        side: Side::SELL,
        trade_type: Some(TradeKind::ODD_LOT),
        order_id,
        submitting_bcan: theirs.submitting_bcan,
        ..trade_report(own[7], report_type::SUBMIT)
    };
    vec![
        refusal(&mut client, theirs),
        refusal(&mut client, amend(11, theirs)),
        refusal(&mut client, cancel(11, theirs)),
        refusal(&mut client, cancel_by_id),
        refusal(&mut client, amend_by_id),
        refusal(&mut client, cancel_on_behalf("1001", "1", own[3])),
        refusal(&mut client, cancel_all(as_owner(own[4]))),
        refusal(&mut client, their_quote),
        refusal(&mut client, about_trade(theirs, report_type::CANCEL)),
        refusal(&mut client, about_trade(own[5], report_type::CANCEL)),
        refusal(&mut client, addendum),
        refusal(&mut client, take_odd_lot),
    ]
}

#[test]
fn anothers_order_or_trade_is_refused_just_as_one_that_does_not_exist() {
    let busy = Server::start(&[], "");
    let empty = Server::start(&[], "");
    let [mut owner, mut seller] = [1, 2].map(|session| RawClient::logged_on(&busy, session));
    assert_eq!(owner.place(11, Side::BUY, 200, "460").get("Order ID"), "1");
    let sale = seller.order(1, Side::SELL, 200, "460");
    let report = TradeCaptureReport {
        trade_type: Some(TradeKind::NEGOTIATED),
        counterparty_broker_id: Some(Str::new("1001")),
        submitting_bcan: sale.submitting_bcan,
        ..trade_report(sale, report_type::SUBMIT)
    };
    assert_eq!(seller.ask(&report).get("Trade ID"), "7000000000001");
    owner.receive();

    assert_eq!(answers_to_a_stranger(&busy), answers_to_a_stranger(&empty));
    assert_eq!([owner.drain(), seller.drain()], [[""; 0]; 2]);
    assert_eq!(busy.ctl("status")["resting"], 1);
}

#[test]
fn no_password_reaches_the_log_the_api_the_state_folder_or_a_decoded_capture() {
    let folder = TempDir::new().unwrap();
    let pcap = path_in(&folder, "pcap");
    let config = "[[session]]\ncomp_id = 'ACME'\npassword = 'Secret01'\nbrokers = [7]\n\
                  relax.password = 'clear'";
    let mut server = Server::with_state(&["--pcap", &pcap], config);
    let cipher = encrypt("Secret02");
    let with_new = |current, new: &'static str| Logon {
        new_password: Some(Password::new(new.as_bytes())),
        ..logon(current, 1)
    };
    // Wrong, at the wrong port, from nobody, and with a bad checksum.
    for (port, comp_id, password, damage) in [
        (server.primary, "ACME", "Secret03", 0),
        (server.primary, "ACME", &*cipher, 0),
        (server.lookup, "ACME", "Secret01", 0),
        (server.primary, "NOBODY", "Secret01", 0),
        (server.primary, "ACME", "Secret01", 1),
    ] {
        let mut client = RawClient::named(port, comp_id, 7);
        let mut frame = client.frame(&with_new(password, "Secret04"));
        *frame.last_mut().unwrap() ^= damage;
        client.write(&frame);
        assert!(!client.until_closed().contains(&"Logon"));
    }
    let mut client = RawClient::named(server.primary, "ACME", 7);
    assert_eq!(
        client
            .ask(&with_new("Secret01", "Secret05"))
            .get("Session Status"),
        "1"
    );
    client.send(&with_new("Secret05", "Secret06"));
    assert!(client.drain().last().unwrap().contains("Already logged on"));

    let routes = [
        "status",
        "sessions",
        "sessions/ACME/messages",
        "sessions/NOBODY/messages",
        "sessions/-/messages",
    ];
    let mut outputs: Vec<_> = routes
        .iter()
        .map(|route| http(&server, &format!("GET /api/{route}"), "", "").body)
        .collect();
    assert!(outputs[2].contains("(hidden)"));
    outputs.push(http(&server, "GET /metrics", "", "").body);
    drop(client);
    server.signal(Signal::TERM);
    server.wait();
    outputs.extend([
        server.log(),
        server.banner.clone(),
        run(&["decode", &pcap]).stdout,
    ]);
    assert!(outputs.last().unwrap().contains("(hidden)"));
    for bytes in contents(server.state()).values() {
        outputs.push(String::from_utf8_lossy(bytes).into_owned());
    }
    for text in outputs {
        assert!(
            !text.contains("Secret0") && !text.contains(&cipher[..20]),
            "{text}"
        );
    }
}
