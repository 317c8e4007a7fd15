//! The three ports of order entry.

use std::io;
use std::net::{SocketAddr, SocketAddrV4};

use mio::Registry;
use mio::net::TcpStream;

use crate::config::OrderEntryConfig;
use crate::net::listener::Listener;
use crate::net::port::Port;
use crate::order_entry::binary::Gateways;
use crate::runtime::Error;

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
            lookup: Listener::open(self.lookup)?,
            mirror: Listener::open(self.mirror)?,
            primary: Listener::open(self.primary)?,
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
        self.lookup.address()
    }

    pub(crate) fn gateways(&self) -> Gateways {
        Gateways {
            primary: self.primary.address(),
            mirror: self.mirror.address(),
        }
    }

    pub(super) fn register(&mut self, registry: &Registry) -> io::Result<()> {
        for (_, listener) in self.all() {
            listener.register(registry)?;
        }
        Ok(())
    }

    /// Shuts the ports that are down and opens the others. One that cannot be opened is tried again
    /// at the next call.
    pub(super) fn update(&mut self, is_down: impl Fn(Service) -> bool, registry: &Registry) {
        for (service, listener) in self.all() {
            if is_down(service) {
                listener.shut();
            } else {
                listener.reopen(registry);
            }
        }
    }

    /// The next waiting connection on any port.
    pub(super) fn accept(&mut self) -> io::Result<Option<Accepted>> {
        for (service, listener) in self.all() {
            if let Some((stream, peer)) = listener.accept()? {
                return Ok(Some(Accepted {
                    stream,
                    peer,
                    service,
                }));
            }
        }
        Ok(None)
    }

    fn all(&mut self) -> [(Service, &mut Listener); 3] {
        [
            (Service::Lookup, &mut self.lookup),
            (Service::Primary, &mut self.primary),
            (Service::Mirror, &mut self.mirror),
        ]
    }
}
