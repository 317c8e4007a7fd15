//! A session with the retransmission server. It is opened for a gap and closed when idle, because
//! a user has one session at a time.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::os::fd::{AsFd, AsRawFd};
use std::time::{Duration, Instant};

use lionrock_proto::Timestamp;
use lionrock_proto::omdc::{
    Body, Logon, Message, Packet, PacketBuilder, RetransmissionRequest, Str,
};
use mio::unix::SourceFd;
use mio::{Interest, Registry, Token};

use super::sequencer::RETRANSMISSION_TIMEOUT;
use crate::client::Link;

const IDLE_TIMEOUT: Duration = Duration::from_millis(100);
/// The SessionStatus of a logon, and the RetransStatus of a request, that is accepted.
const ACCEPTED: u8 = 0;
/// The SessionStatus for a user who has a session already.
const USER_IS_CONNECTED: u8 = 100;

/// Whose request it is.
#[derive(Clone, Copy)]
pub(super) struct Requester {
    /// Its index in the handler.
    pub(super) subscription: usize,
    /// When the day began whose numbers are asked for.
    pub(super) reset_at: Timestamp,
}

pub(super) enum Answer<'a> {
    /// One of the packets that serve a request.
    Packet(&'a [u8]),
    /// No more of the request will be served.
    Refused,
}

pub(super) struct Pending {
    pub(super) requester: Requester,
    pub(super) request: RetransmissionRequest,
}

/// Why a session does not go on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    Idle,
    /// Another program has the user's one session.
    UserIsConnected,
    /// The connection is lost, or the server has refused the logon or sent what nobody asked for.
    Broken,
}

pub(super) struct Session {
    link: Link,
    logged_on: bool,
    /// Requests that have not been served in full, oldest first.
    pending: VecDeque<Pending>,
    /// How many of them have been sent.
    sent: usize,
    /// When it last had a request pending.
    last_busy: Instant,
    /// When it last had an answer, or awaited none.
    last_progress: Instant,
}

impl Session {
    pub(super) fn open(
        address: SocketAddr,
        user: &str,
        registry: &Registry,
        token: Token,
        now: Instant,
    ) -> Option<Self> {
        let mut link = Link::connect(address).ok()?;
        let socket = link.as_fd().as_raw_fd();
        registry
            .register(&mut SourceFd(&socket), token, Interest::READABLE)
            .ok()?;
        let username = Str::new(user);
        send(&mut link, &Logon { username });
        Some(Self {
            link,
            logged_on: false,
            pending: VecDeque::new(),
            sent: 0,
            last_busy: now,
            last_progress: now,
        })
    }

    /// Queues a request, which the next poll sends.
    pub(super) fn request(&mut self, pending: Pending) {
        self.pending.push_back(pending);
    }

    /// Hands over the answers that have come.
    pub(super) fn poll(
        &mut self,
        now: Instant,
        mut answer: impl FnMut(Requester, Answer<'_>),
    ) -> Result<(), End> {
        self.read_and_write(now, &mut answer)?;
        if now >= self.last_busy + IDLE_TIMEOUT {
            return Err(End::Idle);
        }
        Ok(())
    }

    /// The requests that it has not served, oldest first.
    pub(super) fn into_unserved(self) -> VecDeque<Pending> {
        self.pending
    }

    fn read_and_write(
        &mut self,
        now: Instant,
        answer: &mut impl FnMut(Requester, Answer<'_>),
    ) -> Result<(), End> {
        let awaited = self.pending.len();
        self.read(answer)?;
        if self.pending.len() < awaited || awaited == 0 {
            self.last_progress = now;
        }
        if now >= self.last_progress + RETRANSMISSION_TIMEOUT {
            return Err(End::Broken);
        }
        if self.logged_on {
            for pending in self.pending.range(self.sent..) {
                send(&mut self.link, &pending.request);
            }
            self.sent = self.pending.len();
        }
        if !self.pending.is_empty() {
            self.last_busy = now;
        }
        self.link.write().map_err(|_| End::Broken)?;
        Ok(())
    }

    fn read(&mut self, answer: &mut impl FnMut(Requester, Answer<'_>)) -> Result<(), End> {
        loop {
            // What came before a failure is still taken.
            let read = self.link.read();
            let mut inbox = std::mem::take(&mut self.link.inbox);
            let mut rest = &inbox[..];
            while let Some(bytes) = split_off_packet(&mut rest) {
                self.take(bytes, answer)?;
            }
            inbox.drain(..inbox.len() - rest.len());
            self.link.inbox = inbox;
            let may_have_more = read.map_err(|_| End::Broken)?;
            if !may_have_more {
                return Ok(());
            }
        }
    }

    fn take(
        &mut self,
        bytes: &[u8],
        answer: &mut impl FnMut(Requester, Answer<'_>),
    ) -> Result<(), End> {
        let packet = Packet::parse(bytes).map_err(|_| End::Broken)?;
        match packet.messages().next() {
            // A heartbeat is answered with a copy of itself.
            None => self.link.outbox.extend_from_slice(bytes),
            Some(Ok(Message::LogonResponse(response))) => match response.session_status {
                ACCEPTED => self.logged_on = true,
                USER_IS_CONNECTED => return Err(End::UserIsConnected),
                _ => return Err(End::Broken),
            },
            Some(Ok(Message::RetransmissionResponse(response))) => {
                if response.retrans_status != ACCEPTED {
                    let oldest = self.pending.front().ok_or(End::Broken)?;
                    answer(oldest.requester, Answer::Refused);
                    self.finish_oldest()?;
                }
            }
            Some(_) => {
                let oldest = self.pending.front().ok_or(End::Broken)?;
                answer(oldest.requester, Answer::Packet(bytes));
                let end = u64::from(packet.sequence) + u64::from(packet.count);
                if end > oldest.request.end_seq_num.into() {
                    self.finish_oldest()?;
                }
            }
        }
        Ok(())
    }

    fn finish_oldest(&mut self) -> Result<(), End> {
        self.pending.pop_front();
        self.sent = self.sent.checked_sub(1).ok_or(End::Broken)?;
        Ok(())
    }
}

/// Takes a packet off the front, if all of it has come. It starts with its size.
fn split_off_packet<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let size = u16::from_le_bytes(*bytes.first_chunk()?);
    bytes.split_off(..size.into())
}

fn send<'a>(link: &mut Link, message: &impl Body<'a>) {
    let mut packet = PacketBuilder::new();
    let fits = packet.push(message);
    assert!(fits, "a request fits an empty packet");
    link.outbox
        .extend_from_slice(packet.finish(0, Timestamp(0)));
}
