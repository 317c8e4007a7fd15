//! One TCP connection: its state, its unread input and its deadlines.

use std::io;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use bytes::{Buf, BytesMut};
use lionrock_proto::ocgc::CompId;
use lionrock_proto::record::SessionId;
use lionrock_proto::{Timestamp, fix};

use super::close_reason::CloseReason;
use super::connection_id::Serial;
use super::decrypter::Claim;
use super::listeners::Service;
use super::wire::Wire;
use crate::net::socket::Socket;
use crate::net::trace::Trace;
use crate::order_entry::session::{Decrypted, LogonRequest};

/// How long a connection may take to log on or look up.
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(30);
/// How long a client has to take its last frames and close.
const CLOSING_TIMEOUT: Duration = Duration::from_secs(2);

pub(crate) struct Connection {
    socket: Socket,
    service: Service,
    serial: Serial,
    /// Who it says it is, for the log.
    comp_id: CompId,
    /// Known from its Logon on.
    wire: Wire,
    state: State,
    /// What has been read and not yet acted on: at most a frame and one read.
    inbox: BytesMut,
    /// When it is closed, unless it is logged on.
    deadline: Instant,
    /// When the client last took some of its output, or had none to take.
    last_progress: Instant,
    oldest_request: Option<TimedRequest>,
    closed: Option<Closed>,
}

pub(super) enum State {
    /// Before its Lookup Request or its Logon.
    Handshake,
    LoggingOn(PendingLogon),
    LoggedOn(SessionId),
    /// Its session is logged out, and still serves resends until the Logout exchange is over.
    LoggingOut(SessionId),
    /// Its last frames go out, and then it waits for the client to close. Closing first, with
    /// input unread, would reset the connection and could destroy those frames.
    Closing {
        last_frames: BytesMut,
    },
    /// An injected fault has left it open, with nobody at this end.
    HalfOpen,
}

/// A Logon that has been read and not yet answered.
pub(super) struct PendingLogon {
    pub(super) session: SessionId,
    pub(super) request: LogonRequest,
    /// Why it will be refused, whatever its password.
    pub(super) fault: Option<fix::DecodeError>,
    /// `None` while they are with the decrypter.
    pub(super) passwords: Option<Decrypted>,
    pub(super) _claim: Claim,
}

/// The request whose latency is being measured.
struct TimedRequest {
    read_at: Instant,
    /// Whether a report has been encoded since.
    is_answered: bool,
}

/// When and why a connection began to close.
#[derive(Clone, Copy)]
pub(crate) struct Closed {
    pub(crate) time: Timestamp,
    pub(crate) reason: CloseReason,
}

/// What control is shown of a connection, open or closed.
#[derive(Clone)]
pub(crate) struct ConnectionRecord {
    pub(super) serial: Serial,
    pub(super) comp_id: CompId,
    pub(crate) peer: SocketAddr,
    pub(crate) trace: Trace,
    pub(crate) closed: Option<Closed>,
}

impl Connection {
    pub(super) fn new(socket: Socket, service: Service, serial: Serial, now: Instant) -> Self {
        Self {
            socket,
            service,
            serial,
            comp_id: CompId::default(),
            wire: Wire::Binary,
            state: State::Handshake,
            inbox: BytesMut::new(),
            deadline: now + HANDSHAKE_TIMEOUT,
            last_progress: now,
            oldest_request: None,
            closed: None,
        }
    }

    #[inline]
    pub(super) fn socket(&self) -> &Socket {
        &self.socket
    }

    #[inline]
    pub(super) fn socket_mut(&mut self) -> &mut Socket {
        &mut self.socket
    }

    pub(super) fn service(&self) -> Service {
        self.service
    }

    #[inline]
    pub(super) fn wire(&self) -> Wire {
        self.wire
    }

    pub(super) fn serial(&self) -> Serial {
        self.serial
    }

    pub(super) fn comp_id(&self) -> CompId {
        self.comp_id
    }

    pub(super) fn set_comp_id(&mut self, comp_id: CompId) {
        self.comp_id = comp_id;
    }

    /// Its peer, and its Comp ID if it has given one.
    pub(super) fn name(&self) -> String {
        if self.comp_id.is_empty() {
            return self.socket.peer().to_string();
        }
        format!("{} {}", self.socket.peer(), self.comp_id)
    }

    #[inline]
    pub(super) fn state(&self) -> &State {
        &self.state
    }

    pub(super) fn is_closing(&self) -> bool {
        self.closed.is_some()
    }

    pub(super) fn is_overdue(&self, now: Instant) -> bool {
        now >= self.deadline
    }

    #[inline]
    pub(super) fn inbox(&self) -> &[u8] {
        &self.inbox
    }

    /// Reads once, through `buffer`, into the inbox.
    #[inline]
    pub(super) fn read(&mut self, buffer: &mut [u8]) {
        self.inbox.extend_from_slice(self.socket.read(buffer));
    }

    /// Removes a frame of this size from the inbox.
    #[inline]
    pub(super) fn consume(&mut self, size: usize) {
        self.inbox.advance(size);
    }

    /// Writes once, and leaves in `output` what the socket has no room for.
    #[inline]
    pub(super) fn write(&mut self, output: &mut BytesMut, now: Instant) -> io::Result<()> {
        let before = output.len();
        self.socket.write(output)?;
        if output.len() < before || before == 0 {
            self.last_progress = now;
        }
        Ok(())
    }

    /// For how long the client has had output and taken none.
    pub(super) fn stalled_for(&mut self, has_output: bool, now: Instant) -> Duration {
        if !has_output {
            self.last_progress = now;
        }
        now - self.last_progress
    }

    #[inline]
    pub(super) fn note_request(&mut self, read_at: Instant) {
        self.oldest_request.get_or_insert(TimedRequest {
            read_at,
            is_answered: false,
        });
    }

    #[inline]
    pub(super) fn note_report(&mut self) {
        if let Some(request) = &mut self.oldest_request {
            request.is_answered = true;
        }
    }

    /// After a write: the time since the oldest request was read, if that has been answered.
    #[inline]
    pub(super) fn take_latency(&mut self) -> Option<Duration> {
        let request = self.oldest_request.take_if(|request| request.is_answered)?;
        Some(request.read_at.elapsed())
    }

    pub(super) fn start_logon(&mut self, logon: PendingLogon, wire: Wire) {
        self.wire = wire;
        self.state = State::LoggingOn(logon);
    }

    /// Returns whether it was still waiting for them.
    pub(super) fn take_passwords(&mut self, passwords: Decrypted) -> bool {
        let State::LoggingOn(logon) = &mut self.state else {
            return false;
        };
        logon.passwords = Some(passwords);
        true
    }

    pub(super) fn finish_logon(&mut self, session: SessionId) {
        self.state = State::LoggedOn(session);
    }

    pub(super) fn start_logging_out(
        &mut self,
        session: SessionId,
        reason: CloseReason,
        deadline: Instant,
    ) {
        self.note_closed(reason);
        self.state = State::LoggingOut(session);
        self.deadline = deadline;
    }

    pub(super) fn start_closing(
        &mut self,
        reason: CloseReason,
        last_frames: BytesMut,
        now: Instant,
    ) {
        self.note_closed(reason);
        self.close_after(last_frames, now);
        if let CloseReason::HalfOpen(duration) = reason {
            self.state = State::HalfOpen;
            self.deadline = now + duration;
        }
    }

    /// As [`start_closing`](Self::start_closing), when the reason is known already.
    pub(super) fn close_after(&mut self, last_frames: BytesMut, now: Instant) {
        self.inbox = BytesMut::new();
        self.state = State::Closing { last_frames };
        self.deadline = now + CLOSING_TIMEOUT;
    }

    fn note_closed(&mut self, reason: CloseReason) {
        self.closed = Some(Closed {
            time: Timestamp::now(),
            reason,
        });
    }

    /// Writes a closing connection's last frames. Returns whether it can be dropped.
    pub(super) fn continue_closing(&mut self) -> bool {
        if let State::Closing { last_frames } = &mut self.state {
            if self.socket.write(last_frames).is_err() {
                return true;
            }
            if !last_frames.is_empty() {
                return false;
            }
            if self.socket.end_of_input().is_none() {
                self.socket.finish_writing();
            }
        }
        self.socket.end_of_input().is_some()
    }

    pub(super) fn record(&self) -> ConnectionRecord {
        self.record_with(self.socket.trace().clone())
    }

    pub(super) fn into_record(mut self) -> ConnectionRecord {
        let trace = self.socket.take_trace();
        self.record_with(trace)
    }

    fn record_with(&self, trace: Trace) -> ConnectionRecord {
        ConnectionRecord {
            serial: self.serial,
            comp_id: self.comp_id,
            peer: self.socket.peer(),
            trace,
            closed: self.closed,
        }
    }
}
