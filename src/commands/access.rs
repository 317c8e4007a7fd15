//! What a client needs to reach an exchange, taken from that exchange's own configuration.

use std::net::SocketAddr;

use lionrock_gateway::{Config, Exchange};
use lionrock_perf::feed::Source;
use lionrock_perf::{FixGateway, Login, PublicKey};
use lionrock_proto::ocgc::CompId;

/// The sessions that a load can use.
pub(super) fn logins(config: &Config, key: &PublicKey) -> Vec<Login> {
    let all = config.logins().into_iter();
    all.map(|(comp_id, password, broker)| Login::new(&comp_id, &password, broker, key.clone()))
        .collect()
}

/// The feed of an exchange that runs in this process.
pub(super) fn feed_source(exchange: &Exchange, config: &Config) -> Source {
    let addresses = exchange.addresses();
    let (_, user) = config.retransmission();
    let mut source = Source::default();
    source.channels = addresses.feed.clone();
    source.interface = addresses.feed_interface;
    source.retransmission = user.map(|user| (addresses.retransmission.into(), user.into()));
    let others = addresses.retransmission_servers.iter().skip(1);
    source.other_retransmission_servers = others.map(|&server| server.into()).collect();
    source
}

/// The FIX gateway of an exchange that runs in this process.
pub(super) fn fix_gateway(exchange: &Exchange, config: &Config) -> FixGateway {
    let addresses = exchange.addresses();
    fix_gateway_at(addresses.fix.into(), addresses.fix_mirror.into(), config)
}

pub(super) fn fix_gateway_at(
    primary: SocketAddr,
    mirror: SocketAddr,
    config: &Config,
) -> FixGateway {
    let mut gateway = FixGateway::new(primary, mirror);
    gateway.comp_id = CompId::new(config.fix_comp_id());
    gateway
}
