//! One client of the retransmission server: its framing, heartbeats and timeouts.

use std::fmt;
use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use bytes::{Buf, BytesMut};
use lionrock_proto::Timestamp;
use lionrock_proto::omdc::{Body, Logon, Packet, PacketBuilder, RetransmissionRequest};
use mio::event::Event;

use crate::config::RetransmissionConfig;
use crate::feed::transport::history::History;
use crate::net::socket::Socket;
use crate::runtime::clock;

/// A client's packets are read no further ahead than this.
const MAX_INPUT: usize = 64 << 10;
/// From a heartbeat up to a Logon or a Retransmission Request.
const PACKET_SIZES: RangeInclusive<usize> = 16..=32;

/// A user's position in the configuration's list.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct UserIndex(pub(super) usize);

/// A message that the server must answer.
pub(super) enum Request {
    Logon(Logon),
    Retransmission(UserIndex, RetransmissionRequest),
}

#[derive(Clone, Copy)]
pub(super) enum CloseReason {
    Disconnected,
    MalformedPacket,
    UnexpectedMessage,
    LogonTimeout,
    HeartbeatTimeout,
    UnknownUser,
    UnregisteredAddress,
    Night,
    Injected,
    AlreadyLoggedOn,
    RequestLimit,
}

impl fmt::Display for CloseReason {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Disconnected => "disconnected",
            Self::MalformedPacket => "a malformed packet",
            Self::UnexpectedMessage => "a message that is out of place",
            Self::LogonTimeout => "no Logon came in time",
            Self::HeartbeatTimeout => "a heartbeat was not returned",
            Self::UnknownUser => "unknown user",
            Self::UnregisteredAddress => "this address is not among the `user_addresses`",
            Self::Night => "the servers have shut down for the night",
            Self::Injected => "an injected fault",
            Self::AlreadyLoggedOn => "the user has a session already",
            Self::RequestLimit => "the day's requests are used up",
        })
    }
}

pub(super) struct Connection {
    socket: Socket,
    /// Which of the servers it came to, counted from 0.
    port: usize,
    /// `None` until it has logged on.
    user: Option<UserIndex>,
    input: BytesMut,
    output: BytesMut,
    /// When it is closed, unless it has logged on or returned a heartbeat by then.
    deadline: Option<Instant>,
    timeout: Duration,
    next_heartbeat: Instant,
    heartbeat_interval: Duration,
    /// The client must return these very bytes.
    last_heartbeat: Vec<u8>,
    /// How much of the output is still to be written before that heartbeat has been.
    until_heartbeat: usize,
    /// Why it is closed once its output has been written.
    closing: Option<CloseReason>,
}

impl Connection {
    pub(super) fn new(
        socket: Socket,
        port: usize,
        config: &RetransmissionConfig,
        now: Instant,
    ) -> Self {
        let millis = |count: NonZeroU32| Duration::from_millis(count.get().into());
        let timeout = millis(config.timeout_ms);
        let heartbeat_interval = millis(config.heartbeat_ms);
        Self {
            socket,
            port,
            user: None,
            input: BytesMut::new(),
            output: BytesMut::new(),
            deadline: Some(now + timeout),
            timeout,
            next_heartbeat: now + heartbeat_interval,
            heartbeat_interval,
            last_heartbeat: Vec::new(),
            until_heartbeat: 0,
            closing: None,
        }
    }

    pub(super) fn port(&self) -> usize {
        self.port
    }

    pub(super) fn peer(&self) -> SocketAddr {
        self.socket.peer()
    }

    pub(super) fn is_session_of(&self, user: UserIndex) -> bool {
        self.user == Some(user) && !self.socket.has_hung_up()
    }

    /// Whether the client may have sent more than has been answered.
    pub(super) fn has_work(&self) -> bool {
        !self.input.is_empty() || self.socket.may_have_input()
    }

    pub(super) fn note_readiness(&mut self, event: &Event) {
        self.socket.note_readiness(event);
    }

    pub(super) fn read(&mut self, buffer: &mut [u8]) {
        if self.input.len() < MAX_INPUT {
            self.input.extend_from_slice(self.socket.read(buffer));
        }
        if self.user.is_some() && self.deadline.is_some() && self.has_returned_heartbeat() {
            self.deadline = None;
        }
    }

    /// It counts when it arrives, even behind requests that still wait.
    fn has_returned_heartbeat(&self) -> bool {
        let mut rest = &self.input[..];
        let mut packets = std::iter::from_fn(|| {
            let size = usize::from(u16::from_le_bytes(*rest.first_chunk()?));
            rest.split_off(..size)
                .filter(|_| PACKET_SIZES.contains(&size))
        });
        packets.any(|packet| packet == self.last_heartbeat)
    }

    /// Takes at most one packet, and none until the last answer has been written.
    pub(super) fn next_request(&mut self) -> Result<Option<Request>, CloseReason> {
        let Some(size) = self.whole_packet_size()? else {
            if self.socket.end_of_input().is_some() {
                self.closing.get_or_insert(CloseReason::Disconnected);
            }
            return Ok(None);
        };
        if !self.output.is_empty() || self.closing.is_some() {
            return Ok(None);
        }
        let bytes = self.input.copy_to_bytes(size);
        self.handle_packet(&bytes)
    }

    pub(super) fn log_on(&mut self, user: UserIndex) {
        self.user = Some(user);
        self.deadline = None;
    }

    pub(super) fn close_after_writing(&mut self, reason: CloseReason) {
        self.closing = Some(reason);
    }

    pub(super) fn respond<'a>(&mut self, message: &impl Body<'a>) {
        let mut packet = PacketBuilder::new();
        assert!(packet.push(message), "a response fits an empty packet");
        self.output
            .extend_from_slice(packet.finish(0, Timestamp(0)));
    }

    pub(super) fn retransmit(&mut self, history: &History, range: &RangeInclusive<u32>) {
        history.write(range, &mut self.output);
    }

    /// Writes what it can, with a heartbeat if one is due. An error closes the connection.
    pub(super) fn write(&mut self, now: Instant) -> Result<(), CloseReason> {
        if self.user.is_some() && self.deadline.is_none() && now >= self.next_heartbeat {
            self.last_heartbeat = PacketBuilder::new().finish(0, clock::wall()).into();
            self.output.extend_from_slice(&self.last_heartbeat);
            self.until_heartbeat = self.output.len();
            self.deadline = Some(now + self.timeout);
            self.next_heartbeat = now + self.heartbeat_interval;
        }
        let unwritten = self.output.len();
        if self.socket.write(&mut self.output).is_err() {
            return Err(CloseReason::Disconnected);
        }
        let written = unwritten - self.output.len();
        // A client that is reading is not blamed while the heartbeat, or its reply, waits in line.
        let is_in_line = self.until_heartbeat > 0 || self.input.len() >= MAX_INPUT;
        if written > 0
            && is_in_line
            && let Some(deadline) = &mut self.deadline
        {
            *deadline = now + self.timeout;
        }
        self.until_heartbeat = self.until_heartbeat.saturating_sub(written);
        if self.deadline.is_some_and(|deadline| now >= deadline) {
            return Err(match self.user {
                Some(_) => CloseReason::HeartbeatTimeout,
                None => CloseReason::LogonTimeout,
            });
        }
        match self.closing {
            Some(reason) if self.output.is_empty() => Err(reason),
            _ => Ok(()),
        }
    }

    /// The size of the next packet, if all of it has come.
    fn whole_packet_size(&self) -> Result<Option<usize>, CloseReason> {
        let Some(&size) = self.input.first_chunk() else {
            return Ok(None);
        };
        let size = usize::from(u16::from_le_bytes(size));
        if !PACKET_SIZES.contains(&size) {
            return Err(CloseReason::MalformedPacket);
        }
        Ok((size <= self.input.len()).then_some(size))
    }

    fn handle_packet(&mut self, bytes: &[u8]) -> Result<Option<Request>, CloseReason> {
        let Ok(packet @ Packet { count: 0..=1, .. }) = Packet::parse(bytes) else {
            return Err(CloseReason::MalformedPacket);
        };
        let request = match (packet.raw_messages().next(), self.user) {
            (None, Some(_)) => return Ok(None),
            (Some(Ok(message)), None) => message.decode().map(Request::Logon),
            (Some(Ok(message)), Some(user)) => message
                .decode()
                .map(|request| Request::Retransmission(user, request)),
            (None, None) | (Some(Err(_)), _) => None,
        };
        request.map(Some).ok_or(CloseReason::UnexpectedMessage)
    }
}
