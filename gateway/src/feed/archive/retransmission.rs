//! The retransmission server. Requests are served one after another.

use std::io::{self, ErrorKind};

use std::time::{Duration, Instant};

use bytes::{Buf, BytesMut};
use lionrock_proto::Timestamp;
use lionrock_proto::omdc::{
    Body, LogonResponse, Message, Packet, PacketBuilder, RetransmissionRequest,
    RetransmissionResponse,
};
use mio::net::TcpListener;
use mio::{Events, Interest, Poll, Token, Waker};
use slab::Slab;

use super::Kept;
use crate::config::RetransmissionConfig;
use crate::net::socket::Socket;
use crate::net::tap::Tap;
use crate::net::trace::Trace;
use crate::runtime::clock;
use crate::runtime::log::Log;

/// Further clients wait in the kernel's queue.
const MAX_CONNECTIONS: usize = 256;
/// A client's messages are read no further ahead than this.
const MAX_INBOX: usize = 64 << 10;
const LISTENER: Token = Token(usize::MAX);
const WAKER: Token = Token(usize::MAX - 1);

struct Client {
    socket: Socket,

    user: Option<usize>,
    inbox: BytesMut,
    outbox: BytesMut,
    /// When it is closed, unless it has logged on or returned a heartbeat by then.
    deadline: Option<Instant>,
    next_heartbeat: Instant,
    heartbeat: Vec<u8>,
    /// Why it is closed once its outbox is empty.
    closing: Option<&'static str>,
}

/// Requests that were served and refused, and the messages that were sent again.
#[derive(Clone, Copy, Default)]
pub(crate) struct Served {
    pub(crate) gaps: u64,
    pub(crate) refused: u64,
    pub(crate) messages: u64,
}

pub(super) struct Server {
    pub(super) served: Served,
    config: RetransmissionConfig,
    poll: Poll,
    events: Events,
    listener: TcpListener,
    /// Accepting has failed. No event will say when it can succeed, so it is tried at each turn.
    accept_blocked: bool,
    clients: Slab<Client>,
    /// By user, the requests so far today.
    requests: Vec<u32>,
    tap: Tap,
    log: Log,
}

impl Server {
    pub(super) fn new(
        config: &RetransmissionConfig,
        mut listener: TcpListener,
        tap: Tap,
        log: Log,
    ) -> io::Result<Self> {
        let poll = Poll::new()?;
        poll.registry()
            .register(&mut listener, LISTENER, Interest::READABLE)?;
        let (events, requests) = (Events::with_capacity(64), vec![0; config.users.len()]);
        Ok(Self {
            served: Served::default(),
            config: config.clone(),
            poll,
            events,
            listener,
            accept_blocked: false,
            clients: Slab::new(),
            requests,
            tap,
            log,
        })
    }

    pub(super) fn waker(&self) -> io::Result<Waker> {
        Waker::new(self.poll.registry(), WAKER)
    }

    /// Whether a client may have sent more than has been answered.
    pub(super) fn has_work(&self) -> bool {
        self.clients
            .iter()
            .any(|(_, it)| !it.inbox.is_empty() || it.socket.may_have_input())
    }

    pub(super) fn start_day(&mut self) {
        self.requests.fill(0);
    }

    /// Sleeps until a client needs attention, or for at most so long.
    pub(super) fn wait(&mut self, time: Duration) {
        // The only failure of a sound poll is a signal, and then no event is lost.
        _ = self.poll.poll(&mut self.events, Some(time));
        for event in &self.events {
            self.clients
                .get_mut(event.token().0)
                .map(|client| client.socket.note_readiness(event));
        }
        if !self.events.is_empty() || self.accept_blocked {
            self.accept_all();
        }
        let mut buffer = [0; 4096];
        for (_, client) in self
            .clients
            .iter_mut()
            .filter(|(_, it)| it.inbox.len() < MAX_INBOX)
        {
            client
                .inbox
                .extend_from_slice(client.socket.read(&mut buffer));
        }
    }

    fn accept_all(&mut self) {
        let cause = loop {
            match self.accept() {
                Err(cause) if cause.kind() != ErrorKind::ConnectionAborted => break cause,
                _ => {}
            }
        };
        let blocked = cause.kind() != ErrorKind::WouldBlock;
        if !std::mem::replace(&mut self.accept_blocked, blocked) && blocked {
            self.log.note(crate::net::port::CannotAccept(cause));
        }
    }

    fn accept(&mut self) -> io::Result<()> {
        if self.clients.len() == MAX_CONNECTIONS {
            return Err(io::Error::other(format!(
                "{MAX_CONNECTIONS} are open for retransmission, which is the limit"
            )));
        }
        let ((mut stream, peer), now) = (self.listener.accept()?, clock::now());
        self.poll.registry().register(
            &mut stream,
            Token(self.clients.vacant_key()),
            Interest::READABLE | Interest::WRITABLE,
        )?;
        self.clients.insert(Client {
            socket: Socket::new(stream, peer, self.tap.clone(), Trace::default()),
            user: None,
            inbox: BytesMut::new(),
            outbox: BytesMut::new(),
            deadline: Some(now + millis(self.config.timeout_ms)),
            next_heartbeat: now + millis(self.config.heartbeat_ms),
            heartbeat: Vec::new(),
            closing: None,
        });
        Ok(())
    }

    /// Answers what [`wait`](Self::wait) has read.
    pub(super) fn serve(&mut self, channels: &[Kept], now: Instant) {
        for index in 0..self.clients.capacity() {
            if self.clients.contains(index)
                && let Err(cause) = self.serve_one(index, channels, now)
            {
                let peer = self.clients.remove(index).socket.peer();
                self.log
                    .note(format!("{peer}: retransmission closed: {cause}"));
            }
        }
    }

    fn serve_one(
        &mut self,
        index: usize,
        channels: &[Kept],
        now: Instant,
    ) -> Result<(), &'static str> {
        let client = &mut self.clients[index];
        let size = client
            .inbox
            .first_chunk()
            .map(|&size| usize::from(u16::from_le_bytes(size)));
        let whole = size.filter(|&size| size <= client.inbox.len());
        if size.is_some_and(|size| !(16..=32).contains(&size)) {
            return Err("a malformed packet");
        }
        if let Some(size) = whole.filter(|_| client.outbox.is_empty() && client.closing.is_none()) {
            let bytes = client.inbox.copy_to_bytes(size);
            self.obey(index, &bytes, channels)?;
        }
        let client = &mut self.clients[index];
        if client.user.is_some() && client.deadline.is_none() && now >= client.next_heartbeat {
            client.heartbeat = PacketBuilder::new().finish(0, clock::wall()).into();
            client.outbox.extend_from_slice(&client.heartbeat);
            (client.deadline, client.next_heartbeat) = (
                Some(now + millis(self.config.timeout_ms)),
                now + millis(self.config.heartbeat_ms),
            );
        }
        client
            .socket
            .write(&mut client.outbox)
            .map_err(|_| "disconnected")?;
        if client.deadline.is_some_and(|deadline| now >= deadline) {
            return Err(if client.user.is_some() {
                "a heartbeat was not returned"
            } else {
                "no Logon came in time"
            });
        }
        let gone =
            (client.socket.end_of_input().is_some() && whole.is_none()).then_some("disconnected");
        client
            .closing
            .or(gone)
            .filter(|_| client.outbox.is_empty())
            .map_or(Ok(()), Err)
    }

    fn obey(&mut self, index: usize, bytes: &[u8], channels: &[Kept]) -> Result<(), &'static str> {
        let packet = Packet::parse(bytes)
            .ok()
            .filter(|it| it.count <= 1)
            .ok_or("a malformed packet")?;
        match (packet.messages().next(), self.clients[index].user) {
            (None, Some(_)) if bytes == self.clients[index].heartbeat => {
                self.clients[index].deadline = None
            }
            (None, Some(_)) => {}
            (Some(Ok(Message::Logon(logon))), None) => {
                let user = self
                    .config
                    .users
                    .iter()
                    .position(|user| user.as_bytes() == logon.username.as_bytes());
                let taken = self
                    .clients
                    .iter()
                    .any(|(_, other)| other.user == user && !other.socket.has_hung_up());
                let (session_status, refusal) = match user {
                    None => (5, Some("unknown user")),
                    Some(_) if taken => (100, Some("the user has a session already")),
                    Some(_) => (0, None),
                };
                let client = &mut self.clients[index];
                (client.closing, client.user) = (refusal, user.filter(|_| refusal.is_none()));
                client.deadline = client.deadline.filter(|_| refusal.is_some());
                respond(&LogonResponse { session_status }, &mut client.outbox);
            }
            (Some(Ok(Message::RetransmissionRequest(request))), Some(user)) => {
                self.retransmit(index, user, request, channels)
            }
            _ => return Err("a message that is out of place"),
        }
        Ok(())
    }

    /// The order of the refusals, and that they count as requests, is an assumption.
    fn retransmit(
        &mut self,
        index: usize,
        user: usize,
        request: RetransmissionRequest,
        channels: &[Kept],
    ) {
        let RetransmissionRequest {
            channel_id,
            begin_seq_num,
            end_seq_num,
        } = request;
        let (numbers, client) = (begin_seq_num..=end_seq_num, &mut self.clients[index]);
        self.requests[user] = self.requests[user].saturating_add(1);
        let history = match channels
            .iter()
            .find(|channel| channel.id == channel_id)
            .map(|it| &it.history)
        {
            _ if self.requests[user] > self.config.max_requests => {
                client.closing = Some("the day's requests are used up");
                Err(101)
            }
            None => Err(1),
            Some(_)
                if end_seq_num
                    .checked_sub(begin_seq_num)
                    .is_some_and(|it| it >= self.config.max_range) =>
            {
                Err(100)
            }
            Some(history) => history.holds(&numbers).then_some(history).ok_or(2),
        };
        let retrans_status = history.err().unwrap_or(0);
        if history.is_ok() {
            self.served.gaps += 1;
            self.served.messages += u64::from(end_seq_num - begin_seq_num) + 1;
        } else {
            self.served.refused += 1;
        }
        respond(
            &RetransmissionResponse {
                channel_id,
                retrans_status,
                begin_seq_num,
                end_seq_num,
            },
            &mut client.outbox,
        );
        history
            .iter()
            .for_each(|history| history.write(&numbers, &mut client.outbox));
    }
}

fn respond<'a>(message: &impl Body<'a>, out: &mut BytesMut) {
    let mut packet = PacketBuilder::new();
    assert!(packet.push(message), "a response fits an empty packet");
    out.extend_from_slice(packet.finish(0, Timestamp(0)));
}

fn millis(milliseconds: std::num::NonZeroU32) -> Duration {
    Duration::from_millis(milliseconds.get().into())
}
