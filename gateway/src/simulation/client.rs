//! A client's side of the session layer, over a connection that comes in pieces and gets cut.

use std::collections::BTreeMap;
use std::io::{ErrorKind, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use bytes::{Buf, BytesMut};
use lionrock_perf::soak::Auditor;
use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::{
    Body, CompId, Frame, GapFill, Header, Heartbeat, Logon, Logout, Message, ResendRequest,
    SequenceReset,
};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::order_entry::OrderEntry;
use crate::runtime::clock;

/// With an answer due and nothing heard for this long, the connection is taken to be dead.
const SILENCE: Duration = Duration::from_millis(300);

struct Link {
    /// Unlike TCP, a socket pair has no timers, so what it takes and gives depends on the seed alone.
    stream: UnixStream,
    inbox: BytesMut,
    outbox: BytesMut,
    last_heard: Instant,
    logged_on: bool,
    awaits_resend: bool,
}

pub(super) struct Client {
    session: usize,
    comp_id: CompId,
    /// Whether it sends again what the exchange missed, or fills the gap.
    resends: bool,
    link: Option<Link>,
    /// The midnight of the day that its numbers belong to.
    day: Timestamp,
    next_in: u32,
    next_out: u32,
    /// The requests that may be sent again.
    requests: BTreeMap<u32, BytesMut>,
    /// A checksum of every byte that it has been sent.
    pub(super) digest: u32,
    pub(super) logons: u64,
}

impl Client {
    pub(super) fn new(session: usize, comp_id: CompId, resends: bool) -> Self {
        let (link, day, requests) = Default::default();
        Self {
            session,
            comp_id,
            resends,
            link,
            day,
            next_in: 1,
            next_out: 1,
            requests,
            digest: 0,
            logons: 0,
        }
    }

    pub(super) fn is_logged_on(&self, day: Timestamp) -> bool {
        self.day == day && self.link.as_ref().is_some_and(|link| link.logged_on)
    }

    /// Drops the connection, with whatever is unsent and unread.
    pub(super) fn cut(&mut self) {
        self.link = None;
    }

    /// Connects if it has no connection. The Logon's number is used up only by its reply.
    pub(super) fn connect(&mut self, exchange: &mut OrderEntry, auditor: &mut Auditor) {
        if self.link.is_some() {
            return;
        }
        let (_, day, _) = exchange.market_time();
        if std::mem::replace(&mut self.day, day) != day {
            (self.next_in, self.next_out, self.requests) = (1, 1, BTreeMap::new());
            auditor.start_day(self.session);
        }
        let (stream, far) = UnixStream::pair().unwrap();
        for end in [&stream, &far] {
            end.set_nonblocking(true).unwrap();
            socket2::SockRef::from(end)
                .set_send_buffer_size(4096)
                .unwrap();
        }
        let far = mio::net::TcpStream::from_std(OwnedFd::from(far).into());
        if exchange.plug_in(far, ([127, 0, 0, 1], 1).into()) {
            let (inbox, mut outbox) = Default::default();
            let logon = Logon {
                next_expected: self.next_in,
                ..Logon::default()
            };
            logon.encode(&Header::new(self.comp_id, self.next_out), &mut outbox);
            let last_heard = clock::now();
            self.link = Some(Link {
                stream,
                inbox,
                outbox,
                last_heard,
                logged_on: false,
                awaits_resend: false,
            });
        }
    }

    pub(super) fn request(&mut self, auditor: &mut Auditor) {
        let Some(link) = &mut self.link else { return };
        if !auditor.awaits_answers(self.session) {
            link.last_heard = clock::now();
        }
        let frame = auditor
            .request(self.session, &Header::new(self.comp_id, self.next_out))
            .unwrap();
        if !frame.is_empty() {
            link.outbox.extend_from_slice(&frame);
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
        let Some(mut link) = self.link.take() else {
            return Ok(());
        };
        let (mut piece, mut buffer) = (
            || {
                if random.random_ratio(1, 3) {
                    random.random_range(1..200)
                } else {
                    16_384
                }
            },
            [0; 16_384],
        );
        if !link.outbox.is_empty() {
            let size = piece().min(link.outbox.len());
            link.outbox
                .advance(link.stream.write(&link.outbox[..size]).unwrap_or(0));
        }
        match reads.then(|| link.stream.read(&mut buffer[..piece()])) {
            None => link.last_heard = clock::now(),
            Some(Ok(size @ 1..)) => {
                link.inbox.extend_from_slice(&buffer[..size]);
                link.last_heard = clock::now();
            }
            Some(Err(cause)) if cause.kind() == ErrorKind::WouldBlock => {}
            Some(_) => return Ok(()),
        }
        while let Some(frame) = Frame::parse(&link.inbox).map_err(|it| it.to_string())? {
            let bytes = link.inbox.split_to(frame.as_bytes().len());
            self.digest = crc_fast::crc32_iscsi(&[&self.digest.to_le_bytes(), &bytes[..]].concat());
            let frame = Frame::parse(&bytes).unwrap().unwrap();
            if !self
                .take(&frame, &mut link, auditor)
                .map_err(|it| format!("{}: {it}", self.comp_id))?
            {
                return Ok(());
            }
        }
        let expects = !link.logged_on || link.awaits_resend || auditor.awaits_answers(self.session);
        self.link = Some(link).filter(|link| !expects || clock::now() < link.last_heard + SILENCE);
        Ok(())
    }

    /// Returns whether the connection goes on.
    fn take(
        &mut self,
        frame: &Frame<'_>,
        link: &mut Link,
        auditor: &mut Auditor,
    ) -> Result<bool, String> {
        let (
            Header {
                sequence, poss_dup, ..
            },
            expected,
        ) = (frame.header(), self.next_in);
        let message = frame.message().map_err(|it| it.to_string())?;
        match message {
            Message::Logout(logout) => return self.note_logout(&logout, link).map(|()| false),
            _ if sequence < expected && !poss_dup => {
                return Err(format!(
                    "message {sequence} came where {expected} was due: {message}"
                ));
            }
            Message::Logon(reply) if !link.logged_on => {
                (link.logged_on, link.awaits_resend) = (true, sequence > expected);
                (self.next_in, self.next_out) = (
                    expected + u32::from(sequence == expected),
                    self.next_out + 1,
                );
                self.logons += 1;
                self.resend(reply.next_expected, link, auditor);
                return Ok(true);
            }
            _ if !link.logged_on => return Err(format!("a Logon was answered by {message}")),
            _ if sequence < expected => return Ok(true),
            _ if sequence > expected => {
                if !std::mem::replace(&mut link.awaits_resend, true) {
                    self.send(
                        &ResendRequest {
                            start_sequence: expected,
                            end_sequence: 0,
                        },
                        link,
                    );
                }
                return Ok(true);
            }
            _ => (self.next_in, link.awaits_resend) = (expected + 1, false),
        }
        match message {
            Message::Heartbeat(_) => self.send(&Heartbeat::default(), link),
            Message::TestRequest(it) => self.send(
                &Heartbeat {
                    reference_test_request_id: Some(it.test_request_id),
                },
                link,
            ),
            Message::SequenceReset(it) => self.next_in = it.new_sequence_number,
            Message::ResendRequest(it) => self.resend(it.start_sequence, link, auditor),
            _ => auditor.receive(self.session, frame),
        }
        Ok(true)
    }

    /// A Logon's number is too low only if an earlier Logon was taken and its reply lost.
    fn note_logout(&mut self, logout: &Logout<'_>, link: &Link) -> Result<(), String> {
        let text = logout.logout_text.unwrap_or_default().to_string();
        match text.strip_prefix(Logout::SEQUENCE_TOO_LOW) {
            Some(number) if !link.logged_on && number == (self.next_out + 1).to_string() => {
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

    fn send<'a>(&mut self, body: &impl Body<'a>, link: &mut Link) {
        body.encode(&Header::new(self.comp_id, self.next_out), &mut link.outbox);
        self.next_out += 1;
    }

    fn resend(&mut self, first: u32, link: &mut Link, auditor: &mut Auditor) {
        for number in first..self.next_out {
            let header = Header {
                poss_dup: true,
                ..Header::new(self.comp_id, number)
            };
            if let Some(bytes) = self.requests.get(&number).filter(|_| self.resends) {
                let frame = Frame::parse(bytes).unwrap().unwrap();
                frame.message().unwrap().encode(&header, &mut link.outbox);
            } else {
                auditor.lose(self.session, number);
                SequenceReset {
                    gap_fill: Some(GapFill::YES),
                    new_sequence_number: number + 1,
                }
                .encode(&header, &mut link.outbox);
            }
        }
    }
}
