//! What the feed says as the day goes on, and when it says nothing.

use std::net::TcpStream;

use lionrock_proto::ocgc::Side;
use lionrock_proto::omdc::Stream;
use rustix::process::Signal;

use crate::http::http;
use crate::raw_client::RawClient;
use crate::receiver::{Receiver, reserve_ports, without_sequence};
use crate::server::{Server, Storage};
use crate::support::eventually;

fn join(server: &Server, stream: Stream) -> Receiver {
    Receiver::join(server.channel(stream, 700).line_a)
}

#[track_caller]
fn assert_has(line: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| line.contains(part)), "{line}");
}

#[test]
fn the_closing_auctions_band_is_repeated_though_it_has_not_changed() {
    let server = Server::start(&["--date", "2026-01-05"], "");
    let ticks = join(&server, Stream::FullTick);
    server.ctl("clock 16:06:30");
    let band = "SecurityCode=700, ReferencePrice=461.200, LowerPrice=438.200, UpperPrice=484.200";
    let first = ticks.wait_for(band);
    assert_eq!(
        without_sequence(&ticks.wait_for(band)),
        without_sequence(&first)
    );
}

#[test]
fn the_nominal_price_follows_the_book_only_from_the_open() {
    let server = Server::start(&["--date", "2026-01-05", "--at", "09:05:00"], "");
    let premium = join(&server, Stream::Premium);
    server.ctl("order buy 700 100 470");
    server.ctl("clock 09:29:00");
    assert_eq!(server.ctl("book 700")["nominal"], "461.200");
    server.ctl("clock 09:30:00");
    assert_eq!(server.ctl("book 700")["nominal"], "470.000");
    premium.wait_for("Nominal Price: SecurityCode=700, NominalPrice=470.000");
}

#[test]
fn a_halted_market_is_announced_as_nothing_else() {
    let server = Server::start(&["--date", "2026-01-05", "--at", "11:59:00"], "");
    server.ctl("pause");
    let status = join(&server, Stream::Status);
    for line in ["suspend market", "clock 13:10:00", "resume market"] {
        server.ctl(line);
    }
    let mut main_board = status.messages().filter(|line| line.contains("MAIN"));
    main_board.find(|line| line.contains("SubID=102")).unwrap();
    assert_has(&main_board.next().unwrap(), &["SubID=3 ", "T05:10:00Z"]);
}

#[test]
fn the_definition_follows_a_stop_on_short_selling_and_a_freed_opening() {
    let server = Server::start(&["--date", "2026-01-05", "--at", "08:30:00"], "");
    let reference = join(&server, Stream::Reference);
    let await_definition = |part| {
        let mut messages = reference.messages();
        messages
            .find(|line| line.contains("SecurityCode=700,") && line.contains(part))
            .unwrap()
    };
    server.ctl("suspend short-selling 700");
    await_definition(r#"ShortSellFlag="N""#);
    server.ctl("next-day 08:30:00");
    reference.wait_for("Sequence Reset");
    assert_has(&await_definition("Definition"), &[r#"ShortSellFlag="N""#]);
    server.ctl("resume short-selling 700");
    assert!(!await_definition(r#"ShortSellFlag="Y""#).contains("POSUpperLimit=0.000"));
    server.ctl("free-open 700");
    await_definition("POSUpperLimit=0.000");
}

#[test]
fn the_feed_is_silent_for_the_night_and_retransmission_stops() {
    let server = Server::start(
        &["--date", "2026-01-05"],
        "feed.heartbeat_ms = 20\nfeed.refresh_pause_ms = 20",
    );
    server.ctl("clock 20:59:00");
    server.ctl("pause");
    TcpStream::connect(server.retransmission).unwrap();
    server.ctl("clock 21:00:00");
    eventually("retransmission stopped", || {
        TcpStream::connect(server.retransmission).is_err()
    });
    let channel = server.channel(Stream::News, 0);
    let receivers =
        [channel, server.feed.refresh(&channel).unwrap()].map(|it| Receiver::join(it.line_a));
    server.ctl("news Unheard");
    std::thread::sleep(std::time::Duration::from_millis(300));
    server.ctl("next-day");
    for receiver in receivers {
        assert_has(&receiver.packet()[0], &["Sequence Reset"]);
    }
    eventually("retransmission is back", || {
        TcpStream::connect(server.retransmission).is_ok()
    });
}

#[test]
fn tickers_keep_their_trades_across_a_restart() {
    for signal in [Signal::KILL, Signal::TERM] {
        let ports = reserve_ports();
        let config = "feed.products = ['standard']\nfeed.conflation_ms = 300";
        let mut server = Server::launch(ports.map.first_port(), Storage::StateFolder, &[], config);
        let standard = join(&server, Stream::Standard);
        let mut client = RawClient::logged_on(&server, 1);
        client.place(1, Side::SELL, 400, "461");
        client.send_orders(2..=4, Side::BUY, 100, "461");
        assert_has(
            &standard.wait_for("Trade Ticker"),
            &["TickerID=1,", "Quantity=300,"],
        );
        drop(client);
        server.signal(signal);
        server.wait();
        server.crash_and_restart();
        server.ctl("cancel-trade 700 2");
        assert_has(
            &standard.wait_for("Trade Ticker"),
            &["TickerID=1,", "Quantity=200,", r#"Flag="Y""#],
        );
        server.ctl("order buy 700 100 461");
        assert_has(
            &standard.wait_for("Trade Ticker"),
            &["TickerID=2,", "Quantity=100,"],
        );
    }
}

#[test]
fn a_second_sequence_reset_comes_with_the_reference_data_and_only_before_the_open() {
    let mut server = Server::with_state(&["--date", "2026-01-05", "--at", "08:30:00"], "");
    let reference = join(&server, Stream::Reference);
    server.ctl("fault sequence-reset");
    reference.wait_for("Sequence Reset");
    assert!(
        reference
            .messages()
            .next()
            .unwrap()
            .starts_with("1 Market Definition")
    );
    server.crash_and_restart();
    server.ctl("clock 09:00:00");
    assert!(
        server
            .try_ctl("fault sequence-reset")
            .stderr
            .contains("only before")
    );
}

#[test]
fn a_repacked_line_has_the_same_messages_in_other_packets() {
    let server = Server::start(&[], "");
    server.ctl("order sell 700 100 461");
    server.ctl("fault repack");
    let channel = server.channel(Stream::FullTick, 700);
    let [a, b] = [channel.line_a, channel.line_b].map(Receiver::join);
    server.ctl("order buy 700 100 461");
    let next = |line: &Receiver| {
        std::iter::repeat_with(|| line.packet())
            .find(|packet| !packet[0].ends_with("heartbeat"))
            .unwrap()
    };
    let whole = next(&a);
    assert_eq!(whole.len(), 2);
    assert_eq!([next(&b), next(&b)], [&whole[..1], &whole[1..]]);
}

#[test]
fn news_names_only_codes_that_can_exist() {
    let server = Server::start(&[], "");
    for (code, status) in [(0, 400), (1, 200), (99_999, 200), (100_000, 400)] {
        let body = format!(r#"{{"headline": "x", "securities": [{code}]}}"#);
        assert_eq!(
            http(&server, "POST /api/news", "", &body).status,
            status,
            "{code}"
        );
    }
}
