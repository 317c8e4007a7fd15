//! Accepts retransmission clients, and answers their requests one after another.
//!
//! To a client each port is a server of its own. They share the messages, the users and the limits.

use std::io;
use std::time::{Duration, Instant};

use lionrock_proto::omdc::{Logon, LogonResponse, RetransmissionRequest, RetransmissionResponse};
use lionrock_proto::record::{FaultKind, Injection};
use mio::{Events, Interest, Poll, Token, Waker};
use slab::Slab;

use super::connection::{CloseReason, Connection, Request, UserIndex};
use crate::config::RetransmissionConfig;
use crate::faults::FaultWindow;
use crate::feed::transport::history::History;
use crate::net::listener::Listener;
use crate::net::port::CannotAccept;
use crate::net::socket::Socket;
use crate::net::tap::Tap;
use crate::net::trace::Trace;
use crate::runtime::clock;
use crate::runtime::log::Log;

/// Further clients wait in the kernel's queue.
const MAX_CONNECTIONS: usize = 256;
/// A connection's token is its key in the slab.
const WAKER: Token = Token(usize::MAX - 1);

/// A Logon Response's SessionStatus.
enum SessionStatus {
    LoggedOn = 0,
    UnknownUser = 5,
    AlreadyLoggedOn = 100,
}

/// A Retransmission Response's RetransStatus.
#[derive(Clone, Copy)]
enum RetransStatus {
    Accepted = 0,
    UnknownChannel = 1,
    MessagesNotHeld = 2,
    RangeTooLong = 100,
    RequestLimit = 101,
}

/// Requests that were served and refused, and the messages that were sent again.
#[derive(Clone, Copy, Default)]
pub(crate) struct Served {
    pub(crate) gaps: u64,
    pub(crate) refused: u64,
    pub(crate) messages: u64,
}

struct ServerPort {
    listener: Listener,
    /// An injected fault.
    outage: FaultWindow,
}

pub(crate) struct Server {
    config: RetransmissionConfig,
    poll: Poll,
    events: Events,
    /// With none, the server only sleeps and wakes.
    ports: Vec<ServerPort>,
    /// Accepting has failed. No event will say when it can succeed, so it is tried at each poll.
    is_accept_blocked: bool,
    connections: Slab<Connection>,
    /// By user.
    requests_today: Vec<u32>,
    served: Served,
    tap: Tap,
    log: Log,
}

impl Server {
    pub(crate) fn new(
        config: &RetransmissionConfig,
        listeners: Vec<Listener>,
        tap: Tap,
        log: Log,
    ) -> io::Result<Self> {
        let poll = Poll::new()?;
        let mut ports = Vec::new();
        for mut listener in listeners {
            listener.register(poll.registry())?;
            ports.push(ServerPort {
                listener,
                outage: FaultWindow::OVER,
            });
        }
        Ok(Self {
            config: config.clone(),
            poll,
            events: Events::with_capacity(64),
            ports,
            is_accept_blocked: false,
            connections: Slab::new(),
            requests_today: vec![0; config.users.len()],
            served: Served::default(),
            tap,
            log,
        })
    }

    /// Ends the sleep in [`read_requests`](Self::read_requests).
    pub(crate) fn waker(&self) -> io::Result<Waker> {
        Waker::new(self.poll.registry(), WAKER)
    }

    pub(crate) fn served(&self) -> Served {
        self.served
    }

    /// Whether a client may have sent more than has been answered.
    pub(crate) fn has_work(&self) -> bool {
        let mut connections = self.connections.iter();
        connections.any(|(_, connection)| connection.has_work())
    }

    pub(crate) fn start_day(&mut self) {
        self.requests_today.fill(0);
    }

    /// Ignores a fault that is not of a server.
    pub(crate) fn inject(&mut self, fault: &Injection, now: Instant) {
        for (number, port) in (1..).zip(&mut self.ports) {
            match fault.kind {
                FaultKind::Clear => port.outage = FaultWindow::OVER,
                FaultKind::RetransmissionDown if fault.server == number => {
                    port.outage = FaultWindow::new(fault, now)
                }
                _ => {}
            }
        }
    }

    /// Shuts the ports that are down, with their connections, and opens the others.
    pub(crate) fn update_ports(&mut self, is_night: bool, now: Instant) {
        for (index, port) in self.ports.iter_mut().enumerate() {
            if !is_night && !port.outage.is_open(now) {
                port.listener.reopen(self.poll.registry());
                continue;
            }
            port.listener.shut();
            let reason = if is_night {
                CloseReason::Night
            } else {
                CloseReason::Injected
            };
            self.connections.retain(|_, connection| {
                let is_dropped = connection.port() == index;
                if is_dropped {
                    note_closed(&self.log, connection, reason);
                }
                !is_dropped
            });
        }
    }

    /// Sleeps until a client needs attention or for at most so long, then accepts and reads.
    pub(crate) fn read_requests(&mut self, timeout: Duration) {
        // The only failure of a sound poll is a signal, and then no event is lost.
        _ = self.poll.poll(&mut self.events, Some(timeout));
        for event in &self.events {
            if let Some(connection) = self.connections.get_mut(event.token().0) {
                connection.note_readiness(event);
            }
        }
        if !self.events.is_empty() || self.is_accept_blocked {
            self.accept_all();
        }
        let mut buffer = [0; 4096];
        for (_, connection) in &mut self.connections {
            connection.read(&mut buffer);
        }
    }

    /// Answers one request of each client. `history_of` is given a channel's ID.
    pub(crate) fn serve<'a>(
        &mut self,
        history_of: impl Fn(u16) -> Option<&'a History>,
        now: Instant,
    ) {
        for key in 0..self.connections.capacity() {
            if self.connections.contains(key)
                && let Err(reason) = self.serve_connection(key, &history_of, now)
            {
                note_closed(&self.log, &self.connections.remove(key), reason);
            }
        }
    }

    fn accept_all(&mut self) {
        let result = (0..self.ports.len()).try_for_each(|port| self.accept_all_on(port));
        let was_blocked = self.is_accept_blocked;
        self.is_accept_blocked = result.is_err();
        if !was_blocked && let Err(cause) = result {
            self.log.note(CannotAccept(cause));
        }
    }

    fn accept_all_on(&mut self, port: usize) -> io::Result<()> {
        while self.connections.len() < MAX_CONNECTIONS {
            let Some((mut stream, peer)) = self.ports[port].listener.accept()? else {
                return Ok(());
            };
            self.poll.registry().register(
                &mut stream,
                Token(self.connections.vacant_key()),
                Interest::READABLE | Interest::WRITABLE,
            )?;
            let socket = Socket::new(stream, peer, self.tap.clone(), Trace::default());
            self.connections
                .insert(Connection::new(socket, port, &self.config, clock::now()));
        }
        Err(io::Error::other(format!(
            "{MAX_CONNECTIONS} are open for retransmission, which is the limit"
        )))
    }

    fn serve_connection<'a>(
        &mut self,
        key: usize,
        history_of: impl Fn(u16) -> Option<&'a History>,
        now: Instant,
    ) -> Result<(), CloseReason> {
        match self.connections[key].next_request()? {
            Some(Request::Logon(logon)) => self.handle_logon(key, &logon),
            Some(Request::Retransmission(user, request)) => {
                self.handle_retransmission(key, user, &request, history_of(request.channel_id));
            }
            None => {}
        }
        self.connections[key].write(now)
    }

    fn handle_logon(&mut self, key: usize, logon: &Logon) {
        let mut names = self.config.users.iter();
        let user = names
            .position(|name| name.as_bytes() == logon.username.as_bytes())
            .map(UserIndex);
        let has_session = user.is_some_and(|user| {
            let mut connections = self.connections.iter();
            connections.any(|(_, other)| other.is_session_of(user))
        });
        let connection = &mut self.connections[key];
        let address = connection.peer().ip();
        let status = match user {
            None => {
                connection.close_after_writing(CloseReason::UnknownUser);
                SessionStatus::UnknownUser
            }
            Some(user) if !self.config.admits(&self.config.users[user.0], address) => {
                connection.close_after_writing(CloseReason::UnregisteredAddress);
                SessionStatus::UnknownUser
            }
            Some(_) if has_session => {
                connection.close_after_writing(CloseReason::AlreadyLoggedOn);
                SessionStatus::AlreadyLoggedOn
            }
            Some(user) => {
                connection.log_on(user);
                SessionStatus::LoggedOn
            }
        };
        connection.respond(&LogonResponse {
            session_status: status as u8,
        });
    }

    /// A refused request counts towards the day's limit too (an assumption).
    fn handle_retransmission(
        &mut self,
        key: usize,
        user: UserIndex,
        request: &RetransmissionRequest,
        history: Option<&History>,
    ) {
        self.requests_today[user.0] = self.requests_today[user.0].saturating_add(1);
        let verdict = self.check_request(user, request, history);
        let connection = &mut self.connections[key];
        connection.respond(&RetransmissionResponse {
            channel_id: request.channel_id,
            retrans_status: verdict.err().unwrap_or(RetransStatus::Accepted) as u8,
            begin_seq_num: request.begin_seq_num,
            end_seq_num: request.end_seq_num,
        });
        match verdict {
            Ok(history) => {
                connection.retransmit(history, &(request.begin_seq_num..=request.end_seq_num));
                self.served.gaps += 1;
                self.served.messages += u64::from(request.end_seq_num - request.begin_seq_num) + 1;
            }
            Err(RetransStatus::RequestLimit) => {
                connection.close_after_writing(CloseReason::RequestLimit);
                self.served.refused += 1;
            }
            Err(_) => self.served.refused += 1,
        }
    }

    /// The order of the refusals is an assumption.
    fn check_request<'a>(
        &self,
        user: UserIndex,
        request: &RetransmissionRequest,
        history: Option<&'a History>,
    ) -> Result<&'a History, RetransStatus> {
        if self.requests_today[user.0] > self.config.max_requests {
            return Err(RetransStatus::RequestLimit);
        }
        let history = history.ok_or(RetransStatus::UnknownChannel)?;
        let span = request.end_seq_num.checked_sub(request.begin_seq_num);
        if span.is_some_and(|span| span >= self.config.max_range) {
            return Err(RetransStatus::RangeTooLong);
        }
        if !history.holds(&(request.begin_seq_num..=request.end_seq_num)) {
            return Err(RetransStatus::MessagesNotHeld);
        }
        Ok(history)
    }
}

fn note_closed(log: &Log, connection: &Connection, reason: CloseReason) {
    log.note(format!(
        "{}: retransmission closed: {reason}",
        connection.peer()
    ));
}
