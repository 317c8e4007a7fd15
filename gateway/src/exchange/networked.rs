//! An exchange with its ports open. Nothing polls it yet.

use std::net::SocketAddrV4;

use super::addresses::Addresses;
use super::market::Market;
use super::parts::{Connections, Parts};
use super::restored::Restored;
use super::services::Services;
use super::setup::Setup;
use crate::config::RetransmissionConfig;
use crate::control::http::HttpServer;
use crate::feed::{self, Feed};
use crate::net::listener::Listener;
use crate::net::port::Port;
use crate::order_entry::BoundPorts;
use crate::runtime::Error;
use crate::runtime::rings::ring;

/// The services are dropped last.
pub(crate) struct Networked {
    pub(crate) parts: Parts,
    pub(super) http_server: HttpServer,
    pub(super) addresses: Addresses,
    pub(super) services: Services,
}

impl Networked {
    /// Each ring holds so many records.
    pub(crate) fn new(mut setup: Setup, ring_capacity: usize) -> Result<Self, Error> {
        let (market, folder) = Market::open(&mut setup)?;
        // The ports are bound before the feed speaks, so that a second exchange which fails to
        // start has not reset the first one's channels.
        let config = &setup.config;
        let order_entry_ports = BoundPorts::bind(&config.order_entry, &config.ports())?;
        let retransmission_ports = bind_retransmission(&config.retransmission)?;
        let control_port = Port::bind("`address` under [control]", config.control.address)?;
        let retransmission_servers = Vec::from_iter(retransmission_ports.iter().map(Port::address));
        let control = control_port.address();
        market.check_fault_plan(&setup)?;

        let services = Services::start(&mut setup, folder)?;
        let (to_feed, events) = ring(ring_capacity);
        let wiring = feed::Wiring {
            events,
            retransmission: retransmission_ports
                .into_iter()
                .map(Listener::open)
                .collect::<Result<_, _>>()?,
            tap: services.tap.clone(),
            log: services.log.clone(),
        };
        let config = &setup.config;
        let manifest = &market.manifest;
        let (feed, channels) =
            Feed::open(config, manifest.securities(), &manifest.settings(), wiring)?;
        let restored = Restored::new(&setup, &market, feed, &services)?;

        let http_server = HttpServer::new(control_port.open()?, config.control.token.clone());
        let listeners = order_entry_ports.open()?;
        let endpoints = listeners.endpoints();
        let addresses = Addresses {
            lookup: endpoints.lookup,
            primary: endpoints.primary,
            mirror: endpoints.mirror,
            fix: endpoints.fix,
            fix_mirror: endpoints.fix_mirror,
            drop_copy: endpoints.drop_copy,
            feed_interface: config.feed.interface,
            feed: channels,
            retransmission: retransmission_servers[0],
            retransmission_servers,
            control,
        };
        let connections = Connections {
            to_feed,
            listeners: Some(listeners),
        };
        Ok(Self {
            parts: Parts::new(setup, market, restored, connections, &services)?,
            http_server,
            addresses,
            services,
        })
    }
}

fn bind_retransmission(config: &RetransmissionConfig) -> Result<Vec<Port>, Error> {
    let mut ports = vec![Port::bind(
        "`address` under [retransmission]",
        config.address,
    )?];
    let bind = |address| Port::bind("`other_servers` under [retransmission]", address);
    if let Some(addresses) = &config.other_servers {
        for &address in addresses {
            ports.push(bind(address)?);
        }
        return Ok(ports);
    }
    for address in config.usual_other_servers() {
        // The user has not asked for this address, so any other will do.
        let any_port = SocketAddrV4::new(*config.address.ip(), 0);
        ports.push(bind(address).or_else(|_| bind(any_port))?);
    }
    Ok(ports)
}
