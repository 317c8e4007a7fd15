//! An order's whole path, with no socket.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use bytes::BytesMut;
use jiff::civil::date;
use lionrock_proto::Decimal;
use lionrock_proto::ocgc::{
    self, Body, ExecType, Frame, Header, Logon, NewOrder, OrderType, Side, Str,
};
use lionrock_proto::omdc::{self, Packet};

use super::in_memory::{InMemoryClient, InMemoryExchange};
use super::setup::Setup;
use crate::config::{Config, Key};
use crate::reference::Listing;

const CONFIG: &str = "
    feed.products = ['fulltick']
    [[session]]
    comp_id = 'A'
    password = 'Secret12'
    brokers = [4001]
    relax = { password = 'unchecked', bcan = true, formats = true }";

fn order(id: u32, side: Side) -> NewOrder<'static> {
    NewOrder {
        client_order_id: Str::from_number(id),
        submitting_broker_id: Str::new("4001"),
        security_id: Str::new("700"),
        security_id_source: ocgc::EXCHANGE_SYMBOL,
        security_exchange: Some(Str::new(ocgc::XHKG)),
        side,
        order_type: OrderType::LIMIT,
        price: Some(Decimal(46_120_000_000)),
        order_quantity: Decimal(10_000_000_000),
        ..NewOrder::default()
    }
}

struct Conversation {
    exchange: InMemoryExchange,
    client: InMemoryClient,
    now: Instant,
    next_sequence: u32,
}

impl Conversation {
    /// Returns the names of the answers, and for a report its Exec Type.
    fn ask<'a>(&mut self, body: impl Body<'a>) -> Vec<(&'static str, Option<ExecType>)> {
        let mut request = BytesMut::new();
        body.encode(
            &Header::new(Str::new("A"), self.next_sequence),
            &mut request,
        );
        self.next_sequence += 1;
        self.exchange.send(&self.client, &request);
        for _ in 0..100 {
            self.now += Duration::from_millis(1);
            self.exchange.poll(self.now);
            self.exchange.poll_background();
        }
        let mut bytes = Vec::new();
        self.exchange.receive(&self.client, &mut bytes);
        let mut answers = Vec::new();
        let mut rest = &bytes[..];
        while let Some(frame) = Frame::parse(rest).unwrap() {
            rest = &rest[frame.as_bytes().len()..];
            let report = frame.decode::<ocgc::ExecutionReport<'_>>().ok();
            answers.push((
                frame.message().unwrap().name(),
                report.map(|report| report.exec_type),
            ));
        }
        answers
    }
}

#[test]
fn two_orders_trade_and_the_feed_says_so() {
    let mut setup = Setup::new(
        Config::parse(CONFIG).unwrap(),
        Listing::built_in(),
        Key::generate(),
    );
    setup.date = Some(date(2026, 1, 5));
    let (sender, packets) = mpsc::channel();
    let real_time = move |_, packet: &[u8]| sender.send(packet.to_vec()).unwrap();
    let mut exchange = InMemoryExchange::new(setup, real_time, |_, _| {}).unwrap();
    let now = Instant::now();
    let mut conversation = Conversation {
        client: exchange.connect(now).unwrap(),
        exchange,
        now,
        next_sequence: 1,
    };
    let logon = Logon {
        next_expected: 1,
        ..Logon::default()
    };
    assert_eq!(conversation.ask(logon), [("Logon", None)]);
    let accepted = ("Execution Report", Some(ExecType::ACCEPTED));
    let filled = ("Execution Report", Some(ExecType::TRADE));
    assert_eq!(conversation.ask(order(1, Side::BUY)), [accepted]);
    assert_eq!(
        conversation.ask(order(2, Side::SELL)),
        [accepted, filled, filled]
    );

    let mut trades = Vec::new();
    for packet in packets.try_iter() {
        for message in Packet::parse(&packet).unwrap().raw_messages() {
            if let Some(trade) = message.unwrap().decode::<omdc::Trade>() {
                trades.push((trade.security_code.0, trade.quantity.0));
            }
        }
    }
    // Once on each line.
    assert_eq!(trades, [(700, 100); 2]);
}
