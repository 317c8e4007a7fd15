//! Gives each connection its turns at reading and writing, and takes it from handshake to close.

use std::io;
use std::ops::Range;
use std::time::{Duration, Instant};

use bytes::BytesMut;
use lionrock_proto::record::{Injection, SessionId};

use super::acceptor::Acceptor;
use super::close_reason::CloseReason;
use super::connection::{PendingLogon, State};
use super::connection_id::{ConnectionId, ConnectionQueue};
use super::connection_table::ConnectionTable;
use super::decrypter::{Decrypter, PasswordWorker};
use super::handshake::{Handshake, Progress};
use super::listeners::{Endpoints, Listeners};
use super::outages::Outages;
use super::session_io::SessionIo;
use super::turn::Turn;
use crate::config::{Config, Key, MAX_LOGOUT_WAIT};
use crate::net::tap::Tap;
use crate::order_entry::drop_copy::DropCopies;
use crate::order_entry::session::{Disconnect, LogonRequest, SessionTable};
use crate::runtime::log::Log;
use crate::sequencer::Sequencer;

/// The most bytes that one turn reads from one connection.
const READ_SIZE: usize = 32 << 10;
/// How many connections have their timers checked in one poll.
const SWEEP_STEP: usize = 16;

pub(crate) struct Server {
    /// `None` if it has no sockets.
    acceptor: Option<Acceptor>,
    outages: Outages,
    handshake: Handshake,
    connections: ConnectionTable,
    /// Connections that may have something to read or to finish.
    to_read: ConnectionQueue,
    /// Connections with something to write.
    to_write: ConnectionQueue,
    read_buffer: Box<[u8]>,
    /// The IDs whose timers have yet to be checked.
    unswept: Range<usize>,
    mode: Mode,
    /// How long a client has to answer the exchange's Logout.
    logout_wait: Duration,
    log: Log,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    Serving,
    /// Requests are discarded. A Logon waits, and belongs to the new day.
    ChangingDay,
    /// Requests are discarded, and the ports are closed.
    Stopping,
}

impl Server {
    pub(crate) fn new(
        config: &Config,
        key: Key,
        listeners: Option<Listeners>,
        sessions: usize,
        tap: Tap,
        log: Log,
    ) -> io::Result<(Self, PasswordWorker)> {
        let endpoints = match &listeners {
            Some(listeners) => listeners.endpoints(),
            None => Endpoints::configured(&config.order_entry),
        };
        let trace_bytes = usize::from(config.control.trace_kib) << 10;
        let acceptor = listeners
            .map(|listeners| Acceptor::new(listeners, trace_bytes, tap, log.clone()))
            .transpose()?;
        let (decrypter, passwords) = Decrypter::new(key, config.order_entry.password_tolerance());
        let server = Self {
            acceptor,
            outages: Outages::default(),
            handshake: Handshake::new(decrypter, endpoints, &config.order_entry),
            connections: ConnectionTable::new(sessions),
            to_read: ConnectionQueue::new(),
            to_write: ConnectionQueue::new(),
            read_buffer: vec![0; READ_SIZE].into(),
            unswept: 0..0,
            mode: Mode::Serving,
            logout_wait: config.order_entry.logout_wait(),
            log,
        };
        Ok((server, passwords))
    }

    pub(crate) fn connections(&self) -> &ConnectionTable {
        &self.connections
    }

    /// Makes room for a session, unless it has some.
    pub(crate) fn add_session(&mut self, id: SessionId) {
        self.connections.add_session(id);
    }

    pub(crate) fn open_connections(&self) -> usize {
        self.connections.len()
    }

    /// Queues the connections to which something has happened. Returns whether a socket had news.
    #[inline]
    pub(crate) fn poll_events(&mut self, now: Instant) -> bool {
        let mut has_events = false;
        if let Some(acceptor) = &mut self.acceptor {
            has_events = acceptor.poll(&mut self.connections, now, |id, socket, event| {
                let has_new_room = socket.note_readiness(event);
                if has_new_room {
                    self.to_write.push(id);
                }
                self.to_read.push(id);
            });
        }
        while let Some(reply) = self.handshake.poll_decrypter() {
            if let Some(connection) = self.connections.get_mut(reply.asker.id)
                && connection.serial() == reply.asker.serial
                && connection.take_passwords(reply.passwords)
            {
                self.to_read.push(reply.asker.id);
            }
        }
        has_events
    }

    // Reading.

    /// Gives each queued connection one turn. Returns whether anything was done.
    #[inline]
    pub(crate) fn read_all(
        &mut self,
        sessions: &mut SessionTable,
        copies: &mut DropCopies,
        sequencer: &mut Sequencer,
    ) -> bool {
        let mut worked = false;
        for _ in 0..self.to_read.len() {
            // While the ring is full nothing is read, and TCP holds the clients back.
            if !sequencer.has_room(1) {
                break;
            }
            let Some(id) = self.to_read.pop() else {
                break;
            };
            let turn = self.read(id, sessions, copies, sequencer);
            match turn {
                Ok(Turn::Idle) => {}
                Ok(Turn::Unfinished | Turn::Blocked) => self.to_read.push(id),
                Err(reason) => self.close(id, reason, sessions),
            }
            worked |= turn != Ok(Turn::Blocked);
        }
        worked
    }

    #[inline]
    fn read(
        &mut self,
        id: ConnectionId,
        sessions: &mut SessionTable,
        copies: &mut DropCopies,
        sequencer: &mut Sequencer,
    ) -> Result<Turn, CloseReason> {
        let Some(connection) = self.connections.get_mut(id) else {
            return Ok(Turn::Idle);
        };
        match (connection.state(), self.mode) {
            (&State::LoggedOn(session), Mode::Serving) => {
                let mut io = SessionIo::new(connection, session, sessions);
                let turn = io.read(&mut self.read_buffer, sequencer);
                if io.wants_write() {
                    self.to_write.push(id);
                }
                turn
            }
            (State::HalfOpen, Mode::Stopping) => {
                self.connections.remove(id);
                Ok(Turn::Idle)
            }
            (&(State::LoggedOn(session) | State::LoggingOut(session)), _) => {
                self.to_write.push(id);
                SessionIo::new(connection, session, sessions)
                    .read_while_ending(&mut self.read_buffer)
            }
            (State::Closing { .. } | State::HalfOpen, _) => Ok(self.discard_input(id)),
            (State::Handshake | State::LoggingOn(_), Mode::Stopping) => Err(CloseReason::Stopping),
            (State::Handshake | State::LoggingOn(_), _) => {
                self.read_handshake(id, sessions, copies, sequencer)
            }
        }
    }

    fn discard_input(&mut self, id: ConnectionId) -> Turn {
        let socket = self.connections[id].socket_mut();
        socket.read(&mut self.read_buffer);
        if socket.end_of_input().is_some() {
            self.to_write.push(id);
        }
        Turn::awaiting_input(socket)
    }

    #[cold]
    fn read_handshake(
        &mut self,
        id: ConnectionId,
        sessions: &mut SessionTable,
        copies: &mut DropCopies,
        sequencer: &mut Sequencer,
    ) -> Result<Turn, CloseReason> {
        let connection = &mut self.connections[id];
        connection.read(&mut self.read_buffer);
        match self
            .handshake
            .advance(id, connection, sessions, sequencer.market_time())?
        {
            Progress::Turn(turn) => Ok(turn),
            Progress::LookedUp { reason, response } => {
                self.close_after(id, reason, response, sessions.now());
                Ok(Turn::Idle)
            }
            Progress::Decrypted(session) => {
                if !self.may_log_on(id, session, sessions, sequencer)? {
                    return Ok(Turn::Blocked);
                }
                let resets_numbers = matches!(
                    self.connections[id].state(),
                    State::LoggingOn(logon) if logon.request.terms.resets_numbers
                );
                match copies.prepare_logon(session, resets_numbers, sessions, sequencer) {
                    Ok(true) => Ok(self.log_on(id, sessions, sequencer)),
                    Ok(false) => Ok(Turn::Unfinished),
                    Err(_) => Err(CloseReason::CopiesUnreadable),
                }
            }
        }
    }

    /// Whether a Logon to this session can be decided now. If not, it waits.
    fn may_log_on(
        &mut self,
        id: ConnectionId,
        session: SessionId,
        sessions: &mut SessionTable,
        sequencer: &mut Sequencer,
    ) -> Result<bool, CloseReason> {
        if self.mode != Mode::Serving {
            return Ok(false);
        }
        if sessions.get(session).account().is_removed {
            return Err(CloseReason::Removed);
        }
        if let Some(own) = sessions.get(session).protocol()
            && own != self.connections[id].wire().protocol()
        {
            return Err(CloseReason::OtherProtocol(own));
        }
        if let Some(other) = self.connections.of_session(session) {
            // A client that reconnects at once must not be taken for its own double.
            if self.connections[other].socket().has_hung_up() {
                return Ok(false);
            }
            self.close(other, CloseReason::LoggedOnTwice, sessions);
            return Err(CloseReason::LoggedOnTwice);
        }
        self.finish_logout(session, sessions);
        // All that the last connection caused gets its numbers first, and so comes by recovery.
        Ok(!sessions.is_cancellation_due(session) && sessions.await_replies(session, sequencer))
    }

    fn log_on(
        &mut self,
        id: ConnectionId,
        sessions: &mut SessionTable,
        sequencer: &Sequencer,
    ) -> Turn {
        let &State::LoggingOn(PendingLogon {
            session: session_id,
            request,
            fault,
            passwords: Some(ref passwords),
            ..
        }) = self.connections[id].state()
        else {
            unreachable!("the handshake has seen the passwords");
        };
        // A Logon that came while the day changed belongs to the new one.
        let request = LogonRequest {
            market_time: request.market_time.max(sequencer.day().start()),
            ..request
        };
        let (session, cx) = sessions.get_mut(session_id);
        session.set_encoder(self.connections[id].wire().encoder(session.account()));
        let result = match fault {
            None => session
                .log_on(cx, request, passwords)
                .map_err(CloseReason::from),
            Some(fault) => {
                session.refuse_logon(cx, &fault.to_string());
                Err(CloseReason::BadFixLogon(fault))
            }
        };
        if let Err(refusal) = result {
            self.close_after(id, refusal, session.disconnect(), cx.now());
            return Turn::Idle;
        }
        sessions.disarm_cancellation(session_id);
        self.connections.attach(id, session_id);
        self.log
            .note(format!("{}: logged on", self.connections[id].name()));
        self.to_write.push(id);
        Turn::Unfinished
    }

    // Writing.

    /// A session has been given one of the engine's reports.
    #[inline]
    pub(crate) fn note_report(&mut self, session: SessionId) {
        if let Some(id) = self.connections.of_session(session) {
            self.connections[id].note_report();
            self.to_write.push(id);
        }
    }

    pub(crate) fn schedule_write(&mut self, session: SessionId) {
        if let Some(id) = self.connections.of_session(session) {
            self.to_write.push(id);
        }
    }

    #[inline]
    pub(crate) fn has_writes(&self) -> bool {
        self.to_write.len() > 0
    }

    /// Writes once to each connection that has something to write.
    #[inline]
    pub(crate) fn write_all(&mut self, sessions: &mut SessionTable) {
        for _ in 0..self.to_write.len() {
            if let Some(id) = self.to_write.pop()
                && let Err(reason) = self.write(id, sessions)
            {
                self.close(id, reason, sessions);
            }
        }
    }

    #[inline]
    fn write(&mut self, id: ConnectionId, sessions: &mut SessionTable) -> Result<(), CloseReason> {
        let Some(connection) = self.connections.get_mut(id) else {
            return Ok(());
        };
        match *connection.state() {
            State::LoggedOn(session) => {
                let was_paused = sessions.get(session).is_input_paused();
                let mut io = SessionIo::new(connection, session, sessions);
                io.write()?;
                if io.wants_write() {
                    self.to_write.push(id);
                }
                if was_paused {
                    self.to_read.push(id);
                }
            }
            State::LoggingOut(session) => {
                let mut io = SessionIo::new(connection, session, sessions);
                io.write()?;
                if io.is_logout_over() {
                    self.finish_logout(session, sessions);
                } else if io.wants_write() {
                    self.to_write.push(id);
                }
            }
            State::Closing { .. } | State::HalfOpen => {
                if connection.continue_closing() {
                    self.connections.remove(id);
                }
            }
            State::Handshake | State::LoggingOn(_) => {}
        }
        Ok(())
    }

    // Timeouts and closing.

    /// Checks the ports, and starts to check every connection's timers unless that is under way.
    pub(crate) fn start_sweep(&mut self, now: Instant) {
        self.update_ports(now);
        if let Some(acceptor) = &mut self.acceptor {
            acceptor.retry(&mut self.connections, now);
        }
        if self.unswept.is_empty() {
            self.unswept = 0..self.connections.ids().len();
        }
    }

    /// Checks a few connections' timers, so that no order waits for them all. Returns whether more
    /// are to come.
    #[inline]
    pub(crate) fn continue_sweep(&mut self, sessions: &mut SessionTable) -> bool {
        for _ in 0..SWEEP_STEP {
            let Some(id) = self.unswept.next().map(ConnectionId) else {
                return false;
            };
            if let Err(reason) = self.poll_timers_of(id, sessions) {
                self.close(id, reason, sessions);
            }
        }
        !self.unswept.is_empty()
    }

    fn poll_timers_of(
        &mut self,
        id: ConnectionId,
        sessions: &mut SessionTable,
    ) -> Result<(), CloseReason> {
        let Some(connection) = self.connections.get_mut(id) else {
            return Ok(());
        };
        match connection.state() {
            &State::LoggedOn(session) => {
                let mut io = SessionIo::new(connection, session, sessions);
                io.poll_timers(self.mode == Mode::Serving)?;
                if io.wants_write() {
                    self.to_write.push(id);
                }
            }
            _ if !connection.is_overdue(sessions.now()) => {}
            &State::LoggingOut(session) => {
                self.finish_logout(session, sessions);
                self.connections.remove(id);
            }
            State::Closing { .. } | State::HalfOpen => self.connections.remove(id),
            State::LoggingOn(logon) if logon.passwords.is_none() => {
                return Err(CloseReason::LogonsWaiting);
            }
            State::LoggingOn(_) => return Err(CloseReason::SessionBusy),
            State::Handshake => return Err(CloseReason::HandshakeTimeout),
        }
        Ok(())
    }

    /// Ends a session's connection, if it has one.
    pub(crate) fn disconnect(
        &mut self,
        session: SessionId,
        reason: CloseReason,
        sessions: &mut SessionTable,
    ) {
        self.finish_logout(session, sessions);
        if let Some(id) = self.connections.of_session(session) {
            self.close(id, reason, sessions);
        }
    }

    /// Closes a session's connection that is in the Logout exchange, if it has one.
    fn finish_logout(&mut self, session_id: SessionId, sessions: &mut SessionTable) {
        if let Some(id) = self.connections.take_logging_out(session_id) {
            let (session, cx) = sessions.get_mut(session_id);
            self.connections[id].close_after(session.disconnect(), cx.now());
            self.to_write.push(id);
            self.to_read.push(id);
        }
    }

    /// The side that sent the first Logout closes, once it has the answer.
    fn start_logging_out(
        &mut self,
        id: ConnectionId,
        session_id: SessionId,
        reason: CloseReason,
        sessions: &mut SessionTable,
    ) {
        let wait = match reason {
            CloseReason::Session(Disconnect::LoggedOut) => MAX_LOGOUT_WAIT,
            _ => self.logout_wait,
        };
        let (session, cx) = sessions.get_mut(session_id);
        session.end_at_logout();
        self.connections.detach(session_id);
        self.connections.note_logging_out(session_id, id);
        let connection = &mut self.connections[id];
        self.log.note(format!("{}: {reason}", connection.name()));
        connection.start_logging_out(session_id, reason, cx.now() + wait);
        self.to_write.push(id);
        self.to_read.push(id);
    }

    /// Ends a connection, and its logon if it has one.
    #[cold]
    fn close(&mut self, id: ConnectionId, reason: CloseReason, sessions: &mut SessionTable) {
        let connection = &self.connections[id];
        let session_id = match *connection.state() {
            State::LoggedOn(session) if reason.is_orderly_logout() => {
                return self.start_logging_out(id, session, reason, sessions);
            }
            State::LoggedOn(session) => session,
            State::LoggingOut(session) => return self.finish_logout(session, sessions),
            _ => return self.close_after(id, reason, BytesMut::new(), sessions.now()),
        };
        let (session, _) = sessions.get_mut(session_id);
        if reason == CloseReason::Failover {
            session.note_outage();
        }
        // A client need not wait for the answer to its Logout.
        let has_logged_out = reason.is_by_client()
            && (session.has_had_logout() || connection.wire().has_logout(connection.inbox()));
        let last_frames = session.disconnect();
        self.connections.detach(session_id);
        if reason.cancels_orders() && !has_logged_out {
            sessions.arm_cancellation(session_id);
        }
        self.close_after(id, reason, last_frames, sessions.now());
    }

    /// Closes a connection that is not logged on, after sending its last frames.
    fn close_after(
        &mut self,
        id: ConnectionId,
        reason: CloseReason,
        last_frames: BytesMut,
        now: Instant,
    ) {
        let connection = &mut self.connections[id];
        self.log.note(format!("{}: {reason}", connection.name()));
        connection.start_closing(reason, last_frames, now);
        if reason.is_abrupt() {
            self.connections.remove(id);
        } else {
            self.to_write.push(id);
            self.to_read.push(id);
        }
    }

    // The state of the whole.

    pub(crate) fn mode(&self) -> Mode {
        self.mode
    }

    pub(crate) fn set_mode(&mut self, mode: Mode, sessions: &mut SessionTable) {
        self.mode = mode;
        while let Some(session) = self.connections.any_logging_out() {
            self.finish_logout(session, sessions);
        }
        if mode == Mode::Stopping
            && let Some(acceptor) = &mut self.acceptor
        {
            acceptor.close_ports();
        }
        for id in self.connections.ids() {
            if self.connections.get(id).is_some() {
                self.to_read.push(id);
            }
        }
    }

    pub(crate) fn start_day(&mut self) {
        self.mode = Mode::Serving;
        self.outages.start_day();
    }

    /// Shuts the ports that an injected failover takes down, and drops their connections.
    pub(crate) fn fail_over(&mut self, failover: &Injection, sessions: &mut SessionTable) {
        let now = sessions.now();
        self.outages.start(failover, now);
        self.update_ports(now);
        for id in self.connections.ids() {
            if let Some(connection) = self.connections.get(id)
                && self.outages.is_down(connection.service(), now)
                && (!connection.is_closing() || matches!(connection.state(), State::LoggingOut(_)))
            {
                self.close(id, CloseReason::Failover, sessions);
            }
        }
    }

    /// Ends the failovers, and drops the connections that were left half open.
    pub(crate) fn clear_faults(&mut self, now: Instant) {
        self.outages = Outages::default();
        self.update_ports(now);
        for id in self.connections.ids() {
            if let Some(connection) = self.connections.get(id)
                && let State::HalfOpen = connection.state()
            {
                self.connections.remove(id);
            }
        }
    }

    fn update_ports(&mut self, now: Instant) {
        if let Some(acceptor) = &mut self.acceptor {
            acceptor.update_ports(&self.outages, now);
        }
    }

    // Connections that come through no port.

    /// Takes a stream as if it had come to the first of these ports that is open, if one is.
    #[cfg(test)]
    pub(crate) fn adopt_stream(
        &mut self,
        stream: mio::net::TcpStream,
        gateways: [super::listeners::Service; 2],
        now: Instant,
    ) -> Option<ConnectionId> {
        use super::listeners::Accepted;
        self.update_ports(now);
        let service = gateways
            .into_iter()
            .find(|&service| !self.outages.is_down(service, now))?;
        let accepted = Accepted {
            stream,
            peer: ([127, 0, 0, 1], 1).into(),
            service,
        };
        let socket = self
            .acceptor
            .as_ref()?
            .register(self.connections.next_id()?, accepted);
        Some(self.connections.insert(socket.ok()?, service, now))
    }

    /// Takes a connection of which the kernel reports nothing. Returns `None` if there is no room.
    #[cfg(any(test, feature = "in-memory"))]
    pub(crate) fn adopt(
        &mut self,
        socket: crate::net::socket::Socket,
        service: super::listeners::Service,
        now: Instant,
    ) -> Option<ConnectionId> {
        self.connections.next_id()?;
        Some(self.connections.insert(socket, service, now))
    }

    /// Says that such a connection has input, or room for output.
    #[cfg(any(test, feature = "in-memory"))]
    pub(crate) fn note_ready(&mut self, id: ConnectionId) {
        if let Some(connection) = self.connections.get_mut(id) {
            let has_new_room = connection.socket_mut().note_ready();
            if has_new_room {
                self.to_write.push(id);
            }
            self.to_read.push(id);
        }
    }
}
