//! A client that sends exactly what a test says, right or wrong.

use std::io::{ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::ops::RangeInclusive;
use std::time::Duration;

use bytes::BytesMut;
use lionrock_perf::Padding;
use lionrock_proto::ocgc::{
    Body, BuiltInSession, CompId, Frame, GapFill, Header, Logon, NewOrder, OrderType, Password,
    SequenceReset, Side, Str, TestRequest, TimeInForce,
};
use lionrock_proto::{Price, Quantity, Timestamp, Value};
use socket2::SockRef;

use crate::server::{KEY, Server};
use crate::support::TIMEOUT;

/// Of every built-in session.
pub(crate) const PASSWORD: &str = BuiltInSession::PASSWORD;

pub(crate) struct RawClient {
    pub(crate) stream: TcpStream,
    inbox: BytesMut,
    pub(crate) comp_id: CompId,
    /// The number of the next message to be sent.
    pub(crate) next_out: u32,
    /// The number after the highest that has come.
    next_in: u32,
    broker: u16,
}

/// A received message.
#[derive(Debug)]
pub(crate) struct Received {
    pub(crate) header: Header,
    pub(crate) name: &'static str,
    fields: Vec<ReceivedField>,
}

#[derive(Debug)]
struct ReceivedField {
    bit: u8,
    name: &'static str,
    value: String,
}

impl Received {
    /// A field's value; `-` if it is absent.
    pub(crate) fn get(&self, name: &str) -> &str {
        self.fields
            .iter()
            .find(|field| field.name == name)
            .map_or("-", |field| &field.value)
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
            .filter(|field| field.name != "Transaction Time");
        fields
            .map(|field| format!("{}={}", field.bit, field.value))
            .collect::<Vec<_>>()
            .join(" ")
    }
}

impl RawClient {
    /// Connects as a built-in session, without logging on.
    pub(crate) fn connect(address: SocketAddr, session: u16) -> Self {
        let session = BuiltInSession::nth(session).unwrap();
        Self::named(address, &session.comp_id().to_string(), session.broker().0)
    }

    pub(crate) fn named(address: SocketAddr, comp_id: &str, broker: u16) -> Self {
        let stream = TcpStream::connect(address).unwrap();
        stream.set_nodelay(true).unwrap();
        stream.set_read_timeout(Some(TIMEOUT)).unwrap();
        Self {
            stream,
            inbox: BytesMut::new(),
            comp_id: Str::new(comp_id),
            next_out: 1,
            next_in: 1,
            broker,
        }
    }

    /// Drops the connection and logs on again, filling over what the exchange never got.
    pub(crate) fn reconnect(self, server: &Server) -> Self {
        let mut client = Self::named(server.primary, &self.comp_id.to_string(), self.broker);
        let logon_sequence = self.next_out;
        let next_in = self.next_in;
        drop(self);
        client.next_out = logon_sequence;
        let reply = client.log_on(PASSWORD, next_in);
        let awaited = reply.get("Next Expected Message Sequence").parse().unwrap();
        if awaited <= logon_sequence {
            client.next_out = awaited;
            client.send(&SequenceReset {
                gap_fill: Some(GapFill::YES),
                new_sequence_number: logon_sequence + 1,
            });
            client.next_out = logon_sequence + 1;
        }
        client
    }

    /// Makes the connection end with a TCP reset.
    pub(crate) fn reset_on_close(&self) {
        let socket = SockRef::from(&self.stream);
        socket.set_linger(Some(Duration::ZERO)).unwrap();
    }

    /// Keeps the kernel from holding much that the client has not read.
    pub(crate) fn shrink_receive_buffer(&self) {
        let socket = SockRef::from(&self.stream);
        socket.set_recv_buffer_size(65536).unwrap();
    }

    /// The messages of the replay that follows a Logon reply, without its gap fills.
    pub(crate) fn recovered(&mut self) -> Vec<Received> {
        let end = self.next_in.to_string();
        let mut messages = Vec::new();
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

    /// Sends a Test Request, and returns all that comes before its answer.
    pub(crate) fn drain_messages(&mut self) -> Vec<Received> {
        self.send(&TestRequest { test_request_id: 1 });
        std::iter::repeat_with(|| self.receive())
            .take_while(|message| message.name != "Heartbeat")
            .collect()
    }

    /// As [`drain_messages`](Self::drain_messages), with each message as its time and its fields.
    pub(crate) fn drain(&mut self) -> Vec<String> {
        self.drain_messages()
            .iter()
            .map(|message| format!("{} {}", message.get("Transaction Time"), message.bits()))
            .collect()
    }

    /// Sends an [`order`](Self::order), and returns the next message.
    pub(crate) fn place(&mut self, id: u32, side: Side, quantity: u32, price: &str) -> Received {
        let order = self.order(id, side, quantity, price);
        self.ask(&order)
    }

    /// Sends an order for each ID, all in one write.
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
        let mut client = Self::connect(server.primary, session);
        client.send_logon(1);
        assert_eq!(client.receive().name, "Logon");
        client
    }

    /// Encrypts the password, sends a Logon, and returns the answer.
    pub(crate) fn log_on(&mut self, password: &str, next_expected: u32) -> Received {
        self.ask(&logon(&encrypt(password), next_expected))
    }

    pub(crate) fn send_logon(&mut self, next_expected: u32) {
        self.send(&logon(&encrypt(PASSWORD), next_expected));
    }

    /// The next frame's bytes.
    pub(crate) fn frame<'a>(&mut self, body: &impl Body<'a>) -> Vec<u8> {
        let mut bytes = BytesMut::new();
        body.encode(&Header::new(self.comp_id, self.next_out), &mut bytes);
        self.next_out += 1;
        bytes.to_vec()
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) {
        self.stream.write_all(bytes).unwrap();
    }

    pub(crate) fn send<'a>(&mut self, body: &impl Body<'a>) {
        let frame = self.frame(body);
        self.write(&frame);
    }

    /// Sends a message, and returns the next that comes.
    pub(crate) fn ask<'a>(&mut self, body: &impl Body<'a>) -> Received {
        self.send(body);
        self.receive()
    }

    pub(crate) fn receive(&mut self) -> Received {
        self.next_or_closed()
            .expect("the exchange closed the connection")
    }

    /// So many messages, each as [`Received::show`] gives it.
    pub(crate) fn show_next(&mut self, count: usize, names: &str) -> Vec<String> {
        (0..count).map(|_| self.receive().show(names)).collect()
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
        let message = frame.message().unwrap();
        let mut fields = Vec::new();
        message.fields(|field| {
            let value = match field.value {
                Value::Code(code, _) => code.to_string(),
                Value::Char(code, _) => (code as char).to_string(),
                Value::Text(text) => text.to_owned(),
                other => other.to_string(),
            };
            fields.push(ReceivedField {
                bit: field.bit.unwrap(),
                name: field.name,
                value,
            });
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
                self.next_in = self.next_in.max(frame.header().sequence + 1);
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

    /// An order that is not for sending, but for another request to take its fields from.
    pub(crate) fn template(&self, id: u32, side: Side) -> NewOrder<'static> {
        self.order(id, side, 0, "1")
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

pub(crate) fn encrypt(password: &str) -> String {
    KEY.encrypt(password, Timestamp::now(), Padding::OaepSha256)
        .unwrap()
}

/// The password is sent as it is given, encrypted or not.
pub(crate) fn logon(password: &str, next_expected: u32) -> Logon<'_> {
    Logon {
        password: Some(Password::new(password.as_bytes())),
        next_expected,
        ..Logon::default()
    }
}
