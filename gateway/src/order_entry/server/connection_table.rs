//! The open connections, which session each is logged on to, and the latest that have closed.

use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;
use std::ops::{Index, IndexMut};
use std::time::Instant;

use lionrock_proto::ocgc::CompId;
use lionrock_proto::record::SessionId;
use slab::Slab;

use super::connection::{Connection, ConnectionRecord};
use super::connection_id::{ConnectionId, MAX_CONNECTIONS, Serial};
use super::listeners::Service;
use crate::net::socket::Socket;

/// With this many closed connections remembered, the oldest is forgotten.
const REMEMBERED: usize = 256;
/// The connections of one Comp ID that control is shown.
const SHOWN: usize = 8;

pub(crate) struct ConnectionTable {
    open: Slab<Connection>,
    /// By session ID, the connection that is logged on to it.
    by_session: Vec<Option<ConnectionId>>,
    /// The connections that are still in the Logout exchange.
    logging_out: BTreeMap<SessionId, ConnectionId>,
    closed: VecDeque<ConnectionRecord>,
    last_serial: Serial,
}

impl ConnectionTable {
    pub(super) fn new(sessions: usize) -> Self {
        Self {
            open: Slab::new(),
            by_session: vec![None; sessions],
            logging_out: BTreeMap::new(),
            closed: VecDeque::new(),
            last_serial: Serial(0),
        }
    }

    pub(super) fn add_session(&mut self, id: SessionId) {
        let sessions = self.by_session.len().max(usize::from(id.0) + 1);
        self.by_session.resize(sessions, None);
    }

    pub(super) fn len(&self) -> usize {
        self.open.len()
    }

    /// The ID that the next connection will get, if there is room for one.
    pub(super) fn next_id(&self) -> Option<ConnectionId> {
        (self.open.len() < MAX_CONNECTIONS).then(|| ConnectionId(self.open.vacant_key()))
    }

    /// Every ID that may be in use.
    pub(super) fn ids(&self) -> impl ExactSizeIterator<Item = ConnectionId> + use<> {
        (0..self.open.capacity()).map(ConnectionId)
    }

    /// The caller has seen that there is room.
    pub(super) fn insert(
        &mut self,
        socket: Socket,
        service: Service,
        now: Instant,
    ) -> ConnectionId {
        self.last_serial = Serial(self.last_serial.0 + 1);
        let connection = Connection::new(socket, service, self.last_serial, now);
        ConnectionId(self.open.insert(connection))
    }

    /// Drops the socket of a connection that is not logged on.
    pub(super) fn remove(&mut self, id: ConnectionId) {
        if self.closed.len() == REMEMBERED {
            self.closed.pop_front();
        }
        self.closed.push_back(self.open.remove(id.0).into_record());
    }

    pub(super) fn get(&self, id: ConnectionId) -> Option<&Connection> {
        self.open.get(id.0)
    }

    #[inline]
    pub(super) fn get_mut(&mut self, id: ConnectionId) -> Option<&mut Connection> {
        self.open.get_mut(id.0)
    }

    #[inline]
    pub(crate) fn of_session(&self, session: SessionId) -> Option<ConnectionId> {
        self.by_session[usize::from(session.0)]
    }

    pub(super) fn attach(&mut self, id: ConnectionId, session: SessionId) {
        self[id].finish_logon(session);
        self.by_session[usize::from(session.0)] = Some(id);
    }

    pub(super) fn detach(&mut self, session: SessionId) {
        self.by_session[usize::from(session.0)] = None;
    }

    pub(super) fn note_logging_out(&mut self, session: SessionId, id: ConnectionId) {
        self.logging_out.insert(session, id);
    }

    pub(super) fn take_logging_out(&mut self, session: SessionId) -> Option<ConnectionId> {
        self.logging_out.remove(&session)
    }

    /// One of the sessions that are in the Logout exchange.
    pub(crate) fn any_logging_out(&self) -> Option<SessionId> {
        self.logging_out.keys().next().copied()
    }

    pub(crate) fn peer_of(&self, session: SessionId) -> Option<SocketAddr> {
        Some(self[self.of_session(session)?].socket().peer())
    }

    /// The Comp IDs that the open and the remembered connections have given.
    pub(crate) fn recent_comp_ids(&self) -> Vec<CompId> {
        let closed = self.closed.iter().map(|record| record.comp_id);
        let open = self.open.iter().map(|(_, connection)| connection.comp_id());
        closed.chain(open).collect()
    }

    /// A Comp ID's latest connections, oldest first. Open ones are preferred.
    pub(crate) fn records_of(&self, comp_id: CompId) -> Vec<ConnectionRecord> {
        let mut open: Vec<_> = self.open.iter().map(|(_, connection)| connection).collect();
        open.retain(|connection| connection.comp_id() == comp_id);
        open.sort_by_key(|connection| Reverse(connection.serial()));
        let closed = self
            .closed
            .iter()
            .rev()
            .filter(|record| record.comp_id == comp_id);
        let newest_first = open
            .into_iter()
            .map(Connection::record)
            .chain(closed.cloned());
        let mut records: Vec<_> = newest_first.take(SHOWN).collect();
        records.sort_by_key(|record| record.serial);
        records
    }
}

impl Index<ConnectionId> for ConnectionTable {
    type Output = Connection;

    #[inline]
    fn index(&self, id: ConnectionId) -> &Connection {
        &self.open[id.0]
    }
}

impl IndexMut<ConnectionId> for ConnectionTable {
    #[inline]
    fn index_mut(&mut self, id: ConnectionId) -> &mut Connection {
        &mut self.open[id.0]
    }
}
