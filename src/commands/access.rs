//! What a client needs to reach an exchange, taken from that exchange's own configuration.

use lionrock_gateway::{Config, Exchange};
use lionrock_perf::feed::Source;
use lionrock_perf::{Login, PublicKey};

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
    source
}
