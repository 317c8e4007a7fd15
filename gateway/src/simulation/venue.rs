//! The exchange of one simulation, through all its crashes and restarts.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::path::Path;
use std::sync::LazyLock;

use jiff::civil::{date, time};
use lionrock_engine::Rulebook;
use lionrock_perf::feed::Source;
use lionrock_proto::{Quantity, Security, SecurityCode};
use tempfile::TempDir;

use crate::config::{Account, Config, Key};
use crate::exchange::{Networked, Parts, ReloadRequest, Setup, Sources};
use crate::flow::{CrowdSetting, Profile};
use crate::journal::folder::{self, Contents};
use crate::journal::{DayFolder, checkpoint};
use crate::net::multicast::ReservedPorts;
use crate::reference::Listing;
use crate::runtime::simulated;

static KEY: LazyLock<Key> = LazyLock::new(Key::generate);

const TRADED: [u32; 4] = [1, 5, 700, 15_000];

/// It covers the first of the sessions.
pub(super) const DROP_COPY: &str = "SIMDC";

pub(super) struct SimulatedSession {
    pub(super) comp_id: &'static str,
    pub(super) broker: u16,
    cancels_on_disconnect: bool,
}

pub(super) const SESSIONS: [SimulatedSession; 3] = [
    SimulatedSession {
        comp_id: "SIM1",
        broker: 4001,
        cancels_on_disconnect: false,
    },
    SimulatedSession {
        comp_id: "SIM2",
        broker: 4002,
        cancels_on_disconnect: false,
    },
    SimulatedSession {
        comp_id: "SIM3",
        broker: 4003,
        cancels_on_disconnect: true,
    },
];

impl SimulatedSession {
    fn to_toml(&self) -> String {
        let mut text = format!(
            "[[session]]\ncomp_id = '{}'\npassword = 'Secret12'\nbrokers = [{}]\n\
             heartbeat_ms = 200\nrelax.password = 'unchecked'\n",
            self.comp_id, self.broker
        );
        if self.cancels_on_disconnect {
            text.push_str("cancel_on_disconnect_ms = 20\n");
        }
        text
    }
}

/// The sessions that trade, behind some more text.
fn sessions_config(more: &str) -> Config {
    let sessions = SESSIONS.map(|session| session.to_toml());
    let drop_copy = format!(
        "[[session]]\ncomp_id = '{DROP_COPY}'\npassword = 'Secret12'\nbrokers = [{}]\n\
         drop_copy = 'orders'\nrelax.password = 'unchecked'\n",
        SESSIONS[0].broker
    );
    Config::parse(&[more, &sessions.concat(), &drop_copy].concat()).unwrap()
}

/// What a seed chooses for the whole run.
#[derive(Clone, Copy)]
pub(super) struct Choices {
    pub(super) seed: u64,
    pub(super) ring_capacity: usize,
    pub(super) has_crowd: bool,
    pub(super) syncs: bool,
    pub(super) checkpoint_bytes: u64,
    pub(super) keep_days: Option<u32>,
}

pub(super) struct Venue {
    /// `None` while it is down.
    exchange: Option<Box<Networked>>,
    config: Config,
    listing: Listing,
    choices: Choices,
    /// How often its files have been changed.
    edits: u16,
    crashes: u64,
    folder: TempDir,
    _ports: ReservedPorts,
}

impl Venue {
    pub(super) fn new(choices: Choices) -> Self {
        let mut config = sessions_config("").with_free_ports().with_quick_recovery();
        let ports = ReservedPorts::find().unwrap();
        // An address of its own keeps the server's port free between a crash and the restart.
        let [high, low] = ports.first().to_be_bytes();
        config.retransmission.address = SocketAddrV4::new(Ipv4Addr::new(127, 77, high, low), 9455);
        config.feed.port = ports.first();
        let mut listing = Listing::built_in();
        listing
            .securities
            .retain(|security| TRADED.contains(&security.code.0));
        let folder = TempDir::new_in("/dev/shm").or_else(|_| TempDir::new());
        Self {
            exchange: None,
            config,
            listing,
            choices,
            edits: 0,
            crashes: 0,
            folder: folder.unwrap(),
            _ports: ports,
        }
    }

    pub(super) fn securities(&self) -> &[Security] {
        &self.listing.securities
    }

    pub(super) fn accounts(&self) -> Vec<Account> {
        self.config.accounts()
    }

    pub(super) fn state_folder(&self) -> &Path {
        self.folder.path()
    }

    pub(super) fn ring_capacity(&self) -> usize {
        self.choices.ring_capacity
    }

    pub(super) fn has_crowd(&self) -> bool {
        self.choices.has_crowd
    }

    pub(super) fn crashes(&self) -> u64 {
        self.crashes
    }

    pub(super) fn feed(&self) -> Source {
        let (server, user) = self.config.retransmission();
        let mut source = Source::default();
        source.channels = self.config.channel_map(None).unwrap();
        source.retransmission = user.map(|user| (server.into(), user.into()));
        source
    }

    /// `None` while it is down.
    pub(super) fn parts(&mut self) -> Option<&mut Parts> {
        Some(&mut self.exchange.as_mut()?.parts)
    }

    /// Starts it on its state folder. It may crash again while it recovers.
    pub(super) fn start(&mut self) -> Result<(), String> {
        let mut setup = Setup::new(self.config.clone(), self.listing.clone(), KEY.clone());
        setup.date = Some(date(2026, 9, 7));
        setup.at = Some(time(8, 59, 0, 0));
        setup.seed = Some(self.choices.seed);
        setup.state = Some(self.state_folder().into());
        setup.sync = self.choices.syncs;
        setup.checkpoint_bytes = self.choices.checkpoint_bytes;
        setup.keep_days = self.choices.keep_days;
        if self.choices.has_crowd {
            setup.crowd = Some(CrowdSetting::new(Profile::Busy, 1000).unwrap());
        }
        match simulated::catch_crash(|| Networked::new(setup, self.choices.ring_capacity)) {
            Some(Ok(exchange)) => self.exchange = Some(Box::new(exchange)),
            Some(Err(error)) => return Err(format!("it does not start again: {error}")),
            None => self.crashes += 1,
        }
        Ok(())
    }

    /// Changes its files: another session takes the place of one that nobody uses, and tomorrow's
    /// list has another security. If it is up it is asked to reload them.
    pub(super) fn edit_and_reload(&mut self) {
        self.edits += 1;
        let edits = self.edits;
        let spare = format!(
            "[[session]]\ncomp_id = 'SPARE{edits}'\npassword = 'Secret12'\nbrokers = [{}]\n",
            5000 + edits
        );
        self.config = self.config.reloaded_from(&sessions_config(&spare));
        let securities = &mut self.listing.securities;
        securities.truncate(TRADED.len());
        let code = SecurityCode(20_000 + u32::from(edits));
        securities.push(Security::new(code, "TOMORROW", Quantity(100)));
        let sources = Sources::new(
            self.config.clone(),
            self.listing.clone(),
            Rulebook::default(),
        );
        if let Some(parts) = self.parts() {
            let (answer, _) = crossbeam::channel::bounded(1);
            // One that waits already is refused, as control's would be.
            _ = parts
                .housekeeper
                .reloads()
                .try_send(ReloadRequest { sources, answer });
        }
    }

    pub(super) fn edits(&self) -> u64 {
        self.edits.into()
    }

    /// The earliest first.
    pub(super) fn days(&self) -> Vec<DayFolder> {
        match folder::contents(self.state_folder()) {
            Ok(Contents::Days(days)) => days,
            _ => Vec::new(),
        }
    }

    /// Damages the latest checkpoint. Returns whether there is one.
    pub(super) fn damage_checkpoint(&self) -> bool {
        let latest = self
            .days()
            .last()
            .and_then(|day| checkpoint::list(day).into_iter().next());
        latest
            .inspect(|path| std::fs::write(path, "damaged").unwrap())
            .is_some()
    }

    /// Drops it, without a word to its clients.
    pub(super) fn kill(&mut self) {
        self.exchange = None;
    }

    /// Lets it work, if it is up. It may crash meanwhile.
    pub(super) fn work(&mut self, work: impl FnOnce(&mut Parts)) {
        let Some(mut exchange) = self.exchange.take() else {
            return;
        };
        self.exchange = simulated::catch_crash(move || {
            work(&mut exchange.parts);
            exchange
        });
        if self.exchange.is_none() {
            self.crashes += 1;
        }
    }
}
