//! The three ports of order entry.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, SocketAddrV4};

use mio::net::{TcpListener, TcpStream};
use mio::{Interest, Registry, Token};

use crate::config::OrderEntryConfig;
use crate::net::port::Port;
use crate::runtime::Error;

/// Any listener's token. Connections count up from 0.
pub(super) const TOKEN: Token = Token(usize::MAX);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Service {
    Lookup,
    Primary,
    Mirror,
}

const SERVICES: [(Service, &str); 3] = [
    (Service::Lookup, "`lookup` under [order_entry]"),
    (Service::Primary, "`primary` under [order_entry]"),
    (Service::Mirror, "`mirror` under [order_entry]"),
];

enum Door {
    Open(TcpListener),
    /// It refuses connections during a failover, and keeps its port if it can.
    Shut(Option<Port>),
}

pub(crate) struct Listeners {
    doors: [Door; 3],
    /// Where they are: lookup, primary gateway, mirror gateway.
    pub(crate) addresses: [SocketAddrV4; 3],
}

/// The ports, bound but not yet open, in the order of [`Listeners::addresses`].
pub(crate) struct Claimed([Port; 3]);

impl Claimed {
    /// The primary port opens last, so a script that waits for it finds everything ready.
    pub(crate) fn open(self) -> Result<Listeners, Error> {
        let addresses = self.0.each_ref().map(|port| port.address());
        let [lookup, primary, mirror] = self.0;
        let [lookup, mirror, primary] = [lookup.open()?, mirror.open()?, primary.open()?];
        Ok(Listeners {
            doors: [lookup, primary, mirror].map(Door::Open),
            addresses,
        })
    }
}

impl Listeners {
    pub(crate) fn claim(config: &OrderEntryConfig) -> Result<Claimed, Error> {
        let bind = |at: usize, address| Port::bind(SERVICES[at].1, address);
        Ok(Claimed([
            bind(0, config.lookup)?,
            bind(1, config.primary)?,
            bind(2, config.mirror)?,
        ]))
    }

    pub(super) fn register(&mut self, registry: &Registry) -> io::Result<()> {
        self.doors.iter_mut().try_for_each(|door| match door {
            Door::Open(socket) => registry.register(socket, TOKEN, Interest::READABLE),
            Door::Shut(_) => Ok(()),
        })
    }

    /// Shuts the ports that are to be down and opens the others. One that cannot be opened is tried
    /// again at the next call.
    pub(super) fn keep(&mut self, down: impl Fn(Service) -> bool, registry: &Registry) {
        for ((door, address), (service, setting)) in
            self.doors.iter_mut().zip(self.addresses).zip(SERVICES)
        {
            let bind = || Port::bind(setting, address).ok();
            match (&mut *door, down(service)) {
                (Door::Open(_), true) => {
                    // The old socket must go before its port can be bound.
                    drop(std::mem::replace(door, Door::Shut(None)));
                    *door = Door::Shut(bind());
                }
                (Door::Shut(port), false) => {
                    if let Some(Ok(mut socket)) = port.take().or_else(bind).map(Port::open)
                        && registry
                            .register(&mut socket, TOKEN, Interest::READABLE)
                            .is_ok()
                    {
                        *door = Door::Open(socket);
                    }
                }
                _ => {}
            }
        }
    }

    /// The next waiting connection on any port.
    pub(super) fn accept(&self) -> io::Result<Option<(TcpStream, SocketAddr, Service)>> {
        for (door, (service, _)) in self.doors.iter().zip(SERVICES) {
            while let Door::Open(socket) = door {
                match socket.accept() {
                    Ok((stream, peer)) => return Ok(Some((stream, peer, service))),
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
