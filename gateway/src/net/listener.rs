//! A TCP listener that can refuse connections for a while, as a server that is down does.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, SocketAddrV4};

use mio::net::{TcpListener, TcpStream};
use mio::{Interest, Registry, Token};

use super::port::Port;
use crate::runtime::Error;

/// Any listener's token. Connections count up from 0.
pub(crate) const TOKEN: Token = Token(usize::MAX);

pub(crate) struct Listener {
    /// The configuration key that chooses the address.
    setting: &'static str,
    address: SocketAddrV4,
    state: State,
}

enum State {
    Open(TcpListener),
    /// It keeps its port if it can.
    Shut(Option<Port>),
}

impl Listener {
    pub(crate) fn open(port: Port) -> Result<Self, Error> {
        Ok(Self {
            setting: port.setting(),
            address: port.address(),
            state: State::Open(port.open()?),
        })
    }

    #[cfg(test)]
    pub(crate) fn address(&self) -> SocketAddrV4 {
        self.address
    }

    pub(crate) fn register(&mut self, registry: &Registry) -> io::Result<()> {
        match &mut self.state {
            State::Open(socket) => registry.register(socket, TOKEN, Interest::READABLE),
            State::Shut(_) => Ok(()),
        }
    }

    pub(crate) fn shut(&mut self) {
        if let State::Open(_) = self.state {
            // The old socket must go before its port can be bound.
            self.state = State::Shut(None);
            self.state = State::Shut(Port::bind(self.setting, self.address).ok());
        }
    }

    /// If this fails, it stays shut until the next call.
    pub(crate) fn reopen(&mut self, registry: &Registry) {
        let State::Shut(kept) = &mut self.state else {
            return;
        };
        let port = kept
            .take()
            .map_or_else(|| Port::bind(self.setting, self.address), Ok);
        if let Ok(mut socket) = port.and_then(Port::open)
            && registry
                .register(&mut socket, TOKEN, Interest::READABLE)
                .is_ok()
        {
            self.state = State::Open(socket);
        }
    }

    /// The next connection that waits, with its peer.
    pub(crate) fn accept(&self) -> io::Result<Option<(TcpStream, SocketAddr)>> {
        let State::Open(socket) = &self.state else {
            return Ok(None);
        };
        loop {
            match socket.accept() {
                Ok(accepted) => return Ok(Some(accepted)),
                Err(error) => match error.kind() {
                    ErrorKind::WouldBlock => return Ok(None),
                    ErrorKind::ConnectionAborted | ErrorKind::Interrupted => {}
                    _ => return Err(error),
                },
            }
        }
    }
}
