//! A client that sends exactly what a test says, right or wrong.

use std::io::{ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::ops::RangeInclusive;

use bytes::BytesMut;
use lionrock_perf::Padding;
use lionrock_proto::ocgc::{
    AmendRequest, Body, BuiltInSession, CancelRequest, CompId, Frame, GapFill, Header, Logon,
    NewOrder, OrderType, Password, SequenceReset, Side, Str, TestRequest, TimeInForce,
};
use lionrock_proto::{Price, Quantity, Timestamp, Value};

use crate::server::{KEY, PATIENCE, Server};

pub(crate) struct Wire {
    pub(crate) stream: TcpStream,
    inbox: BytesMut,
    pub(crate) comp_id: CompId,
    pub(crate) next: u32,
    /// The number after the highest that has come.
    expected: u32,
    broker: u16,
}

/// A received message.
#[derive(Debug)]
pub(crate) struct Received {
    pub(crate) header: Header,
    pub(crate) name: &'static str,
    fields: Vec<(u8, &'static str, String)>,
}

impl Received {
    pub(crate) fn get(&self, name: &str) -> &str {
        self.fields
            .iter()
            .find(|field| field.1 == name)
            .map_or("-", |field| &field.2)
    }

    /// The values of the fields whose names stand between commas; `-` for one that is absent.
    pub(crate) fn show(&self, names: &str) -> String {
        names
            .split(", ")
            .map(|name| self.get(name))
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// `BIT=VALUE` for each field, except the time.
    pub(crate) fn bits(&self) -> String {
        let fields = self
            .fields
            .iter()
            .filter(|field| field.1 != "Transaction Time");
        fields
            .map(|(bit, _, value)| format!("{bit}={value}"))
            .collect::<Vec<_>>()
            .join(" ")
    }
}

impl Wire {
    pub(crate) fn connect(address: SocketAddr, session: u16) -> Self {
        let session = BuiltInSession::nth(session).unwrap();
        Self::named(address, &session.comp_id().to_string(), session.broker().0)
    }

    pub(crate) fn named(address: SocketAddr, comp_id: &str, broker: u16) -> Self {
        let stream = TcpStream::connect(address).unwrap();
        stream.set_nodelay(true).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        Self {
            stream,
            inbox: BytesMut::new(),
            comp_id: Str::new(comp_id),
            next: 1,
            expected: 1,
            broker,
        }
    }

    /// Drops the connection and logs on again, filling over what the exchange never got.
    pub(crate) fn reconnect(self, server: &Server) -> Self {
        let mut wire = Self::named(server.primary, &self.comp_id.to_string(), self.broker);
        let (next, expected) = (self.next, self.expected);
        drop(self);
        wire.next = next;
        let reply = wire.ask(&Self::logon(&Self::password(), expected));
        let awaited = reply.get("Next Expected Message Sequence").parse().unwrap();
        if awaited <= next {
            wire.next = awaited;
            wire.send(&SequenceReset {
                gap_fill: Some(GapFill::YES),
                new_sequence_number: next + 1,
            });
            wire.next = next + 1;
        }
        wire
    }

    /// The messages of the replay that follows a Logon reply, without its gap fills.
    pub(crate) fn recovered(&mut self) -> Vec<Received> {
        let (end, mut messages) = (self.expected.to_string(), Vec::new());
        loop {
            let message = self.receive();
            assert!(message.header.poss_dup, "{message:?}");
            match message.get("New Sequence Number") {
                "-" => messages.push(message),
                number if number == end => return messages,
                _ => {}
            }
        }
    }

    /// All that comes before the answer to a Test Request, with its times.
    pub(crate) fn until_pong(&mut self) -> Vec<String> {
        self.send(&TestRequest { test_request_id: 1 });
        let messages =
            std::iter::repeat_with(|| self.receive()).take_while(|it| it.name != "Heartbeat");
        messages
            .map(|it| format!("{} {}", it.get("Transaction Time"), it.bits()))
            .collect()
    }

    pub(crate) fn send_orders(
        &mut self,
        ids: RangeInclusive<u32>,
        side: Side,
        quantity: u32,
        price: &str,
    ) {
        let frames: Vec<_> = ids
            .map(|id| self.frame(&self.order(id, side, quantity, price)))
            .collect();
        self.write(&frames.concat());
    }

    pub(crate) fn logged_on(server: &Server, session: u16) -> Self {
        let mut wire = Self::connect(server.primary, session);
        wire.send_logon(1);
        assert_eq!(wire.receive().name, "Logon");
        wire
    }

    pub(crate) fn password() -> String {
        Self::encrypt(BuiltInSession::PASSWORD)
    }

    pub(crate) fn encrypt(password: &str) -> String {
        KEY.encrypt(password, Timestamp::now(), Padding::OaepSha256)
            .unwrap()
    }

    pub(crate) fn logon(password: &str, next_expected: u32) -> Logon<'_> {
        Logon {
            password: Some(Password::new(password.as_bytes())),
            next_expected,
            ..Logon::default()
        }
    }

    pub(crate) fn send_logon(&mut self, next_expected: u32) {
        self.send(&Self::logon(&Self::password(), next_expected));
    }

    /// The next frame's bytes.
    pub(crate) fn frame<'a>(&mut self, body: &impl Body<'a>) -> Vec<u8> {
        let mut bytes = BytesMut::new();
        body.encode(&Header::new(self.comp_id, self.next), &mut bytes);
        self.next += 1;
        bytes.to_vec()
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) {
        self.stream.write_all(bytes).unwrap();
    }

    pub(crate) fn send<'a>(&mut self, body: &impl Body<'a>) {
        let frame = self.frame(body);
        self.write(&frame);
    }

    pub(crate) fn ask<'a>(&mut self, body: &impl Body<'a>) -> Received {
        self.send(body);
        self.receive()
    }

    pub(crate) fn receive(&mut self) -> Received {
        self.next_or_closed()
            .expect("the exchange closed the connection")
    }

    /// The names of all messages up to the closing of the connection.
    pub(crate) fn until_closed(&mut self) -> Vec<&'static str> {
        std::iter::from_fn(|| self.next_or_closed())
            .map(|message| message.name)
            .collect()
    }

    pub(crate) fn next_or_closed(&mut self) -> Option<Received> {
        let bytes = self.receive_frame()?;
        let frame = Frame::parse(&bytes).unwrap().unwrap();
        let (message, mut fields) = (frame.message().unwrap(), Vec::new());
        message.fields(|field| {
            let value = match field.value {
                Value::Code(code, _) => code.to_string(),
                Value::Char(code, _) => (code as char).to_string(),
                Value::Text(text) => text.to_owned(),
                other => other.to_string(),
            };
            fields.push((field.bit.unwrap(), field.name, value));
        });
        Some(Received {
            header: frame.header(),
            name: message.name(),
            fields,
        })
    }

    pub(crate) fn receive_frame(&mut self) -> Option<Vec<u8>> {
        loop {
            if let Some(frame) = Frame::parse(&self.inbox).unwrap() {
                self.expected = self.expected.max(frame.header().sequence + 1);
                return Some(self.inbox.split_to(frame.as_bytes().len()).to_vec());
            }
            let mut buffer = [0; 16384];
            match self.stream.read(&mut buffer) {
                Ok(0) => return None,
                Err(error) if error.kind() == ErrorKind::ConnectionReset => return None,
                result => self.inbox.extend_from_slice(&buffer[..result.unwrap()]),
            }
        }
    }

    pub(crate) fn auction_order(
        &self,
        id: u32,
        side: Side,
        quantity: u32,
        price: &str,
    ) -> NewOrder<'static> {
        NewOrder {
            time_in_force: Some(TimeInForce::AT_CROSSING),
            ..self.order(id, side, quantity, price)
        }
    }

    /// The plainest order in security 700, which is an enhanced limit order.
    pub(crate) fn order(
        &self,
        id: u32,
        side: Side,
        quantity: u32,
        price: &str,
    ) -> NewOrder<'static> {
        NewOrder {
            client_order_id: Str::from_number(id),
            submitting_broker_id: Str::from_number(self.broker),
            security_id: Str::new("700"),
            security_id_source: 8,
            security_exchange: Some(Str::new("XHKG")),
            transaction_time: Str::new("20260105-02:00:00.000000"),
            side,
            order_type: OrderType::LIMIT,
            price: Some(price.parse::<Price>().unwrap().into()),
            order_quantity: Quantity(quantity).into(),
            disclosure_instructions: 1,
            submitting_bcan: Some(Str::new("ABC123.100")),
            ..NewOrder::default()
        }
    }
}

/// An amend that makes the order known as `original` into `order`, under that one's ID.
pub(crate) fn amend(original: u32, order: NewOrder<'_>) -> AmendRequest<'_> {
    AmendRequest {
        client_order_id: order.client_order_id,
        submitting_broker_id: order.submitting_broker_id,
        security_id: order.security_id,
        security_id_source: order.security_id_source,
        security_exchange: order.security_exchange,
        transaction_time: order.transaction_time,
        side: order.side,
        original_client_order_id: Str::from_number(original),
        order_type: order.order_type,
        price: order.price,
        order_quantity: order.order_quantity,
        time_in_force: order.time_in_force,
        max_price_levels: order.max_price_levels,
        ..AmendRequest::default()
    }
}

pub(crate) fn cancel(original: u32, order: NewOrder<'_>) -> CancelRequest<'_> {
    CancelRequest {
        client_order_id: order.client_order_id,
        submitting_broker_id: order.submitting_broker_id,
        security_id: order.security_id,
        security_id_source: order.security_id_source,
        security_exchange: order.security_exchange,
        transaction_time: order.transaction_time,
        side: order.side,
        original_client_order_id: Str::from_number(original),
        ..CancelRequest::default()
    }
}

/// Corrects the Length and the checksum of a frame that has been tampered with.
pub(crate) fn sealed(mut frame: Vec<u8>) -> Vec<u8> {
    let end = frame.len();
    frame[1..3].copy_from_slice(&(end as u16).to_le_bytes());
    let checksum = crc_fast::crc32_iscsi(&frame[..end - 4]);
    frame[end - 4..].copy_from_slice(&checksum.to_le_bytes());
    frame
}
