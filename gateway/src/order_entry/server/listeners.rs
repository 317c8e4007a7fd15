//! The ports of order entry and drop copy.

use std::io;
use std::net::{SocketAddr, SocketAddrV4};

use mio::Registry;
use mio::net::TcpStream;

use crate::config::{OptionalAddress, OrderEntryConfig};
use crate::net::listener::Listener;
use crate::net::port::Port;
use crate::order_entry::binary::Gateways;
use crate::runtime::Error;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Service {
    Lookup,
    Primary,
    Mirror,
    Fix,
    FixMirror,
    DropCopy,
}

/// Where each service is.
#[derive(Clone, Copy)]
pub(crate) struct Endpoints {
    pub(crate) lookup: SocketAddrV4,
    pub(crate) primary: SocketAddrV4,
    pub(crate) mirror: SocketAddrV4,
    pub(crate) fix: SocketAddrV4,
    pub(crate) fix_mirror: SocketAddrV4,
    pub(crate) drop_copy: SocketAddrV4,
}

impl Endpoints {
    /// For a server that opens no port.
    pub(super) fn configured(config: &OrderEntryConfig) -> Self {
        Self {
            lookup: config.lookup,
            primary: config.primary,
            mirror: config.mirror,
            fix: config.fix().address,
            fix_mirror: config.fix_mirror().address,
            drop_copy: config.drop_copy().address,
        }
    }

    pub(super) fn gateways(self) -> Gateways {
        Gateways {
            primary: self.primary,
            mirror: self.mirror,
        }
    }
}

/// The ports, bound but not yet open.
pub(crate) struct BoundPorts {
    /// The primary port opens last, so a script that waits for it finds everything ready.
    ports: [(Service, Port); 6],
    endpoints: Endpoints,
}

impl BoundPorts {
    /// `taken` are the ports that the configuration gives to anything.
    pub(crate) fn bind(config: &OrderEntryConfig, taken: &[u16]) -> Result<Self, Error> {
        let lookup = Port::bind("`lookup` under [order_entry]", config.lookup)?;
        let primary = Port::bind("`primary` under [order_entry]", config.primary)?;
        let mirror = Port::bind("`mirror` under [order_entry]", config.mirror)?;
        let fix = bind_optional("`fix` under [order_entry]", config.fix(), taken)?;
        let fix_mirror = bind_optional(
            "`fix_mirror` under [order_entry]",
            config.fix_mirror(),
            taken,
        )?;
        let drop_copy =
            bind_optional("`drop_copy` under [order_entry]", config.drop_copy(), taken)?;
        Ok(Self {
            endpoints: Endpoints {
                lookup: lookup.address(),
                primary: primary.address(),
                mirror: mirror.address(),
                fix: fix.address(),
                fix_mirror: fix_mirror.address(),
                drop_copy: drop_copy.address(),
            },
            ports: [
                (Service::Lookup, lookup),
                (Service::DropCopy, drop_copy),
                (Service::FixMirror, fix_mirror),
                (Service::Fix, fix),
                (Service::Mirror, mirror),
                (Service::Primary, primary),
            ],
        })
    }

    pub(crate) fn open(self) -> Result<Listeners, Error> {
        let open = |(service, port)| Ok((service, Listener::open(port)?));
        Ok(Listeners {
            all: self
                .ports
                .into_iter()
                .map(open)
                .collect::<Result<_, Error>>()?,
            endpoints: self.endpoints,
        })
    }
}

/// An address that the user has not asked for gives way to whatever else has it.
fn bind_optional(
    setting: &'static str,
    wanted: OptionalAddress,
    taken: &[u16],
) -> Result<Port, Error> {
    if wanted.is_configured {
        return Port::bind(setting, wanted.address);
    }
    let bind_any = || Port::bind(setting, SocketAddrV4::new(*wanted.address.ip(), 0));
    if taken.contains(&wanted.address.port()) {
        return bind_any();
    }
    Port::bind(setting, wanted.address).or_else(|_| bind_any())
}

pub(crate) struct Listeners {
    all: Vec<(Service, Listener)>,
    endpoints: Endpoints,
}

pub(super) struct Accepted {
    pub(super) stream: TcpStream,
    pub(super) peer: SocketAddr,
    pub(super) service: Service,
}

impl Listeners {
    pub(crate) fn endpoints(&self) -> Endpoints {
        self.endpoints
    }

    pub(super) fn register(&mut self, registry: &Registry) -> io::Result<()> {
        for (_, listener) in &mut self.all {
            listener.register(registry)?;
        }
        Ok(())
    }

    /// Shuts the ports that are down and opens the others. One that cannot be opened is tried again
    /// at the next call.
    pub(super) fn update(&mut self, is_down: impl Fn(Service) -> bool, registry: &Registry) {
        for (service, listener) in &mut self.all {
            if is_down(*service) {
                listener.shut();
            } else {
                listener.reopen(registry);
            }
        }
    }

    /// The next waiting connection on any port.
    pub(super) fn accept(&mut self) -> io::Result<Option<Accepted>> {
        for &(service, ref listener) in &self.all {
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
}
