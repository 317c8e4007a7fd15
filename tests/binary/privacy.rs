//! What one session can learn of another, and where a password can end up.

use std::fs;

use lionrock_proto::ocgc::{
    Body, Logon, MassCancelRequest, MassCancelScope, NewOrder, OboCancelRequest, Password, Side,
    Str, TradeCaptureReport, TradeKind,
};

use crate::business::{capture, quote};
use crate::control::http;
use crate::server::{Server, run};
use crate::wire::{Wire, amend, cancel};

/// The answers to session 3 when it names broker 1001, its order 11 with Order ID 1, and trade 1.
fn pry(server: &Server) -> Vec<String> {
    fn ask<'a>(wire: &mut Wire, request: impl Body<'a>) -> String {
        let answer = wire.ask(&request);
        assert!(answer.get("Reason").len() > 1, "{answer:?}");
        // Execution IDs count the whole market's reports.
        let execution_id = format!(" 21={}", answer.get("Execution ID"));
        format!(
            "{}: {}",
            answer.name,
            answer.bits().replace(&execution_id, "")
        )
    }
    let mut wire = Wire::logged_on(server, 3);
    let own: Vec<_> = (20..30)
        .map(|id| wire.order(id, Side::BUY, 200, "460"))
        .collect();
    let (owner, order_id) = (Str::new("1001"), Some(Str::new("1")));
    let theirs = NewOrder {
        submitting_broker_id: owner,
        ..own[0]
    };
    let (mut cancel_by_id, mut amend_by_id) = (cancel(11, own[1]), amend(11, own[2]));
    (cancel_by_id.order_id, amend_by_id.order_id) = (order_id, order_id);
    let on_behalf = OboCancelRequest {
        client_order_id: own[3].client_order_id,
        submitting_broker_id: own[3].submitting_broker_id,
        security_id: theirs.security_id,
        security_id_source: 8,
        security_exchange: theirs.security_exchange,
        transaction_time: theirs.transaction_time,
        side: Side::BUY,
        order_id: Str::new("1"),
        owning_broker_id: owner,
        ..OboCancelRequest::default()
    };
    let everything = MassCancelRequest {
        client_order_id: own[4].client_order_id,
        submitting_broker_id: owner,
        transaction_time: theirs.transaction_time,
        mass_cancel_request_type: MassCancelScope::ALL,
        ..MassCancelRequest::default()
    };
    let mut their_quote = quote(&wire, 40, [(100, "460"), (100, "462")]);
    their_quote.submitting_broker_id = owner;
    let trade_id = Some(Str::new("7000000000001"));
    let about = |order, kind| TradeCaptureReport {
        trade_id,
        ..capture(order, kind)
    };
    let submitting_bcan = theirs.submitting_bcan;
    let take = TradeCaptureReport {
        trade_type: Some(TradeKind::ODD_LOT),
        order_id,
        submitting_bcan,
        ..capture(
            NewOrder {
                side: Side::SELL,
                ..own[7]
            },
            0,
        )
    };
    vec![
        ask(&mut wire, theirs),
        ask(&mut wire, amend(11, theirs)),
        ask(&mut wire, cancel(11, theirs)),
        ask(&mut wire, cancel_by_id),
        ask(&mut wire, amend_by_id),
        ask(&mut wire, on_behalf),
        ask(&mut wire, everything),
        ask(&mut wire, their_quote),
        ask(&mut wire, about(theirs, 6)),
        ask(&mut wire, about(own[5], 6)),
        ask(
            &mut wire,
            TradeCaptureReport {
                submitting_bcan,
                ..about(own[6], 4)
            },
        ),
        ask(&mut wire, take),
    ]
}

#[test]
fn anothers_order_or_trade_is_refused_just_as_one_that_does_not_exist() {
    let [busy, empty] = [(); 2].map(|()| Server::start(&[], ""));
    let [mut owner, mut seller] = [1, 2].map(|session| Wire::logged_on(&busy, session));
    assert_eq!(
        owner
            .ask(&owner.order(11, Side::BUY, 200, "460"))
            .get("Order ID"),
        "1"
    );
    let sale = seller.order(1, Side::SELL, 200, "460");
    let report = TradeCaptureReport {
        trade_type: Some(TradeKind::NEGOTIATED),
        counterparty_broker_id: Some(Str::new("1001")),
        submitting_bcan: sale.submitting_bcan,
        ..capture(sale, 0)
    };
    assert_eq!(seller.ask(&report).get("Trade ID"), "7000000000001");
    owner.receive();

    assert_eq!(pry(&busy), pry(&empty));
    assert_eq!([owner.until_pong(), seller.until_pong()], [[""; 0]; 2]);
    assert_eq!(busy.ctl("status")["resting"], 1);
}

#[test]
fn no_password_reaches_the_log_the_api_the_state_folder_or_a_decoded_capture() {
    let folder = tempfile::TempDir::new().unwrap();
    let pcap = folder.path().join("pcap").to_str().unwrap().to_owned();
    let config = "[[session]]\ncomp_id = 'ACME'\npassword = 'Secret01'\nbrokers = [7]\n\
                  relax.password = 'clear'";
    let mut server = Server::with_state(&["--pcap", &pcap], config);
    let cipher = Wire::encrypt("Secret02");
    let with_new = |current, new: &'static str| Logon {
        new_password: Some(Password::new(new.as_bytes())),
        ..Wire::logon(current, 1)
    };
    // Wrong, at the wrong port, from nobody, and with a bad checksum.
    for (port, comp_id, password, damage) in [
        (server.primary, "ACME", "Secret03", 0),
        (server.primary, "ACME", &*cipher, 0),
        (server.lookup, "ACME", "Secret01", 0),
        (server.primary, "NOBODY", "Secret01", 0),
        (server.primary, "ACME", "Secret01", 1),
    ] {
        let mut wire = Wire::named(port, comp_id, 7);
        let mut frame = wire.frame(&with_new(password, "Secret04"));
        *frame.last_mut().unwrap() ^= damage;
        wire.write(&frame);
        assert!(!wire.until_closed().contains(&"Logon"));
    }
    let mut wire = Wire::named(server.primary, "ACME", 7);
    assert_eq!(
        wire.ask(&with_new("Secret01", "Secret05"))
            .get("Session Status"),
        "1"
    );
    wire.send(&with_new("Secret05", "Secret06"));
    assert!(
        wire.until_pong()
            .last()
            .unwrap()
            .contains("Already logged on")
    );

    let routes = [
        "status",
        "sessions",
        "sessions/ACME/messages",
        "sessions/NOBODY/messages",
    ];
    let routes = routes.into_iter().chain(["sessions/-/messages"]);
    let mut said: Vec<_> = routes
        .map(|it| http(&server, &format!("GET /api/{it}"), "", "").1)
        .collect();
    assert!(said[2].contains("(hidden)"));
    said.push(http(&server, "GET /metrics", "", "").1);
    drop(wire);
    server.signal(rustix::process::Signal::TERM);
    server.wait();
    said.extend([
        server.log(),
        server.banner.clone(),
        run(&["decode", &pcap]).stdout,
    ]);
    assert!(said.last().unwrap().contains("(hidden)"));
    let files = fs::read_dir(server.state())
        .unwrap()
        .map(|it| fs::read(it.unwrap().path()));
    said.extend(files.map(|bytes| String::from_utf8_lossy(&bytes.unwrap()).into_owned()));
    for text in said {
        assert!(
            !text.contains("Secret0") && !text.contains(&cipher[..20]),
            "{text}"
        );
    }
}
