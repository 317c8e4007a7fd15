//! Accepting connections.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use bytes::BytesMut;
use lionrock_proto::ocgc::CompId;
use mio::net::TcpStream;
use mio::{Interest, Token};

use super::connection::{Connection, State};
use super::listeners::Service;
use super::{MAX_CONNECTIONS, OrderEntry};
use crate::net::socket::Socket;
use crate::net::trace::Trace;

/// How long a connection may take to log on or look up.
const GREETING_TIME: Duration = Duration::from_secs(30);

impl OrderEntry {
    #[cold]
    pub(super) fn accept(&mut self) {
        let result = loop {
            match self.accept_one() {
                Ok(true) => {}
                other => break other,
            }
        };
        let was_blocked = std::mem::replace(&mut self.accept_blocked, result.is_err());
        if let (Err(cause), false) = (result, was_blocked) {
            self.log.note(crate::net::port::CannotAccept(cause));
        }
    }

    fn accept_one(&mut self) -> io::Result<bool> {
        let Some(listeners) = &self.listeners else {
            return Ok(false);
        };
        if self.connections.len() == MAX_CONNECTIONS {
            return Err(io::Error::other(format!(
                "{MAX_CONNECTIONS} are open, which is the limit"
            )));
        }
        let Some((stream, peer, service)) = listeners.accept()? else {
            return Ok(false);
        };
        self.admit(stream, peer, service).map(|()| true)
    }

    /// Takes a connection as if it had come to a gateway's port. Returns whether one is open.
    #[cfg(test)]
    pub(crate) fn plug_in(&mut self, stream: TcpStream, peer: SocketAddr) -> bool {
        let down = self.keep_outages();
        let open = [Service::Primary, Service::Mirror]
            .into_iter()
            .find(|&it| !down(it));
        open.is_some_and(|service| self.admit(stream, peer, service).is_ok())
    }

    #[cfg(test)]
    pub(crate) fn open_connections(&self) -> usize {
        self.connections.len()
    }

    fn admit(
        &mut self,
        mut stream: TcpStream,
        peer: SocketAddr,
        service: Service,
    ) -> io::Result<()> {
        let token = Token(self.connections.vacant_key());
        self.poll.registry().register(
            &mut stream,
            token,
            Interest::READABLE | Interest::WRITABLE,
        )?;
        self.last_serial += 1;
        self.connections.insert(Connection {
            socket: Socket::new(stream, peer, self.tap.clone(), Trace::new(self.trace_size)),
            service,
            claim: None,
            ending: None,
            asked: None,
            peer,
            serial: self.last_serial,
            comp_id: CompId::default(),
            state: if service == Service::Lookup {
                State::Lookup
            } else {
                State::Greeting
            },
            deadline: self.cx.now + GREETING_TIME,
            last_progress: self.cx.now,
            inbox: BytesMut::new(),
            queued: false,
            unflushed: false,
        });
        Ok(())
    }
}
