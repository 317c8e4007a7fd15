//! Accepts connections, and learns from the kernel which sockets are ready.

use std::io;
use std::time::{Duration, Instant};

use mio::event::Event;
use mio::{Events, Interest, Poll, Token};

use super::connection_id::{ConnectionId, MAX_CONNECTIONS};
use super::connection_table::ConnectionTable;
use super::listeners::{Accepted, Listeners};
use super::outages::Outages;
use crate::net::listener;
use crate::net::port::CannotAccept;
use crate::net::socket::Socket;
use crate::net::tap::Tap;
use crate::net::trace::Trace;
use crate::runtime::log::Log;

/// Any further events wait for the next poll.
const EVENTS_PER_POLL: usize = 256;

pub(super) struct Acceptor {
    poll: Poll,
    events: Events,
    /// `None` once the exchange is stopping.
    listeners: Option<Listeners>,
    /// Accepting has failed, and is tried again only by [`retry`](Self::retry).
    is_blocked: bool,
    /// How much of each connection's latest traffic is kept for control.
    trace_bytes: usize,
    tap: Tap,
    log: Log,
}

impl Acceptor {
    pub(super) fn new(
        mut listeners: Listeners,
        trace_bytes: usize,
        tap: Tap,
        log: Log,
    ) -> io::Result<Self> {
        let poll = Poll::new()?;
        listeners.register(poll.registry())?;
        Ok(Self {
            poll,
            events: Events::with_capacity(EVENTS_PER_POLL),
            listeners: Some(listeners),
            is_blocked: false,
            trace_bytes,
            tap,
            log,
        })
    }

    /// Shows `on_event` each connection's event, and accepts any clients that wait. Returns whether
    /// there was an event.
    #[inline]
    pub(super) fn poll(
        &mut self,
        connections: &mut ConnectionTable,
        now: Instant,
        mut on_event: impl FnMut(ConnectionId, &mut Socket, &Event),
    ) -> bool {
        // The only failure of a sound poll is a signal, and then no event is lost.
        _ = self.poll.poll(&mut self.events, Some(Duration::ZERO));
        let mut clients_wait = false;
        for event in &self.events {
            let id = ConnectionId(event.token().0);
            if event.token() == listener::TOKEN {
                clients_wait = true;
            } else if let Some(connection) = connections.get_mut(id) {
                on_event(id, connection.socket_mut(), event);
            }
        }
        if clients_wait && !self.is_blocked {
            self.accept_all(connections, now);
        }
        !self.events.is_empty()
    }

    /// Tries again, if accepting has failed.
    pub(super) fn retry(&mut self, connections: &mut ConnectionTable, now: Instant) {
        if self.is_blocked {
            self.accept_all(connections, now);
        }
    }

    /// Shuts and opens the ports as the failovers have it.
    pub(super) fn update_ports(&mut self, outages: &Outages, now: Instant) {
        if let Some(listeners) = &mut self.listeners {
            listeners.update(
                |service| outages.is_down(service, now),
                self.poll.registry(),
            );
        }
    }

    pub(super) fn close_ports(&mut self) {
        self.listeners = None;
    }

    #[cold]
    fn accept_all(&mut self, connections: &mut ConnectionTable, now: Instant) {
        let result = self.try_accept_all(connections, now);
        let was_blocked = self.is_blocked;
        self.is_blocked = result.is_err();
        if !was_blocked && let Err(cause) = result {
            self.log.note(CannotAccept(cause));
        }
    }

    fn try_accept_all(
        &mut self,
        connections: &mut ConnectionTable,
        now: Instant,
    ) -> io::Result<()> {
        while let Some(listeners) = &mut self.listeners {
            let id = connections.next_id().ok_or_else(|| {
                io::Error::other(format!("{MAX_CONNECTIONS} are open, which is the limit"))
            })?;
            let Some(accepted) = listeners.accept()? else {
                break;
            };
            let service = accepted.service;
            connections.insert(self.register(id, accepted)?, service, now);
        }
        Ok(())
    }

    /// Has the kernel report a stream's events under this ID.
    pub(super) fn register(&self, id: ConnectionId, mut accepted: Accepted) -> io::Result<Socket> {
        let interests = Interest::READABLE | Interest::WRITABLE;
        self.poll
            .registry()
            .register(&mut accepted.stream, Token(id.0), interests)?;
        let trace = Trace::new(self.trace_bytes);
        Ok(Socket::new(
            accepted.stream,
            accepted.peer,
            self.tap.clone(),
            trace,
        ))
    }
}
