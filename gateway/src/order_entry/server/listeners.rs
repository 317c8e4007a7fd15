//! The three ports of order entry.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, SocketAddrV4};

use mio::net::{TcpListener, TcpStream};
use mio::{Interest, Registry, Token};

use crate::config::OrderEntryConfig;
use crate::net::port::Port;
use crate::order_entry::binary::Gateways;
use crate::runtime::Error;

/// Any listener's token. Connections count up from 0.
pub(super) const TOKEN: Token = Token(usize::MAX);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Service {
    Lookup,
    Primary,
    Mirror,
}

impl Service {
    fn bind(self, address: SocketAddrV4) -> Result<Port, Error> {
        let setting = match self {
            Self::Lookup => "`lookup` under [order_entry]",
            Self::Primary => "`primary` under [order_entry]",
            Self::Mirror => "`mirror` under [order_entry]",
        };
        Port::bind(setting, address)
    }
}

/// The ports, bound but not yet open.
pub(crate) struct BoundPorts {
    lookup: Port,
    primary: Port,
    mirror: Port,
}

impl BoundPorts {
    pub(crate) fn bind(config: &OrderEntryConfig) -> Result<Self, Error> {
        Ok(Self {
            lookup: Service::Lookup.bind(config.lookup)?,
            primary: Service::Primary.bind(config.primary)?,
            mirror: Service::Mirror.bind(config.mirror)?,
        })
    }

    /// The primary port opens last, so a script that waits for it finds everything ready.
    pub(crate) fn open(self) -> Result<Listeners, Error> {
        Ok(Listeners {
            lookup: Listener::open(Service::Lookup, self.lookup)?,
            mirror: Listener::open(Service::Mirror, self.mirror)?,
            primary: Listener::open(Service::Primary, self.primary)?,
        })
    }
}

pub(crate) struct Listeners {
    lookup: Listener,
    primary: Listener,
    mirror: Listener,
}

pub(super) struct Accepted {
    pub(super) stream: TcpStream,
    pub(super) peer: SocketAddr,
    pub(super) service: Service,
}

impl Listeners {
    pub(crate) fn lookup_address(&self) -> SocketAddrV4 {
        self.lookup.address
    }

    pub(crate) fn gateways(&self) -> Gateways {
        Gateways {
            primary: self.primary.address,
            mirror: self.mirror.address,
        }
    }

    pub(super) fn register(&mut self, registry: &Registry) -> io::Result<()> {
        for listener in self.all() {
            if let State::Open(socket) = &mut listener.state {
                registry.register(socket, TOKEN, Interest::READABLE)?;
            }
        }
        Ok(())
    }

    /// Shuts the ports that are down and opens the others. One that cannot be opened is tried again
    /// at the next call.
    pub(super) fn update(&mut self, is_down: impl Fn(Service) -> bool, registry: &Registry) {
        for listener in self.all() {
            if is_down(listener.service) {
                listener.shut();
            } else {
                listener.reopen(registry);
            }
        }
    }

    /// The next waiting connection on any port.
    pub(super) fn accept(&mut self) -> io::Result<Option<Accepted>> {
        for listener in self.all() {
            if let Some(accepted) = listener.accept()? {
                return Ok(Some(accepted));
            }
        }
        Ok(None)
    }

    fn all(&mut self) -> [&mut Listener; 3] {
        [&mut self.lookup, &mut self.primary, &mut self.mirror]
    }
}

struct Listener {
    service: Service,
    address: SocketAddrV4,
    state: State,
}

enum State {
    Open(TcpListener),
    /// It refuses connections during a failover, and keeps its port if it can.
    Shut(Option<Port>),
}

impl Listener {
    fn open(service: Service, port: Port) -> Result<Self, Error> {
        Ok(Self {
            service,
            address: port.address(),
            state: State::Open(port.open()?),
        })
    }

    fn shut(&mut self) {
        if let State::Open(_) = self.state {
            // The old socket must go before its port can be bound.
            self.state = State::Shut(None);
            self.state = State::Shut(self.service.bind(self.address).ok());
        }
    }

    fn reopen(&mut self, registry: &Registry) {
        let State::Shut(kept) = &mut self.state else {
            return;
        };
        let port = kept
            .take()
            .map_or_else(|| self.service.bind(self.address), Ok);
        if let Ok(mut socket) = port.and_then(Port::open)
            && registry
                .register(&mut socket, TOKEN, Interest::READABLE)
                .is_ok()
        {
            self.state = State::Open(socket);
        }
    }

    fn accept(&self) -> io::Result<Option<Accepted>> {
        let State::Open(socket) = &self.state else {
            return Ok(None);
        };
        loop {
            match socket.accept() {
                Ok((stream, peer)) => {
                    let service = self.service;
                    return Ok(Some(Accepted {
                        stream,
                        peer,
                        service,
                    }));
                }
                Err(error) => match error.kind() {
                    ErrorKind::WouldBlock => return Ok(None),
                    ErrorKind::ConnectionAborted | ErrorKind::Interrupted => {}
                    _ => return Err(error),
                },
            }
        }
    }
}
