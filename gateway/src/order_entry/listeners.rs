//! The three ports of order entry.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, SocketAddrV4};

use mio::net::{TcpListener, TcpStream};
use mio::{Interest, Registry, Token};

use crate::Error;
use crate::config::OrderEntryConfig;
use crate::port::Port;

/// Any listener's token. Connections count up from 0.
pub(super) const TOKEN: Token = Token(usize::MAX);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Service {
    Lookup,
    Gateway,
}

pub(crate) struct Listeners {
    sockets: [(TcpListener, Service); 3],
    /// Where they are: lookup, primary gateway, mirror gateway.
    pub(crate) addresses: [SocketAddrV4; 3],
}

/// The ports, bound but not yet open, in the order of [`Listeners::addresses`].
pub(crate) struct Claimed([Port; 3]);

impl Claimed {
    /// The primary port opens last, so a script that waits for it finds everything ready.
    pub(crate) fn open(self) -> Result<Listeners, Error> {
        let addresses = self.0.each_ref().map(|port| port.address);
        let [lookup, primary, mirror] = self.0;
        let sockets = [
            (lookup.open()?, Service::Lookup),
            (mirror.open()?, Service::Gateway),
            (primary.open()?, Service::Gateway),
        ];
        Ok(Listeners { sockets, addresses })
    }
}

impl Listeners {
    pub(crate) fn claim(config: &OrderEntryConfig) -> Result<Claimed, Error> {
        Ok(Claimed([
            Port::bind("`lookup` under [order_entry]", config.lookup)?,
            Port::bind("`primary` under [order_entry]", config.primary)?,
            Port::bind("`mirror` under [order_entry]", config.mirror)?,
        ]))
    }

    pub(super) fn register(&mut self, registry: &Registry) -> io::Result<()> {
        let mut sockets = self.sockets.iter_mut();
        sockets.try_for_each(|(socket, _)| registry.register(socket, TOKEN, Interest::READABLE))
    }

    /// The next waiting connection on any port.
    pub(super) fn accept(&self) -> io::Result<Option<(TcpStream, SocketAddr, Service)>> {
        for (socket, service) in &self.sockets {
            loop {
                match socket.accept() {
                    Ok((stream, peer)) => return Ok(Some((stream, peer, *service))),
                    Err(error) => match error.kind() {
                        ErrorKind::WouldBlock => break,
                        ErrorKind::ConnectionAborted | ErrorKind::Interrupted => {}
                        _ => return Err(error),
                    },
                }
            }
        }
        Ok(None)
    }
}
