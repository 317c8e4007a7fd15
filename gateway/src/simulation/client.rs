//! A client's side of the session layer, over a connection that comes in pieces and gets cut.

use std::collections::BTreeMap;
use std::io::{ErrorKind, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use bytes::{Buf, BytesMut};
use lionrock_perf::FixTranslator;
use lionrock_perf::soak::Auditor;
use lionrock_proto::Timestamp;
use lionrock_proto::fix::EXCHANGE_COMP_ID;
use lionrock_proto::ocgc::{
    Body, CompId, ExecType, Frame, GapFill, Header, Heartbeat, Logon, Logout, Message,
    ResendRequest, SequenceReset,
};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::config::Protocol;
use crate::exchange::Parts;
use crate::order_entry::Service;
use crate::runtime::clock;

/// With an answer due and nothing heard for this long, the connection is taken to be dead.
const SILENCE_TIMEOUT: Duration = Duration::from_millis(300);

const READ_SIZE: usize = 16_384;

struct Connection {
    /// Unlike TCP, a socket pair has no timers, so what it carries depends on the seed alone.
    stream: UnixStream,
    /// Binary frames, whatever is on the wire.
    inbox: BytesMut,
    outbox: BytesMut,
    /// Present if FIX is.
    fix: Option<Fix>,
    /// What is on its way to the wire.
    unwritten: BytesMut,
    last_heard: Instant,
    logged_on: bool,
    awaits_resend: bool,
}

struct Fix {
    translator: FixTranslator,
    /// Less than a whole message.
    unread: BytesMut,
}

impl Connection {
    fn encode_outbox(&mut self) {
        let frames = self.outbox.split();
        match &mut self.fix {
            Some(fix) => fix
                .translator
                .to_fix(&frames, clock::wall(), &mut self.unwritten)
                .unwrap(),
            None => self.unwritten.extend_from_slice(&frames),
        }
    }

    fn decode(&mut self, bytes: &[u8]) -> Result<(), String> {
        let Some(fix) = &mut self.fix else {
            self.inbox.extend_from_slice(bytes);
            return Ok(());
        };
        fix.unread.extend_from_slice(bytes);
        let taken = fix.translator.to_binary(&fix.unread, &mut self.inbox);
        fix.unread
            .advance(taken.map_err(|error| error.to_string())?);
        Ok(())
    }
}

pub(super) struct Client {
    /// Its place among the auditor's sessions. A drop copy session has none.
    session: Option<usize>,
    comp_id: CompId,
    protocol: Protocol,
    /// The Execution IDs of today's reports that drop copy has too.
    executions: Vec<u64>,
    /// Whether it sends again what the exchange missed, or fills the gap.
    resends: bool,
    connection: Option<Connection>,
    /// The midnight of the day that its numbers belong to.
    day: Timestamp,
    next_in: u32,
    next_out: u32,
    /// The requests that may be sent again.
    requests: BTreeMap<u32, BytesMut>,
    /// A checksum of every byte that it has been sent.
    digest: u32,
    logons: u64,
}

impl Client {
    pub(super) fn new(
        session: Option<usize>,
        comp_id: CompId,
        protocol: Protocol,
        resends: bool,
    ) -> Self {
        Self {
            session,
            comp_id,
            protocol,
            executions: Vec::new(),
            resends,
            connection: None,
            day: Timestamp(0),
            next_in: 1,
            next_out: 1,
            requests: BTreeMap::new(),
            digest: 0,
            logons: 0,
        }
    }

    pub(super) fn digest(&self) -> u32 {
        self.digest
    }

    pub(super) fn executions(&self) -> &[u64] {
        &self.executions
    }

    pub(super) fn logons(&self) -> u64 {
        self.logons
    }

    pub(super) fn is_logged_on(&self, day: Timestamp) -> bool {
        self.day == day
            && self
                .connection
                .as_ref()
                .is_some_and(|connection| connection.logged_on)
    }

    /// Drops the connection, with whatever is unsent and unread.
    pub(super) fn cut(&mut self) {
        self.connection = None;
    }

    /// Connects if it has no connection. The Logon's number is used up only by its reply.
    pub(super) fn connect(&mut self, exchange: &mut Parts, auditor: &mut Auditor) {
        if self.connection.is_some() {
            return;
        }
        let day = exchange.sequencer.day().start();
        if self.day != day {
            self.day = day;
            self.next_in = 1;
            self.next_out = 1;
            self.requests.clear();
            self.executions.clear();
            if let Some(session) = self.session {
                auditor.start_day(session);
            }
        }
        let (stream, far) = UnixStream::pair().unwrap();
        for end in [&stream, &far] {
            end.set_nonblocking(true).unwrap();
            socket2::SockRef::from(end)
                .set_send_buffer_size(4096)
                .unwrap();
        }
        let far = mio::net::TcpStream::from_std(OwnedFd::from(far).into());
        let ports = match (self.session, self.protocol) {
            (_, Protocol::Binary) => [Service::Primary, Service::Mirror],
            (Some(_), Protocol::Fix) => [Service::Fix, Service::FixMirror],
            (None, Protocol::Fix) => [Service::DropCopy; 2],
        };
        if exchange.order_entry.adopt_stream(far, ports) {
            let mut outbox = BytesMut::new();
            let logon = Logon {
                next_expected: self.next_in,
                ..Logon::default()
            };
            logon.encode(&Header::new(self.comp_id, self.next_out), &mut outbox);
            self.connection = Some(Connection {
                stream,
                inbox: BytesMut::new(),
                outbox,
                fix: (self.protocol == Protocol::Fix).then(|| Fix {
                    translator: FixTranslator::new(CompId::new(EXCHANGE_COMP_ID)),
                    unread: BytesMut::new(),
                }),
                unwritten: BytesMut::new(),
                last_heard: clock::now(),
                logged_on: false,
                awaits_resend: false,
            });
        }
    }

    pub(super) fn request(&mut self, auditor: &mut Auditor) {
        let Some((session, connection)) = self.session.zip(self.connection.as_mut()) else {
            return;
        };
        if !auditor.awaits_answers(session) {
            connection.last_heard = clock::now();
        }
        let frame = auditor
            .request(session, &Header::new(self.comp_id, self.next_out))
            .unwrap();
        if !frame.is_empty() {
            connection.outbox.extend_from_slice(&frame);
            self.requests.insert(self.next_out, frame);
            self.next_out += 1;
        }
    }

    /// Writes some bytes and, if it `reads`, reads some.
    pub(super) fn poll(
        &mut self,
        random: &mut ChaCha8Rng,
        reads: bool,
        auditor: &mut Auditor,
    ) -> Result<(), String> {
        let Some(mut connection) = self.connection.take() else {
            return Ok(());
        };
        let mut piece = || {
            if random.random_ratio(1, 3) {
                random.random_range(1..200)
            } else {
                READ_SIZE
            }
        };
        let mut buffer = [0; READ_SIZE];
        connection.encode_outbox();
        if !connection.unwritten.is_empty() {
            let size = piece().min(connection.unwritten.len());
            let written = connection.stream.write(&connection.unwritten[..size]);
            connection.unwritten.advance(written.unwrap_or(0));
        }
        match reads.then(|| connection.stream.read(&mut buffer[..piece()])) {
            None => connection.last_heard = clock::now(),
            Some(Ok(size @ 1..)) => {
                connection.decode(&buffer[..size])?;
                connection.last_heard = clock::now();
            }
            Some(Err(cause)) if cause.kind() == ErrorKind::WouldBlock => {}
            Some(_) => return Ok(()),
        }
        while let Some(frame) =
            Frame::parse(&connection.inbox).map_err(|error| error.to_string())?
        {
            let bytes = connection.inbox.split_to(frame.as_bytes().len());
            self.digest = crc_fast::crc32_iscsi(&[&self.digest.to_le_bytes(), &bytes[..]].concat());
            let frame = Frame::parse(&bytes).unwrap().unwrap();
            if !self
                .take(&frame, &mut connection, auditor)
                .map_err(|problem| format!("{}: {problem}", self.comp_id))?
            {
                return Ok(());
            }
        }
        let expects = !connection.logged_on
            || connection.awaits_resend
            || self
                .session
                .is_some_and(|session| auditor.awaits_answers(session));
        self.connection = Some(connection).filter(|connection| {
            !expects || clock::now() < connection.last_heard + SILENCE_TIMEOUT
        });
        Ok(())
    }

    /// Returns whether the connection goes on.
    fn take(
        &mut self,
        frame: &Frame<'_>,
        connection: &mut Connection,
        auditor: &mut Auditor,
    ) -> Result<bool, String> {
        let Header {
            sequence, poss_dup, ..
        } = frame.header();
        let expected = self.next_in;
        let message = frame.message().map_err(|error| error.to_string())?;
        match message {
            Message::Logout(logout) => {
                return self.note_logout(&logout, connection).map(|()| false);
            }
            _ if sequence < expected && !poss_dup => {
                return Err(format!(
                    "message {sequence} came where {expected} was due: {message}"
                ));
            }
            Message::Logon(reply) if !connection.logged_on => {
                connection.logged_on = true;
                connection.awaits_resend = sequence > expected;
                if sequence == expected {
                    self.next_in += 1;
                }
                self.next_out += 1;
                self.logons += 1;
                self.resend(reply.next_expected, connection, auditor);
                return Ok(true);
            }
            _ if !connection.logged_on => return Err(format!("a Logon was answered by {message}")),
            _ if sequence < expected => return Ok(true),
            _ if sequence > expected => {
                if !connection.awaits_resend {
                    connection.awaits_resend = true;
                    self.send(
                        &ResendRequest {
                            start_sequence: expected,
                            end_sequence: 0,
                        },
                        connection,
                    );
                }
                return Ok(true);
            }
            _ => {}
        }
        self.next_in += 1;
        connection.awaits_resend = false;
        match message {
            Message::Heartbeat(_) => self.send(&Heartbeat::default(), connection),
            Message::TestRequest(request) => self.send(
                &Heartbeat {
                    reference_test_request_id: Some(request.test_request_id),
                },
                connection,
            ),
            Message::SequenceReset(reset) => self.next_in = reset.new_sequence_number,
            Message::ResendRequest(request) => {
                self.resend(request.start_sequence, connection, auditor)
            }
            _ => {
                self.note_execution(&message, frame.header());
                if let Some(session) = self.session {
                    auditor.receive(session, frame);
                }
            }
        }
        Ok(true)
    }

    fn note_execution(&mut self, message: &Message<'_>, header: Header) {
        let refusals = [
            ExecType::REJECTED,
            ExecType::AMEND_REJECTED,
            ExecType::CANCEL_REJECTED,
        ];
        if let Message::ExecutionReport(report) = message
            && !refusals.contains(&report.exec_type)
        {
            let id = report.execution_id.id().unwrap();
            let is_repeat = header.poss_resend && self.executions.last() >= Some(&id);
            if !is_repeat {
                self.executions.push(id);
            }
        }
    }

    /// A Logon's number is too low only if an earlier Logon was taken and its reply lost.
    fn note_logout(&mut self, logout: &Logout<'_>, connection: &Connection) -> Result<(), String> {
        let text = logout.logout_text.unwrap_or_default().to_string();
        match text.strip_prefix(Logout::SEQUENCE_TOO_LOW) {
            Some(number) if !connection.logged_on && number == (self.next_out + 1).to_string() => {
                self.next_out += 1;
                Ok(())
            }
            None if !text.starts_with(Logout::NEXT_EXPECTED_TOO_HIGH) => Ok(()),
            _ => Err(format!(
                "with {} to send next, it was logged out: {text}",
                self.next_out
            )),
        }
    }

    fn send<'a>(&mut self, body: &impl Body<'a>, connection: &mut Connection) {
        body.encode(
            &Header::new(self.comp_id, self.next_out),
            &mut connection.outbox,
        );
        self.next_out += 1;
    }

    fn resend(&mut self, first: u32, connection: &mut Connection, auditor: &mut Auditor) {
        for number in first..self.next_out {
            let header = Header {
                poss_dup: true,
                ..Header::new(self.comp_id, number)
            };
            if let Some(bytes) = self.requests.get(&number).filter(|_| self.resends) {
                let frame = Frame::parse(bytes).unwrap().unwrap();
                frame
                    .message()
                    .unwrap()
                    .encode(&header, &mut connection.outbox);
            } else {
                if let Some(session) = self.session {
                    auditor.lose(session, number);
                }
                SequenceReset {
                    gap_fill: Some(GapFill::YES),
                    new_sequence_number: number + 1,
                }
                .encode(&header, &mut connection.outbox);
            }
        }
    }
}
