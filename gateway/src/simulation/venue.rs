//! The exchange of one simulation, through all its lives.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::path::Path;
use std::sync::LazyLock;

use jiff::civil::{date, time};
use lionrock_perf::feed::Source;
use lionrock_proto::Security;
use tempfile::TempDir;

use crate::exchange::Parts;
use crate::net::multicast::ReservedPorts;
use crate::reference::Listing;
use crate::runtime::simulated;
use crate::{Config, CrowdSetting, Key, Profile, Setup};

static KEY: LazyLock<Key> = LazyLock::new(Key::generate);

pub(super) const SESSIONS: [(&str, u16); 3] = [("SIM1", 4001), ("SIM2", 4002), ("SIM3", 4003)];

pub(super) struct Venue {
    /// `None` while it is down.
    pub(super) parts: Option<Box<Parts>>,
    pub(super) config: Config,
    listing: Listing,
    seed: u64,
    ring_records: usize,
    pub(super) has_crowd: bool,
    pub(super) crashes: u64,
    folder: TempDir,
    _ports: ReservedPorts,
}

impl Venue {
    pub(super) fn new(seed: u64, ring_records: usize, has_crowd: bool) -> Self {
        let sessions = SESSIONS.map(|(comp_id, broker)| {
            let extra = if broker == 4003 {
                "cancel_on_disconnect_ms = 20"
            } else {
                ""
            };
            format!(
                "[[session]]\ncomp_id = '{comp_id}'\npassword = 'Secret12'\nbrokers = [{broker}]\n\
                 heartbeat_ms = 200\nrelax.password = 'unchecked'\n{extra}\n"
            )
        });
        let config = Config::parse(&sessions.concat()).unwrap();
        let mut config = config.with_free_ports().with_quick_recovery();
        let _ports = ReservedPorts::find().unwrap();
        let port = _ports.first();
        // An address of its own keeps the server's port free between one life and the next.
        let [high, low] = port.to_be_bytes();
        config.retransmission.address = SocketAddrV4::new(Ipv4Addr::new(127, 77, high, low), 9455);
        config.feed.port = port;
        let mut listing = Listing::built_in();
        listing
            .securities
            .retain(|it| [1, 5, 700, 15_000].contains(&it.code.0));
        let folder = TempDir::new_in("/dev/shm")
            .or_else(|_| TempDir::new())
            .unwrap();
        Self {
            parts: None,
            config,
            listing,
            seed,
            ring_records,
            has_crowd,
            crashes: 0,
            folder,
            _ports,
        }
    }

    pub(super) fn securities(&self) -> &[Security] {
        &self.listing.securities
    }

    pub(super) fn state(&self) -> &Path {
        self.folder.path()
    }

    pub(super) fn feed(&self) -> Source {
        let (mut source, (server, user)) = (Source::default(), self.config.retransmission());
        source.channels = self.config.channel_map(None).unwrap();
        source.retransmission = user.map(|user| (server.into(), user.into()));
        source
    }

    /// Starts it on its state folder. It may crash again while it recovers.
    pub(super) fn start(&mut self) -> Result<(), String> {
        let mut setup = Setup::new(self.config.clone(), self.listing.clone(), KEY.clone());
        (setup.date, setup.at) = (Some(date(2026, 9, 7)), Some(time(8, 59, 0, 0)));
        (setup.seed, setup.state) = (Some(self.seed), Some(self.state().into()));
        setup.crowd = self
            .has_crowd
            .then(|| CrowdSetting::new(Profile::Busy, 1000).unwrap());
        let parts = simulated::catch_crash(|| Parts::new(setup, self.ring_records)).transpose();
        self.parts = parts
            .map_err(|it| format!("it does not start again: {it}"))?
            .map(Box::new);
        self.crashes += u64::from(self.parts.is_none());
        Ok(())
    }

    /// Lets it work, if it is up.
    pub(super) fn work(&mut self, work: impl FnOnce(&mut Parts)) {
        if let Some(mut parts) = self.parts.take() {
            self.parts = simulated::catch_crash(move || {
                work(&mut parts);
                parts
            });
            self.crashes += u64::from(self.parts.is_none());
        }
    }
}
